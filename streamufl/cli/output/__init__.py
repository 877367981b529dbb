"""Reports, notes and result files."""
