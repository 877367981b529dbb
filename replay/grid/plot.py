"""The plot of error against bytes, for each layout and for an ideal sample."""

from pathlib import Path

import numpy as np

from replay import datasets, shapes
from replay.grid.cases import Case, drawn

PICTURE = Path(__file__).parents[2] / "docs" / "img" / "bytes.png"
SIZES = [8192 << doublings for doublings in range(0, 10)]
LEAST_BYTES = {"grid": 8 << 10, "classic": 32 << 10, "compact": 128 << 10, "ideal sample": 0}
CASES = {
    "Uber pickups": Case("uber", 2000, geo=True),
    "Towns with Zipf weights": Case("towns", 100, drawn(shapes.clustered, 100_000), is_zipf=True),
    "Hot spots with far strays": Case("strays", 2, drawn(shapes.hot_spots, 200_000)),
}
# Errors below this are the solver's own, and are drawn at it.
FLOOR = 0.001


def draw_curves(seeds: int) -> str:
    from matplotlib.figure import Figure

    cases = {title: case for title, case in CASES.items() if case.draw or datasets.is_at_hand(case.name)}
    figure = Figure((3.6 * len(cases), 3.3), dpi=130, layout="constrained")
    panels = figure.subplots(1, len(cases), sharey=True)
    for panel, (title, case) in zip(panels, cases.items(), strict=True):
        for name, least in LEAST_BYTES.items():
            sizes = [size for size in SIZES if size >= least]
            runs = [
                [
                    case.sketched(size, seed, name) if least else case.sampled(size, seed)
                    for seed in range(seeds)
                ]
                for size in sizes
            ]
            errors = np.sqrt(np.mean([[(run.value - 1) ** 2 for run in row] for row in runs], axis=1))
            style = {"color": "grey", "linestyle": "--"} if not least else {"marker": "o", "markersize": 3}
            panel.loglog(
                sizes,
                np.maximum(errors, FLOOR),
                label=name,
                linewidth=2.4 if name == "grid" else 1.3,
                **style,
            )
        panel.set_title(f"{title}, {case.reference[1]} facilities", fontsize=10)
        panel.set_xticks(SIZES[::3], ["8 KiB", "64 KiB", "512 KiB", "4 MiB"])
        panel.set_yticks([0.001, 0.01, 0.1, 1], ["≤0.1%", "1%", "10%", "100%"])
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("error of the value (root mean square)")
    panels[0].legend(frameon=False, fontsize=9)
    figure.savefig(PICTURE)
    return f"wrote {PICTURE.name}"
