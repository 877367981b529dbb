"""Logs, checkpoints and what spills to disk."""
