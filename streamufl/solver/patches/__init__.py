"""Local search on a few neighbouring facilities at a time: the better search in few dimensions."""
