"""Sets of flags as dataclasses, which commands share and which `--help` shows as sections."""

import dataclasses
import functools
import os
import textwrap
from collections.abc import Callable
from typing import Any

import click

Callback = Callable[..., None]


def flag(*spellings: str, **attributes: Any) -> Any:
    """A dataclass field that `flags` fills from the command line. The arguments are `click.option`'s.

    `section` is its heading, and an `advanced` flag is listed only by `--help-all`. Both default to the
    dataclass's attributes of those names.
    """
    if attributes.get("is_flag"):
        attributes.setdefault("default", False)
    return dataclasses.field(
        default=attributes.get("default"), metadata={"spellings": spellings, "attributes": attributes}
    )


def flags(name: str, kind: Any) -> Callable[[Callback], Callback]:
    """Give a command the flags of the dataclass `kind`, and pass it an instance as the argument `name`."""
    fields = [field for field in dataclasses.fields(kind) if field.metadata]

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def bundled(**arguments: Any) -> None:
            values = {field.name: arguments.pop(field.name) for field in fields}
            command(**arguments, **{name: kind(**values)})

        for field in reversed(fields):
            spellings, attributes = field.metadata["spellings"], field.metadata["attributes"]
            shown = {"section": kind.section, "advanced": getattr(kind, "advanced", False)}
            click.option(*spellings, field.name, cls=_Flag, **shown | attributes)(bundled)
        return bundled

    return decorate


class _Flag(click.Option):
    def __init__(self, *arguments: Any, section: str, advanced: bool, **attributes: Any) -> None:
        super().__init__(*arguments, **attributes)
        self.section, self.advanced = section, advanced


class Command(click.Command):
    """Lists each set of flags under its heading. `--help` only names the advanced ones."""

    def __init__(self, *arguments: Any, **attributes: Any) -> None:
        super().__init__(*arguments, **attributes)
        if any(getattr(parameter, "advanced", False) for parameter in self.params):
            click.option(
                "--help-all",
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=_show_all,
                help="Describe every flag and exit.",
            )(self)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A flag whose numbers are optional does not take the FILE that follows it."""
        optional = {
            name: parameter.flag_value
            for parameter in self.params
            if isinstance(parameter, click.Option) and not parameter.is_flag
            if isinstance(parameter.flag_value, str)
            for name in parameter.opts
        }
        words = [
            f"{word}={optional[word]}" if word in optional and _is_file(following) else word
            for word, following in zip(args, [*args[1:], ""], strict=False)
        ]
        return super().parse_args(ctx, words)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        others: dict[str, list[str]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                section = getattr(parameter, "section", "Options")
                if getattr(parameter, "advanced", False) and not ctx.meta.get("help_all"):
                    others.setdefault(section, []).append(parameter.opts[-1])
                else:
                    sections.setdefault(section, []).append(record)
        for heading in sorted(sections, key=lambda heading: heading != "Question"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
        if others:
            with formatter.section("More flags, which --help-all describes"):
                for heading, names in others.items():
                    lines = textwrap.wrap(" ".join(names), formatter.width - 16, break_on_hyphens=False)
                    formatter.write(f"  {heading:14}" + f"\n{'':16}".join(lines) + "\n")


def _is_file(word: str) -> bool:
    return word == "-" or "://" in word or (os.path.exists(word) and not word.isdigit())


def _show_all(ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given:
        ctx.meta["help_all"] = True
        click.echo(ctx.get_help(), color=ctx.color)
        ctx.exit()
