"""streamufl beside its rivals, and its speed and memory targets: `python -m replay.speed`."""
