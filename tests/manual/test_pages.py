"""The manual's examples run and print what it shows, its links lead somewhere, and it names every flag.

`examples.py` has the rules for an example, and `printed.py` those for its output. With STREAMUFL_REFRESH=1,
the output on the pages is first replaced by the real output.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import click
import pytest

from streamufl.cli.group import streamufl
from tests.manual.examples import PAGES, ROOT, examples_on, run
from tests.manual.printed import differences, refreshed

LINKED = [*PAGES, ROOT / "CHANGELOG.md"]
FENCED = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, request, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "replay" / "logs", tmp_path / "replay" / "logs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Or each command compiles its imports.
    namespace, faults, skipped, edits = {"__name__": "__main__"}, [], [], []
    for example in filter(lambda example: example.runs, examples_on(page)):
        try:
            given = [request.getfixturevalue(name) or {} for name in example.needs]
        except pytest.skip.Exception as reason:
            skipped.append(f"{example.place}: {reason}")
            continue
        printed = run(example, namespace, {old: new for pairs in given for old, new in pairs.items()})
        shown = example.shown
        if not shown or "stand-in" in example.marks:
            continue
        if os.environ.get("STREAMUFL_REFRESH"):
            edits.append((example.span, shown := refreshed(shown, *printed)))
        if fault := differences(shown, *printed):
            faults.append(f"{example.place}: {fault}. The example prints:\n{printed[1]}{printed[0]}")
    for (start, stop), shown in reversed(edits):
        text = page.read_text()
        page.write_text(text[:start] + shown + text[stop:])
    if faults:
        pytest.fail("\n".join([*faults, "STREAMUFL_REFRESH=1 writes the real output into the page."]), False)
    if skipped:
        pytest.skip("; ".join(skipped))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_example_hides_under_another_language(page):
    languages = {re.match(r"```(\w*)", block)[1] for block in FENCED.findall(page.read_text())}
    assert languages <= {"python", "sh", "console", "text", ""}


def test_every_flag_is_named():
    named = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", "\n".join(page.read_text() for page in PAGES)))
    assert not [spellings for spellings in flags() if not named & spellings]


@pytest.mark.parametrize("page", LINKED, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text()))
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken


def test_every_page_and_picture_is_linked():
    text = "\n".join(page.read_text() for page in PAGES)
    files = [*PAGES[1:], *(ROOT / "docs" / "img").iterdir()]
    assert not [file.name for file in files if not re.search(rf"[(/]{re.escape(file.name)}[)#]", text)]


def flags():
    """The spellings of each flag of each command."""
    context = click.Context(streamufl)
    for name in streamufl.list_commands(context):
        for option in streamufl.get_command(context, name).params:
            if isinstance(option, click.Option):
                yield {*option.opts, *option.secondary_opts}


def anchors(page):
    """As GitHub derives them from the headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
