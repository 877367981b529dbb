"""Scenarios, studies and benchmarks. Run each from the repository root as `python -m replay.NAME`."""
