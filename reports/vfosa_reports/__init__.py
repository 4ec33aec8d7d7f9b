"""What people type and read: the command line, experiments, figures and pages. No public Python API."""
