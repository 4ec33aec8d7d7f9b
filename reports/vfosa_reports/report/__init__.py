"""What people read: pages, figures, terminal tables and JSON."""
