"""Which column, or row of a matrix, says what it costs to open or run a site, or how much it can serve."""

import re
from collections.abc import Sequence

from streamufl.errors import InputError, option, spelled
from streamufl.readers.columns import names
from streamufl.readers.frames import listed

_PRICE = (
    "costs?|rents?|rental|prices?|lease|capex|kosten|miete|preis|loyer|prix|co[uû]t|costo|precio|huur|prijs"
)
_ONCE = "opening|open|fixed|fix|setup|startup|build|building|construction"
_QUALIFIER = (
    "site|facility|depot|warehouse|total|of|to|in|per|properties|annual|(?:year|month|week)(?:ly)?|daily|day|"
    r"pcm|pa|eur|euros?|usd|dollars?|gbp|chf|\d"
)
_SURE = re.compile(
    rf"opening|(?:{_ONCE}|{_QUALIFIER})*(?:{_PRICE}|(?:{_ONCE})(?:fee|charge))(?:{_PRICE}|{_ONCE}|{_QUALIFIER})*"
)
_WORD = re.compile(rf"{_PRICE}|fees?|charges?|investment|expenses?|\w+(?:costs?|prices?|kosten|miete|preis)")
# These are paid for each unit that a site handles, or beside its opening cost.
_BY_VOLUME = frozenset(["variable", "handling", "unit"])
_RUNNING = _BY_VOLUME | {"running", "operating", "opex"}
_CAPACITY = re.compile(
    rf"(?:max(?:imum)?|{_QUALIFIER}){{0,4}}(?:capacit(?:y|ies|[eé]|eit)|capacidad|kapazit(?:ä|ae?)t)"
    rf"(?:units?|orders|pallets|tonnes|tons|kg|{_QUALIFIER}){{0,4}}"
)


def is_price(name: str) -> bool:
    """Whether a name can mean nothing but what a site costs, as `Opening costs` and `monthly_rent` do."""
    return len(key := names.key(name)) < 60 and bool(_SURE.fullmatch(key))


def is_running_cost(name: str) -> bool:
    return not _RUNNING.isdisjoint(words := names.words(name)) and any(map(_WORD.fullmatch, words))


def is_upkeep(name: str) -> bool:
    """Whether a name is that of what a site costs while it is open, however much it handles."""
    words = names.words(name)
    return (is_running_cost(name) or "opex" in words) and _BY_VOLUME.isdisjoint(words)


def is_capacity(name: str) -> bool:
    return bool(_CAPACITY.fullmatch(names.key(name)))


def may_be_price(name: str) -> bool:
    return is_price(name) or (any(map(_WORD.fullmatch, names.words(name))) and not is_running_cost(name))


def is_paid_once(name: str) -> bool:
    """Whether a price is surely that of opening a site, and not that of a journey to it."""
    return is_price(name) and bool(re.search(f"{_ONCE}|rent|lease|capex|miete|loyer|huur", names.key(name)))


def the_price(choices: Sequence[str]) -> str | None:
    """The one among these names that holds the opening costs. A doubt is an error."""
    possible = list(filter(may_be_price, choices))
    sure = list(filter(is_price, possible))
    best = [name for name in sure if re.search(_ONCE, names.key(name))] or sure
    if len(best) == 1 or not possible:
        return next(iter(best), None)
    flag, doubtful = spelled("site_cost_column"), best or possible
    raise InputError(
        f"the opening costs may be in {listed(doubtful)}; "
        f"say so with {option('site_cost_column', doubtful[0])}, or give {flag} none"
    )
