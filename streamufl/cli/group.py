"""The table of commands, and the one place where an error becomes a message and an exit status."""

import shlex
from importlib import import_module
from typing import Any

import click

from streamufl import StreamuflError, __version__
from streamufl.cli.output.terminal import clear_progress
from streamufl.cli.signals import Stopped
from streamufl.errors import Spelling, spelling

# Each is the function of that name in the module of that name, imported only to run, so that --help is quick.
COMMANDS = {
    "estimate": "Estimate the cost of serving a stream of points.",
    "solve": "Place facilities for points that fit in memory.",
    "compare": "Say how the load shifted between two inputs, and if by chance.",
    "assign": "Give each row its facility, or each facility its nearest rows.",
    "record": "Append a stream to a log.",
    "replay": "Estimate from a log, under any opening cost.",
    "merge": "Add and subtract saved sketches.",
    "inspect": "Describe a sketch, log or checkpoint.",
    "plot": "Draw the facilities, the cost curve and the value over time.",
}
# The flags that are not just their keyword with dashes.
_FLAGS = {"max_bytes": "--memory", "end_time": "--end-column", "client": "--client-config"}
_FLAGS |= {"k": "-k", "capacities": "capacities"}
_FLAGS |= {role: f"--{role}-column" for role in ("op", "weight", "id", "time")}
SIGPIPE = 13  # Windows has no such signal, but its pipes break too.


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return (
            getattr(import_module(f"streamufl.cli.commands.{cmd_name}"), cmd_name)
            if cmd_name in COMMANDS
            else None
        )

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with spelling(FlagSpelling()):
                return super().invoke(ctx)
        except BrokenPipeError:
            ctx.exit(Stopped(SIGPIPE).status)
        except Stopped as stop:
            ctx.exit(stop.status)
        except StreamuflError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from None
        except MemoryError:
            raise click.ClickException("out of memory") from None
        finally:
            clear_progress()


class FlagSpelling(Spelling):
    def name(self, setting: str) -> str:
        return _FLAGS.get(setting) or "--" + setting.replace("_", "-")

    def option(self, setting: str, value: object) -> str:
        if value is None or value is True:
            return self.name(setting)
        if (setting, value) == ("k", 0):
            return "--existing-only"
        text = "none" if value is False else str(value)
        is_plain = text.isprintable() and len(text) <= 200
        return f"{self.name(setting)} {shlex.quote(text) if is_plain else repr(text[:40] + '...')}"


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def streamufl() -> None:
    """The facility location cost of a stream of point inserts and deletes, in bounded memory.

    The value is the least that it costs to open facilities, at -f each, plus the distance from every live
    point to its nearest facility.

    \b
      printf '0 0\\n0 1\\n9 9\\n' | streamufl estimate -f 2
      streamufl estimate -f 50 --geo pickups.csv --window 1d --every 1h
    """
