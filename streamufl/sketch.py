"""The sketch that users hold."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from threading import RLock
from typing import Any, Self

import numpy as np

from streamufl.arrays import Floats
from streamufl.checks import DEFAULT_EPSILON, whole_number
from streamufl.errors import InputError, MismatchError, spelled
from streamufl.estimate.answer import answer, demand
from streamufl.estimate.asking import Asked, checked_questions, curve_points
from streamufl.estimate.best import best_answer, carried_over
from streamufl.estimate.estimate import Estimate
from streamufl.layouts import wire
from streamufl.layouts.batch import Records, checked_batch, net_count
from streamufl.layouts.buffer import HEAVIEST_WAITING, Buffer
from streamufl.layouts.choice import best_store, new_store
from streamufl.layouts.contest import Contest
from streamufl.layouts.grid.store import GridStore
from streamufl.layouts.interrupts import uninterrupted
from streamufl.layouts.store import Store
from streamufl.readers.tables import given_points
from streamufl.settings import checked_settings
from streamufl.summary import Summary

MAX_THREADS = 256


class Sketch:
    """The uniform facility location value of a stream of inserts and deletes, in bounded memory.

    The value is the least that `opening_cost` for each facility, plus each live point's distance to its
    nearest facility, can come to.

    A sketch is linear. With equal settings, two sketches of the same live points have the same bytes,
    whatever the order, batching, sharding, thread count, or inserts since deleted. A call is applied whole or
    not at all. Threads may share a sketch.

    Args:
        dim: Coordinates of a point.
        opening_cost: What a facility costs, in the unit of distance.
        epsilon: The relative error to aim for. Each estimate says whether it was met.
        seed: Fixes every random choice. Only sketches with equal seeds combine.
        max_bytes: The most that `nbytes` will be. By default 1 MiB for a grid, 128 MiB if compact,
            and otherwise 64 MiB, growing with `dim` and with 1/epsilon.
        geo: Points are latitude and longitude in degrees, and distances are kilometres.
        projection_dim: Project to this many dimensions; `dim` or more keeps them all. A projected sketch
            cannot place facilities. By default only points of over 2.56/epsilon^2 dimensions are projected.
        doubling_dim: The data's doubling dimension, from which `projection_dim` then follows.
        weight_step: Round weights to multiples of this. Without it they must be whole numbers.
        threads: Threads that share a large batch. It is not a setting, and is not saved.
        compact: The same as `layout="compact"`.
        normalize: Divide each point by its length, so that only direction counts. A zero vector is refused.
        layout: How the memory is used. "grid" is the smallest and fastest, for up to three dimensions.
            "compact" is for wide points such as embeddings, and "classic", the default, holds points
            exactly while they fit. "auto" picks the best for `dim`.

    Example:
        >>> sketch = Sketch(dim=2, opening_cost=10.0, layout="auto")
        >>> sketch.insert([[0, 0], [3, 4], [100, 0], [200, 0]])
        >>> sketch.delete([200, 0])
        >>> estimate = sketch.estimate()
        >>> round(estimate.value), estimate.facility_count
        (25, 2)

    References:
        Czumaj, Lammersen, Monemizadeh and Sohler, "(1+ε)-Approximation for Facility Location in Data
        Streams", SODA 2013.
        Huang, Jiang, Krauthgamer and Yue, "Near-Optimal Dimension Reduction for Facility Location".
    """

    def __init__(
        self,
        dim: int,
        opening_cost: float,
        epsilon: float = DEFAULT_EPSILON,
        seed: int = 0,
        max_bytes: int | None = None,
        *,
        geo: bool = False,
        projection_dim: int | None = None,
        doubling_dim: float | None = None,
        weight_step: float | None = None,
        threads: int = 1,
        compact: bool = False,
        normalize: bool = False,
        layout: str | None = None,
    ) -> None:
        settings = checked_settings(
            dim,
            opening_cost,
            epsilon,
            seed,
            max_bytes,
            geo,
            projection_dim,
            weight_step,
            compact,
            normalize,
            doubling_dim,
            layout,
        )
        self._adopt(new_store(settings), 0, threads)

    def _adopt(self, store: Store, total: int, threads: int) -> Self:
        self._store = store
        self._settings = store.settings
        self._buffer = Buffer(self._settings)
        self._buffer.open_unless_near_limit(total)
        self._offer = self._buffer.waiting.offer
        self._total = total  # Of the store, in weight steps.
        self._threads = whole_number("threads", threads, 1, MAX_THREADS)
        self._lock = RLock()
        self._half_written = False  # Stays true if a change fails midway, as when memory runs out.
        self._coordinates: Any = None  # Of the first table given, which sites must agree with. Not saved.
        return self

    # Events

    def insert(self, points: Any, weights: Any = None, ids: Any = None) -> None:
        """Add one point, or an (n, dim) list, array or table. With `geo`, a table's names decide the order.

        A weight of 3 is the same as three copies. Ids let the sketch sample copies of a point apart, which
        helps when there are very many distinct points and each is heavy or often repeated.
        """
        if weights is not None or ids is not None or not self._offer(points, 1):
            self._apply(points, weights, ids, 1)

    def delete(self, points: Any, weights: Any = None, ids: Any = None) -> None:
        """Undo inserts, which may come later or in another sketch. With an id, repeat the insert's weight."""
        if weights is not None or ids is not None or not self._offer(points, -1):
            self._apply(points, weights, ids, -1)

    def update(self, points: Any, weights: Any, ids: Any = None) -> None:
        """Insert the points of positive weight and delete those of negative weight."""
        self._apply(points, weights, ids, None)

    def _apply(self, points: Any, weights: Any, ids: Any, sign: int | None) -> None:
        is_light = type(weights) is int and abs(weights) <= HEAVIEST_WAITING and (weights > 0 or sign is None)
        count = (sign or 1) * (1 if weights is None else weights if is_light else 0) * (ids is None)
        if count and len(self._buffer.waiting) >= self._buffer.waiting.room:
            self._flushed()
        if count and type(points) is np.ndarray and points.size == self.dim and points.dtype.kind in "fiu":
            points = points.astype(np.float64)
        if not (count and self._offer(points, count)):
            points, weights, coordinates = given_points(
                points, weights, self._settings.dim, self._settings.geo
            )
            batch = checked_batch(self._settings, points, weights, ids, sign)
            self._coordinates = self._coordinates or coordinates
            with self._lock:
                self._flushed()
                self._add(batch)

    def _add(self, batch: Records) -> None:
        with self._changing(net_count(batch.counts)):
            self._store.add(batch, self._threads)

    def _flushed(self) -> Store:
        """The store, with the buffer's points in it and in the total."""
        with self._lock:
            if len(self._buffer.waiting) or self._half_written:
                with uninterrupted():
                    self._add(self._buffer.drain())
            return self._store

    @contextmanager
    def _changing(self, count: int) -> Iterator[None]:
        """Around a change to the store that adds `count` to the total. The caller holds the lock."""
        if self._half_written:
            raise RuntimeError("an earlier call on this sketch failed midway, so its contents are lost")
        if abs(self._total + count) > self._settings.max_count:
            step = self._settings.weight_step or 1
            total, limit = (self._total + count) * step, self._settings.max_count * step
            raise InputError(f"the live weight would be {total:g}, beyond the limit of {limit:g}")
        with uninterrupted():
            self._half_written = True
            yield
            self._half_written = False
            self._total += count
            self._buffer.open_unless_near_limit(self._total)

    # Answers

    def estimate(
        self,
        opening_cost: float | None = None,
        *,
        k: int | str | None = None,
        existing: Any = None,
        candidates: Any = None,
        max_distance: float | None = None,
        within: Any = None,
        distance_cost: float | None = None,
        may_close: bool = False,
        capacities: Any = None,
        split: bool = True,
        previous: Estimate | None = None,
    ) -> Estimate:
        """The value and its 95% interval, at the sketch's own opening cost or at another.

        The question is put as to `solve`. The sketch's own opening cost is a distance, even with a
        `distance_cost`, and is not charged with `k`. Under capacities, demand is always split.

        Args:
            existing: Facilities that are open already, as points, `Sites` or an `Estimate`.
            previous: An earlier estimate. Its facilities keep their places and numbers while about right.

        Raises:
            UnmatchedDeleteError: The sketch can see that something was deleted which it does not hold.
        """
        question = {"existing": existing, "candidates": candidates, "capacities": capacities, "split": split}
        question |= {"max_distance": max_distance, "within": within}
        question |= {"distance_cost": distance_cost, "may_close": may_close}
        return self._answers([(opening_cost, k)], question, previous)[0]

    def cost_curve(self, opening_costs: Any = None, *, k: Any = None, **question: Any) -> list[Estimate]:
        """An `estimate` for each of several opening costs or counts, from one reading of the tables."""
        return self._answers(curve_points(opening_costs, k), question, None)

    def _answers(
        self, points: list[tuple[Any, Any]], question: dict[str, Any], previous: Estimate | None
    ) -> list[Estimate]:
        questions = checked_questions(self._settings, self._coordinates, points, **question)

        def ask(asked: Asked, summary: Summary) -> Estimate:
            before = (
                carried_over(previous, summary.settings) if isinstance(self._store, Contest) else previous
            )
            return answer(summary, asked, before)

        with self._lock:
            summaries = list(self._flushed().summaries(self._total))
            return [best_answer(summaries, partial(ask, asked)) for asked in questions]

    def demand(self) -> tuple[Floats, Floats] | None:
        """Points and weights that stand for the live ones, or None where the sketch cannot know them."""
        with self._lock:
            return demand(self._summary())

    def _summary(self) -> Summary:
        return self._flushed().summary(self._total)

    # Combining

    def merge(self, other: "Sketch") -> Self:
        """Add another sketch's events to this one, and return this one."""
        return self._combine(other, 1)

    def _combine(self, other: "Sketch", sign: int) -> Self:
        if not isinstance(other, Sketch):
            raise TypeError(f"a Sketch combines with another Sketch, not with {type(other).__name__}")
        if differences := self._settings != other._settings and self._settings.differences(other._settings):
            raise MismatchError(f"the sketches cannot be combined: {'; '.join(differences)}")
        first, second = (self, other) if id(self) < id(other) else (other, self)  # One order: no deadlock.
        with first._lock, second._lock:
            mine, theirs = self._flushed(), other._flushed()
            with self._changing(sign * other._total):
                mine.merge(theirs, sign)
        return self

    def __iadd__(self, other: "Sketch") -> Self:
        return self._combine(other, 1) if isinstance(other, Sketch) else NotImplemented

    def __isub__(self, other: "Sketch") -> Self:
        return self._combine(other, -1) if isinstance(other, Sketch) else NotImplemented

    def __add__(self, other: "Sketch") -> Self:
        return self.copy()._combine(other, 1) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> Self:
        """So that `sum(sketches)` works, which starts from 0."""
        return self.copy() if type(other) is int and other == 0 else NotImplemented

    def __sub__(self, other: "Sketch") -> Self:
        return self.copy()._combine(other, -1) if isinstance(other, Sketch) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        same_outline = (self._settings, self.points) == (other._settings, other.points)
        return same_outline and self.to_bytes() == other.to_bytes()

    # Saving and copying

    def to_bytes(self) -> bytes:
        """The sketch in a versioned, checksummed format that every later release reads."""
        with self._lock:
            return wire.encode(self._flushed(), self._total)

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview, *, threads: int = 1) -> Self:
        """Raises FormatError if the bytes are foreign, cut short, damaged or from a later release."""
        return cls.__new__(cls)._adopt(*wire.decode(data), threads)

    def copy(self) -> Self:
        with self._lock:
            twin = type(self).__new__(type(self))._adopt(self._flushed().copy(), self._total, self._threads)
            twin._settings = self._settings  # A store that tries two layouts has those of the one it chose.
            return twin

    __copy__ = copy

    def shrunk(self, max_bytes: int) -> Self:
        """The grid sketch that the same events would have made in a whole fraction of the memory."""
        with self._lock:
            if not isinstance(store := self._flushed(), GridStore):
                raise InputError(f"only a grid sketch can shrink, and this one is {self.layout}")
            settings = checked_settings(**self.settings | {"max_bytes": max_bytes})
            if self.max_bytes % settings.max_bytes:
                raise InputError(
                    f"{spelled('max_bytes')} must divide the sketch's {self.max_bytes:,} evenly, as a "
                    f"half or a quarter of it does, but is {settings.max_bytes:,}",
                    setting="max_bytes",
                )
            return type(self).__new__(type(self))._adopt(store.shrunk(settings), self._total, self._threads)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __getstate__(self) -> tuple[bytes, int]:
        return self.to_bytes(), self._threads

    def __setstate__(self, state: tuple[bytes, int]) -> None:
        self._adopt(*wire.decode(state[0]), state[1])

    # Looking

    @property
    def nbytes(self) -> int:
        """Memory that the tables and the buffer take now. Never above `max_bytes`."""
        return self._store.nbytes + self._buffer.nbytes

    @property
    def points(self) -> float:
        """The live weight: inserts less deletes. An int, unless there is a `weight_step`."""
        with self._lock:
            return (self._total + self._buffer.waiting.net_count) * (self._settings.weight_step or 1)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an empty sketch which combines with this one."""
        return self._settings.as_arguments()

    @property
    def dim(self) -> int:
        return self._settings.dim

    @property
    def opening_cost(self) -> float:
        return self._settings.opening_cost

    @property
    def epsilon(self) -> float:
        return self._settings.epsilon

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def max_bytes(self) -> int:
        return self._settings.max_bytes

    @property
    def layout(self) -> str:
        """One of "grid", "classic" or "compact"."""
        return self._store.settings.layout

    @property
    def geo(self) -> bool:
        return self._settings.geo

    @property
    def projection_dim(self) -> int | None:
        """The dimension that points are projected to, or None if they are not."""
        return self._settings.projection_dim

    def describe(self) -> dict[str, Any]:
        """The settings, and how full each table is; `entries` is None where a table has overflowed."""
        with self._lock:
            tables = self._flushed().occupancy()
            sizes = {"points": self.points, "nbytes": self.nbytes}
            return {
                "format_version": self._settings.format_version,
                "settings": self.settings,
                **sizes,
                "tables": tables,
            }

    def __repr__(self) -> str:
        settings = (f"{name}={value}" for name, value in self.settings.items() if value is not None)
        return f"<Sketch of {self.points:,} points: {', '.join(settings)}>"


def unsaved_sketch(
    rivals: Collection[str], note: Callable[[str], object], threads: int = 1, **arguments: Any
) -> Sketch:
    """For the command: a sketch that answers from the classic layout or a rival, whichever does better."""
    return Sketch.__new__(Sketch)._adopt(best_store(arguments, rivals, note), 0, threads)


def chose_badly(sketch: Sketch) -> bool:
    """Whether it gave up the classic layout, which would now give the better answer."""
    return isinstance(store := sketch._flushed(), Contest) and store.regrets(sketch._total)
