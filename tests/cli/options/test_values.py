from datetime import timedelta

import click
import pytest

from streamufl.cli.options.values import COUNT, LENGTH, OPENING_COSTS, SIZE


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (SIZE, "64MB", 64 << 20),
        (SIZE, "1.5 gib", 3 << 29),
        (SIZE, "40000", 40_000),
        (COUNT, "0", 0),
        (COUNT, "1_000", 1000),
        (LENGTH, "1e6", 10**6),
        (LENGTH, "2.5k", 2500),
        (LENGTH, "15m", timedelta(minutes=15)),
        (LENGTH, "0.1s", timedelta(milliseconds=100)),
        (LENGTH, "2 days", timedelta(days=2)),
        (OPENING_COSTS, "1:100:3", (1, 10, 100)),
        (OPENING_COSTS, "8,2,8", (2, 8)),
    ],
)
def test_values_as_people_write_them(kind, text, value):
    assert kind.convert(text, None, None) == value


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        (SIZE, ["", "0", "-1MB", "64 parsecs"]),
        (COUNT, ["", "-1", "1.5", "1h"]),
        (LENGTH, ["0", "0s", "1M", "1.5", "1y", "1e99w", "1e999999999"]),
        (OPENING_COSTS, ["", "5:1", "0:1", "1:2:1", "1:2:3:4", "1:inf", "a,b"]),
    ],
)
def test_other_values_are_refused(kind, texts):
    for text in texts:
        with pytest.raises(click.BadParameter):
            kind.convert(text, None, None)
