"""Where records come from: files, folders, archives and pipes."""
