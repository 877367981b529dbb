"""The manual's examples run, and its reference names every flag.

A page's blocks run in order in one scratch folder: `python` in one namespace, `sh` by bash, and of `console`
the lines that follow a `$ `. A fence such as `sh no-run` is passed over, and so is a block that installs the
package or runs these tests.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from streamufl.cli.group import streamufl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SETS_UP = re.compile(r"pip install|tests/run")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "replay" / "logs", tmp_path / "replay" / "logs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    text, namespace = page.read_text(), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        line = text.count("\n", 0, block.start(2))
        if SETS_UP.search(code):
            continue
        if language == "python":
            try:
                exec(compile("\n" * line + code, page, "exec"), namespace)
            except ModuleNotFoundError as error:
                if error.name and error.name.startswith("streamufl"):
                    raise
                pytest.skip(f"{page.name}:{line} needs {error.name}")
        else:
            if language == "console":
                code = "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", code, re.MULTILINE))
            ran = subprocess.run(["bash", "-ec", code], input="", capture_output=True, text=True, timeout=300)
            assert ran.returncode == 0, f"{page.name}:{line}\n{code}\n{ran.stderr}"


def test_every_flag_is_named():
    named = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", "\n".join(page.read_text() for page in PAGES)))
    context = click.Context(streamufl)
    missing = {
        option.opts[-1]
        for name in streamufl.list_commands(context)
        for option in streamufl.get_command(context, name).params
        if isinstance(option, click.Option) and not named & {*option.opts, *option.secondary_opts}
    }
    assert not missing


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]
