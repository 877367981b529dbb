import numpy as np
import pytest

from replay.offline.examples import KINDS, example
from streamufl.solver.at_sites import model as models
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.market import uniform_market
from streamufl.solver.start import rough_solution


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("floor", [0, 1e6])
def test_trimmed_bids_are_feasible_for_every_pair_linked_or_not(kind, floor, monkeypatch):
    monkeypatch.setattr(models, "LINKS_FLOOR", floor)
    space, table = example(kind, 500)
    rng = np.random.default_rng(0)
    start = rough_solution(space, 20.0, rng)
    model = models.build_model(uniform_market(space, 20.0), start, rng)
    assert 20 * model.rates.sum() == pytest.approx(space.weights.sum())
    assert len(model.links.ends) <= 2 * max(floor, models.LINKS_PER_POINT * 500)

    bids = auction(model).bids
    trim(model.links, bids, model.prices)
    offers = np.maximum(bids - table[np.ix_(model.sites, model.clients)] * model.rates, 0).sum(axis=1)
    assert 0.99 < offers.max() < 1 + 1e-5
