"""Makes replay/logs/deliveries.ufl: a week of made-up delivery orders in and around Amsterdam.

An order is inserted when it is placed and deleted if it is cancelled; a corrected address does both. Offices
order at noon on weekdays, homes in the evening, and a festival draws a crowd on Saturday.
"""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.streams import Events, LogWriter

PATH = Path(__file__).parent / "logs" / "deliveries.ufl"
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
KM_PER_DEGREE = np.array([111.2, 67.9])
CANCELLED_SHARE, CORRECTED_SHARE = 0.09, 0.04


class Habit(NamedTuple):
    """When orders come: a weight for each day from Monday, and the hour with its spread."""

    days: tuple[float, ...]
    hour: float
    spread: float


HOME = Habit((1, 1, 1, 1.1, 1.5, 1.5, 1.6), 18.0, 2.0)
DAYTIME = Habit((1, 1, 1, 1, 1, 1.6, 1.4), 13.0, 3.6)
OFFICE = Habit((1, 1.2, 1, 1.2, 0.7, 0.05, 0.05), 11.5, 1.0)
FESTIVAL = Habit((0, 0, 0, 0, 0.15, 1, 0.1), 16.0, 2.5)

# Latitude, longitude, radius in km, orders in the week, habit.
DISTRICTS = [
    (52.372, 4.893, 1.0, 900, DAYTIME),
    (52.353, 4.893, 0.7, 750, HOME),
    (52.368, 4.858, 0.9, 850, HOME),
    (52.361, 4.932, 0.8, 650, HOME),
    (52.397, 4.922, 1.1, 430, HOME),
    (52.362, 4.808, 1.2, 520, HOME),
    (52.355, 4.995, 0.6, 220, HOME),
    (52.316, 4.972, 1.1, 420, HOME),
    (52.338, 4.873, 0.4, 480, OFFICE),
    (52.390, 4.837, 0.5, 260, OFFICE),
    (52.310, 4.945, 0.5, 280, OFFICE),
    (52.306, 4.760, 0.5, 200, OFFICE),
    (52.300, 4.862, 1.2, 430, HOME),
    (52.445, 4.820, 1.3, 380, HOME),
    (52.308, 5.040, 0.6, 120, HOME),
    (52.420, 4.740, 0.3, 240, FESTIVAL),
    (52.360, 4.880, 5.5, 650, DAYTIME),
]


def deliveries(seed: int = 0) -> Events:
    random = np.random.default_rng(seed)
    places = np.vstack([_addresses(random, *district[:4]) for district in DISTRICTS])
    hours = np.concatenate([_hours(random, *district[3:]) for district in DISTRICTS])
    fate = random.random(len(hours))
    withdrawn, corrected = fate < CANCELLED_SHARE + CORRECTED_SHARE, fate < CORRECTED_SHARE
    later = hours + random.uniform(0.02, 0.6, len(hours))
    moved = places[corrected] + random.normal(0, 0.3, (corrected.sum(), 2)) / KM_PER_DEGREE
    points = np.vstack([places, places[withdrawn], moved]).round(5)
    signs = np.repeat([1.0, -1.0, 1.0], [len(places), withdrawn.sum(), corrected.sum()])
    seconds = MONDAY.timestamp() + 3600 * np.concatenate([hours, later[withdrawn], later[corrected]])
    times = seconds.astype(np.int64) * 10**9
    return Events(points, signs, times=times)[np.argsort(times, kind="stable")]


def _addresses(
    random: np.random.Generator, latitude: float, longitude: float, radius: float, count: int
) -> Floats:
    """Orders line up along streets, which run in a district's two directions."""
    streets = max(8, count // 12)
    angles = random.uniform(0, np.pi) + np.pi / 2 * random.integers(2, size=streets)
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    street = random.integers(streets, size=count)
    along = directions[street] * random.normal(0, 0.35 * radius, (count, 1))
    offsets = (
        random.normal(0, 0.8 * radius, (streets, 2))[street] + along + random.normal(0, 0.03, (count, 2))
    )
    return offsets / KM_PER_DEGREE + (latitude, longitude)


def _hours(random: np.random.Generator, count: int, habit: Habit) -> Floats:
    days = random.choice(7, count, p=np.divide(habit.days, sum(habit.days)))
    return 24 * days + random.normal(habit.hour, habit.spread, count) % 23.3


def main() -> None:
    PATH.parent.mkdir(exist_ok=True)
    PATH.unlink(missing_ok=True)
    with LogWriter(PATH, geo=True) as log:
        log.append(deliveries())
    print(f"{PATH.name}: {log.events:,} events, {PATH.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
