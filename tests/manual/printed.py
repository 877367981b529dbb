"""Compares the output that the manual shows with the real output.

Words must be equal, white space is free, and numbers may differ by 2%, as another processor's linear algebra
can lead the solver to another plan. `...` stands for any text within a line or, alone on a line, for any
lines. Standard output must be shown in full; lines of standard error may be shown or left out.
"""

import math
import re

TOLERANCE = 0.02
# A number that stands alone, unlike those in a date or a name.
NUMBER = r"(?<![\w.:-])-?\d(?:[\d,]*\d)?(?:\.\d*)?(?:e[-+]?\d+)?(?![\w:-])"


def agrees(shown, real):
    """Whether a line of the manual agrees with a real one."""
    numbers, pattern = [], ""
    for index, piece in enumerate(re.split(rf"(\.\.\.|{NUMBER})", " ".join(shown.split()))):
        if index % 2 == 0:
            pattern += r"\s*".join(map(re.escape, piece.split(" ")))
        elif piece == "...":
            pattern += ".*?"
        else:
            numbers.append(piece)
            pattern += rf"\s*({NUMBER})\s*"
    found = re.fullmatch(pattern, real.strip())
    return bool(found) and all(map(_is_close, numbers, found.groups()))


def differences(shown, output, errors):
    """The first line of the manual that the real output lacks, or the reverse. `None` if they agree."""
    remarks, real = errors.splitlines(), [line for line in output.splitlines() if line.strip()]
    skipping = False
    for line in filter(str.strip, shown.splitlines()):
        if line.strip() == "...":
            skipping = True
            continue
        reach = real if skipping else real[:1]
        at = next((at for at, candidate in enumerate(reach) if agrees(line, candidate)), None)
        if at is not None:
            real, skipping = real[at + 1 :], False
        elif not any(agrees(line, remark) for remark in remarks):
            return f"the manual shows {line!r}"
    return f"the manual leaves out {real[0]!r}" if real and not skipping else None


def refreshed(shown, output, errors):
    """The real output, with remarks if the manual had them, and with its `...` where they were."""
    if "..." not in shown:
        has_remarks = any(_twin(line, errors.splitlines()) for line in shown.splitlines())
        return (errors if has_remarks or not output else "") + output
    real, lines = (errors + output).splitlines(), []
    for line in shown.splitlines():
        if twin := "..." not in line and _twin(line, real):
            real.remove(twin)
        lines.append(twin or line)
    return "\n".join(lines) + "\n"


def _twin(shown, real):
    """The real line that agrees with this one, or else the first with the same words."""
    same_words = [
        line for line in real if re.sub(NUMBER, "0", line).split() == re.sub(NUMBER, "0", shown).split()
    ]
    return next((line for line in same_words if agrees(shown, line)), same_words[0] if same_words else None)


def _is_close(shown, real):
    return math.isclose(*(float(number.replace(",", "")) for number in (shown, real)), rel_tol=TOLERANCE)
