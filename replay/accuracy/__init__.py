"""The accuracy study: scenarios crossed with seeds. Run it with `python -m replay.accuracy`."""
