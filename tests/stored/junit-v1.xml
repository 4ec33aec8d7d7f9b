<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="vfosa gate" tests="1" failures="0" errors="0" skipped="0">
  <testsuite name="vfosa gate" tests="1" failures="0" errors="0" skipped="0">
    <testcase classname="fbs.sarah" name="fbs.sarah.l1" />
    <system-out>1 passed.</system-out>
    <system-err />
  </testsuite>
</testsuites>
