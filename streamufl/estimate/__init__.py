"""From decoded cells to an `Estimate`."""
