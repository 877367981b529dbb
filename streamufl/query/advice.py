"""Why an estimate misses epsilon, and what would help."""

import numpy as np

from streamufl.errors import spelled
from streamufl.query.finding import Cause, Finding
from streamufl.query.reading import Reading

# When the grids would suit the question this many times better at another opening cost, that is worth saying.
FAR_RATIO = 3
# Ids are worth having when records weigh this much on average, counted by weight.
HEAVY_LUMP = 4


def advice(finding: Finding, reading: Reading, opening_cost: float) -> str:
    cause = max(finding.doubts, key=lambda doubt: doubt.size).cause
    settings, sample = reading.settings, reading.sample
    if cause is Cause.SOLVER:
        return f"{cause.value}, by more than so small an epsilon allows; `solve` can certify a gap"
    if cause is Cause.PROJECTION:
        kept = f"{spelled('projection_dim')} from {settings.projection_dim}"
        return f"{cause.value}; raise {kept}, or keep all {settings.dim}"

    remedies = [f"raise {spelled('max_bytes')} from {_size(settings.max_bytes)}"]
    reason: str = cause.value
    if cause is Cause.REPEATS or (sample.weights * sample.lumps).sum() > HEAVY_LUMP * sample.weights.sum():
        reason = Cause.REPEATS.value
        remedies.append("give each record an id")
    elif not reading.layout.flat and finding.method == "sample":
        reason += f" for this many facilities in {settings.kept_dim} dimensions"

    # The grids are scaled for records of weight 1 at the sketch's own opening cost.
    fitting = opening_cost / (np.median(sample.lumps) if len(sample.lumps) else 1)
    if not 1 / FAR_RATIO < fitting / settings.opening_cost < FAR_RATIO:
        reason += f", and the sketch was made for an opening cost of {settings.opening_cost:g}"
        asking = "" if fitting == opening_cost else f" and ask it about {opening_cost:g}"
        remedies.append(f"make a sketch with an opening cost near {fitting:.3g}{asking}")
    return f"{reason}; {', or '.join(remedies)}"


def _size(count: int) -> str:
    return f"{count / 2**20:.4g} MiB" if count >= 2**20 else f"{count / 2**10:.4g} KiB"
