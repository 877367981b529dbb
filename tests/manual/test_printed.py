import pytest

from tests.manual.printed import differences, refreshed

OUTPUT = "value   4,628.6 km\nmethod  exact\n\ntime    2026-03-08T23:11:23Z\n"
ERRORS = "orders.csv: 2 columns\n"


@pytest.mark.parametrize(
    "shown",
    [
        OUTPUT,
        ERRORS + OUTPUT,
        OUTPUT.replace("4,628.6", " 4,600"),
        "value ... km\n...\n",
        "...\ntime 2026-03-08T23:11:23Z\n",
    ],
)
def test_what_agrees(shown):
    assert differences(shown, OUTPUT, ERRORS) is None


@pytest.mark.parametrize(
    "shown",
    [
        OUTPUT.replace("4,628.6", "4,400"),
        OUTPUT.replace("exact", "grid"),
        OUTPUT.replace("2026", "2025"),
        OUTPUT + "saving 3\n",
        "value 4,628.6 km\n",
        "method exact\n...\n",
        "orders.csv: 3 columns\n" + OUTPUT,
    ],
)
def test_what_differs(shown):
    assert differences(shown, OUTPUT, ERRORS)


def test_refreshing_keeps_remarks_and_omissions():
    assert refreshed("value 1 km\n", OUTPUT, ERRORS) == OUTPUT
    assert refreshed("orders.csv: 9 columns\nvalue 1 km\n", OUTPUT, ERRORS) == ERRORS + OUTPUT
    assert refreshed("value 1 km\n...\n", OUTPUT, ERRORS) == "value   4,628.6 km\n...\n"
