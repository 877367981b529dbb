"""Which records are live: windows and keys."""
