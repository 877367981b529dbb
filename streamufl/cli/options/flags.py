"""Sets of flags as dataclasses, which commands share and which `--help` shows as sections."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

Callback = Callable[..., None]


def flag(*spellings: str, **attributes: Any) -> Any:
    """A dataclass field that `flags` fills from the command line. The arguments are `click.option`'s."""
    if attributes.get("is_flag"):
        attributes.setdefault("default", False)
    return dataclasses.field(
        default=attributes.get("default"), metadata={"spellings": spellings, "attributes": attributes}
    )


def flags(name: str, kind: Any) -> Callable[[Callback], Callback]:
    """Give a command the flags of the dataclass `kind`, and pass it an instance as the argument `name`."""
    fields = dataclasses.fields(kind)

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def bundled(**arguments: Any) -> None:
            values = {field.name: arguments.pop(field.name) for field in fields}
            command(**arguments, **{name: kind(**values)})

        for field in reversed(fields):
            spellings, attributes = field.metadata["spellings"], field.metadata["attributes"]
            click.option(*spellings, field.name, cls=_Flag, section=kind.section, **attributes)(bundled)
        return bundled

    return decorate


class _Flag(click.Option):
    def __init__(self, *arguments: Any, section: str, **attributes: Any) -> None:
        super().__init__(*arguments, **attributes)
        self.section = section


class Command(click.Command):
    """Lists its own options first, then each set of flags under its heading."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)
