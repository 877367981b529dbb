"""The `streamufl` command: flags in, reports and pictures out."""

import os
import sys
from contextlib import suppress
from typing import NoReturn

from streamufl.cli import signals
from streamufl.cli.group import streamufl


def main() -> NoReturn:
    """Run the command line and end the process."""
    signals.die_on_interrupt()
    status = 0
    try:
        streamufl.main(prog_name="streamufl")
    except SystemExit as leaving:
        status = int(leaving.code or 0)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    signals.die_as_asked(status)
    os._exit(status)  # Every file is closed by now, and the reading thread may be stuck on a quiet pipe.
