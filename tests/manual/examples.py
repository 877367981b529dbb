"""Finds the examples on a page of the manual, and runs them.

A page's blocks run in order in one scratch folder, which starts with a copy of `replay/logs`:

- `python` blocks share one namespace, and `sh` blocks go to bash. A `text` block directly below shows what
  the example prints.
- In a `console` block, a command starts with `$ `, and the lines up to the next command show what it prints.
  A command may fail only if it is shown with its `Error:`.

Words after the language change how a block is run:

- `needs=NAME` first calls that fixture of `conftest.py`, which provides files or a server.
- `stand-in` says that the fixture's data is a small imitation of what the page shows, so that the example
  must run, but its output is not compared.
- `endless` marks a command that runs until it is stopped. It must start, and stop without an error.

The only blocks that are not run are those that install the package, run the tests or start a benchmark. A
line that installs into `.venv` and then runs `.venv/bin/streamufl` is run without the installing.
"""

import io
import os
import re
import select
import signal
import subprocess
import time
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```(?P<language>python|sh|console)\b(?P<marks>.*)\n(?P<code>(?s:.*?))^```$"
    r"(?:\n+```text\n(?P<shown>(?s:.*?))^```$)?",
    re.MULTILINE,
)
COMMAND = re.compile(r"^\$ (?P<code>(?:.*[\\|]\n)*.*\n)(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
INSTALLS_FIRST = re.compile(r"^python3 -m venv .*pip install .*&&\s+(?:\\\s+)?\.venv/bin/", re.MULTILINE)
SETS_UP = re.compile(r"pip install|tests/run|\.ci/|git clone|-m replay\.")
FOREIGN_SERVER = re.compile(r"(postgres(ql)?|kafka|sc)://(?!(\w+@)?127\.0\.0\.1:)")
PATIENCE = 300  # Seconds after which a command is taken to hang.


@dataclass(frozen=True)
class Example:
    page: Path
    line: int
    language: str
    marks: list[str]
    code: str
    shown: str
    span: tuple[int, int]  # Of `shown` in the page.

    @property
    def place(self):
        return f"{self.page.name}:{self.line}"

    @property
    def needs(self):
        return [mark.removeprefix("needs=") for mark in self.marks if mark.startswith("needs=")]

    @property
    def runs(self):
        return not SETS_UP.search(self.code)


def examples_on(page):
    text = page.read_text()
    for block in BLOCK.finditer(text):
        is_console = block["language"] == "console"
        for part in COMMAND.finditer(text, *block.span("code")) if is_console else [block]:
            line = text.count("\n", 0, part.start("code")) + 1
            marks, shown = block["marks"].split(), part["shown"] or ""
            code = INSTALLS_FIRST.sub("", part["code"])
            yield Example(page, line, block["language"], marks, code, shown, part.span("shown"))


def run(example, namespace, replacements):
    """Returns what the example printed on standard output and on standard error."""
    code = example.code
    for written, actual in replacements.items():
        code = code.replace(written, actual)
    assert not FOREIGN_SERVER.search(code), f"{example.place} names a server that no fixture has started"
    if example.language == "python":
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile("\n" * (example.line - 1) + code, example.page, "exec"), namespace)
        return printed.getvalue(), ""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(["bash", "-ec", code], text=True, start_new_session=True, **pipes) as process:
        try:
            if "endless" in example.marks:
                select.select([process.stdout, process.stderr], [], [], PATIENCE)
                time.sleep(0.5)
                assert process.poll() is None, f"{example.place} ended\n{process.stderr.read()}"
                os.killpg(process.pid, signal.SIGTERM)
            output, errors = process.communicate(timeout=PATIENCE)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    failed = re.search("Error|Traceback", errors) if "endless" in example.marks else process.returncode
    assert bool(failed) == ("Error:" in example.shown), f"{example.place}\n{code}\n{errors}"
    return output, errors
