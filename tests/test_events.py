import numpy as np
import pytest

from streamufl.errors import InputError
from streamufl.events import Events, Places


def batch(xs, label="a.csv, line", **fields):
    return Events(np.array(xs, float)[:, None], places=Places.within(label, np.array(xs)), **fields)


def test_selecting_rows_keeps_every_field_in_step():
    events = batch([1, 2, 3], weights=np.array([1.0, -2, 3]), times=np.array([10, 20, 30]))[np.array([2, 1])]
    assert (len(events), events.dim, events.ids) == (2, 1, None)
    assert events.weights.tolist() == [3, -2]
    assert events.times.tolist() == [30, 20]
    assert events.place(1) == "a.csv, line 2"


def test_negation_undoes_implied_weights():
    assert (-batch([1, 2])).weights.tolist() == [-1, -1]


def test_concatenation_spells_out_weights_and_remembers_sources():
    events = Events.concatenate([batch([1]), batch([7], "b.npy, row", weights=np.array([-1.0]))])
    assert events.weights.tolist() == [1, -1]
    assert [events.place(0), events.place(1)] == ["a.csv, line 1", "b.npy, row 7"]


def test_concatenation_drops_what_a_truncation_deletes():
    events = Events.concatenate([batch([1]), Events(np.empty((0, 1)), truncates=True), batch([2])])
    assert events.truncates
    assert events.points.tolist() == [[2]]


def test_batches_with_and_without_ids_do_not_join():
    with pytest.raises(InputError, match="have ids"):
        Events.concatenate([batch([1]), batch([2], ids=np.array([5], np.uint64))])
