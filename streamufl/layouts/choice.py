"""The one place where settings become a store."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from streamufl.errors import InputError
from streamufl.layouts.classic.store import ClassicStore
from streamufl.layouts.compact.store import CompactStore
from streamufl.layouts.contest import Contest
from streamufl.layouts.grid.store import GridStore
from streamufl.layouts.store import Store
from streamufl.settings import Settings, checked_settings

STORES: dict[str, Callable[[Settings], Store]] = {
    "classic": ClassicStore,
    "compact": CompactStore,
    "grid": GridStore,
}
# The most memory for a grid that runs beside a classic sketch. It places about 8,000 facilities.
RIVAL_GRID_BYTES = 4 << 20


def new_store(settings: Settings) -> Store:
    return STORES[settings.layout](settings)


def best_store(arguments: dict[str, Any], rivals: Collection[str], note: Callable[[str], object]) -> Store:
    """For arguments that name no layout: classic, and beside it the "auto" one if that is among `rivals`."""
    rival = None
    with suppress(InputError):
        rival = checked_settings(**arguments, layout="auto")
    if rival is None or rival.layout not in rivals:
        return new_store(checked_settings(**arguments))
    try:
        classic = checked_settings(**arguments)
    except InputError:  # The memory is too little for it.
        return new_store(rival)
    if rival.grid:
        rival = rival._replace(max_bytes=min(classic.max_bytes, RIVAL_GRID_BYTES))
    return Contest(ClassicStore(classic), new_store(rival), note)
