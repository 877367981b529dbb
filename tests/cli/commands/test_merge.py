from pathlib import Path

import pytest


def test_shards_merge_to_the_whole_even_one_of_deletes_alone(cli):
    cli("estimate -f 2 --save inserts", stdin="1 1\n5 5\n9 9\n")
    assert "no value by itself" in cli("estimate -f 2 --save deletes", stdin="- 5 5\n").stderr
    cli("estimate -f 2 --save whole", stdin="9 9\n1 1\n")
    cli("merge deletes inserts -o sum")
    assert Path("sum").read_bytes() == Path("whole").read_bytes()
    assert cli("estimate inserts deletes --json").reports[0]["value"] == 4
    cli("merge sum --subtract deletes -o sum")
    assert Path("sum").read_bytes() == Path("inserts").read_bytes()


def test_a_mismatch_names_both_files_and_values_and_writes_nothing(cli):
    cli("estimate -f 2 --save a", stdin="1 1\n")
    cli("estimate -f 7 --save b", stdin="1 1\n")
    message = cli("merge a b -o sum", status=1).stderr
    assert all(part in message for part in ("a and b", "2.0", "7.0"))
    assert not Path("sum").exists()


@pytest.mark.parametrize("command", ["merge -o sum", "inspect", "estimate"])
def test_a_damaged_sketch_is_named(cli, command):
    cli("estimate -f 2 --save s", stdin="1 1\n")
    Path("s").write_bytes(Path("s").read_bytes()[:-3])
    assert "s: the sketch is cut short" in cli(f"{command} s", status=1).stderr


def test_a_log_is_not_a_sketch(cli, sample):
    assert "replay --save" in cli("merge -o sum", sample, status=1).stderr


def test_grids_of_two_sizes_get_advice_that_works(cli):
    for name, memory in ("a", "16KiB"), ("b", "64KiB"):
        cli(f"estimate -f 2 --layout grid --memory {memory} --save {name}.sketch --no-report", stdin="1 2\n")
    assert "`streamufl merge --memory 16384`" in cli("merge a.sketch b.sketch -o c.sketch", status=1).stderr
    assert "live points: 2" in cli("merge --memory 16384 a.sketch b.sketch -o c.sketch").stderr
