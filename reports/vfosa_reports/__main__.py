from vfosa_reports.cli import main

main()
