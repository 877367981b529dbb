"""What a cell's value means."""
