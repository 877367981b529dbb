"""What changed between two sketches."""
