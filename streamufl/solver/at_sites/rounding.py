"""From a model's relaxation to a solution, by annealing among the sites that the relaxation favours."""

import math

import numpy as np

from streamufl.arrays import Flags, Ints
from streamufl.solver.at_sites.annealing import Annealing, Quota
from streamufl.solver.at_sites.bids import Relaxation
from streamufl.solver.at_sites.model import Model

# Sites kept for the annealing: so many per facility, plus a few. More slow each sweep and are seldom chosen.
CORE_PER_FACILITY = 4
CORE_EXTRA = 64
# At an effort of 1, the annealing's cycles times its links come to this, within these limits on the cycles.
# Each cycle gains less than the last: 40 instead of 5 gain 0.02% on most inputs, and 0.2% on lattices.
ANNEALING_WORK = 1e6
CYCLES = (3, 40)
# A sparse model is a covering problem if this share of its clients has a link to just one facility, and the
# annealed solution lies this far above the relaxation. Less of either spends time on problems that are easy.
COVERING, COVERING_GAP = 0.02, 0.003
# The relaxation says little about a covering problem, so so many times the sites are kept.
WIDER = 4
# Its search reads so many links at an effort of 1, or so many times the cube of the sites if that is less.
# A twentieth of that finds the best cover of most benchmark problems.
COVERING_WORK, COVERING_WORK_PER_CUBE = 3e8, 100
# Where travel is less than this share of the prices, a last annealing has temperatures in proportion to it.
LITTLE_TRAVEL = 0.1


def annealed(
    model: Model, relaxation: Relaxation, starts: Flags, known: Flags, effort: float, rng: np.random.Generator
) -> Ints:
    """Anneal from the `starts`, among those, the `known` sites and the ones that the relaxation favours."""
    market, ranking = model.market, (-relaxation.openings).argsort()
    favoured = ranking[: int(CORE_PER_FACILITY * relaxation.openings.sum()) + CORE_EXTRA]
    core = np.union1d(favoured, np.flatnonzero(starts if market.uniform else starts | known))
    size = int(np.diff(model.links.starts)[core].sum())
    cycles = math.ceil(effort * np.clip(ANNEALING_WORK / (1 + size), *CYCLES))
    opened = np.flatnonzero(starts)
    if market.quota and not np.array_equal(starts, known):
        # With a free count, facilities can appear and vanish in one region without regard to the others.
        opened = core[_annealing(model, relaxation, core, opened, rng, counting=False).anneal(cycles // 2)]
    search = _annealing(model, relaxation, core, opened, rng)
    opened = core[search.anneal(cycles)]
    if market.uniform:
        return opened
    if _is_covering(model, relaxation, opened, model.prices[opened].sum() + search.best.costs.sum()):
        core = np.union1d(core, ranking[: WIDER * len(core)])
        search = _annealing(model, relaxation, core, opened, rng)
        opened = core[search.wander(effort * min(COVERING_WORK, COVERING_WORK_PER_CUBE * len(core) ** 3))]
    travel, prices = search.best.costs[search.best.sites < len(core)].sum(), relaxation.prices[opened].sum()
    return core[search.anneal(cycles, travel / prices)] if 0 < travel < LITTLE_TRAVEL * prices else opened


def _annealing(
    model: Model,
    relaxation: Relaxation,
    core: Ints,
    opened: Ints,
    rng: np.random.Generator,
    *,
    counting: bool = True,
) -> Annealing:
    prices, quota = relaxation.prices[core], None
    if model.market.quota:
        typical = np.average(prices, weights=relaxation.openings[core] + 1e-9) or 1e-6
        prices = prices.clip(typical / 100)  # They scale the temperatures, so they must be positive.
    if model.market.quota and counting:
        prices, quota = (
            model.prices[core],
            Quota(model.market.counted[model.sites[core]], model.market.quota, prices),
        )
    return Annealing(model.links.take(core), model.fallbacks, prices, np.isin(core, opened), rng, quota)


def _is_covering(model: Model, relaxation: Relaxation, opened: Ints, cost: float) -> bool:
    sparse = model.market.limit < np.inf or len(model.links.ends) < len(model.sites) * len(model.clients) / 2
    single = np.bincount(model.links.take(opened).ends, minlength=len(model.clients)) <= 1
    if model.market.limit == np.inf and len(opened):  # A cheap fallback is as good as a second facility.
        single &= model.fallbacks > relaxation.prices[opened].min() / 2
    return bool(sparse and single.mean() > COVERING and cost > (1 + COVERING_GAP) * relaxation.bound(model))
