import hashlib
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np
import pytest

from streamufl import FormatError, InputError, Sketch, StreamuflError
from streamufl.layouts import wire
from tests.layouts.released import CASES, events, made, version

RELEASED = sorted(Path(__file__).parent.glob("version-*/*.sketch"))


@pytest.fixture(params=["few", "overflowed", "grid-few", "grid-plane"])
def saved(request):
    return made(request.param).to_bytes()


def resealed(data, change):
    """The file with changed contents and right checksums."""
    _, number, *_, header, pieces, _ = msgpack.unpackb(data)
    change(header, pieces)
    body = msgpack.packb(header) + msgpack.packb(pieces)
    preamble = wire.MAGIC + struct.pack(">BHBQ", 0xCD, number, 0xCF, len(wire.MAGIC) + 30 + len(body))
    return preamble + wire._checksum(preamble) + body + wire._checksum(body)


def test_the_file_is_plain_msgpack(saved):
    name, number, length, _, header, _, _ = msgpack.unpackb(saved)
    assert (name, number, length) == ("streamufl sketch", version(Sketch.from_bytes(saved)), len(saved))
    assert Sketch(**header["settings"]).settings == Sketch.from_bytes(saved).settings
    assert resealed(saved, lambda *_: None) == saved


def test_every_case_is_checked_in_under_its_version():
    due = {f"version-{version(made(name))}/{name}" for name in CASES}
    assert {f"{path.parent.name}/{path.stem}" for path in RELEASED} == due


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_released_files_load_update_and_merge(path):
    old, new = Sketch.from_bytes(path.read_bytes()), made(path.stem)
    assert old == new
    assert old.estimate() == new.estimate()
    assert (old + new).points == 2 * new.points
    old.delete(*events(path.stem))
    assert old == Sketch(**old.settings)


@pytest.mark.parametrize(
    ("dim", "digest"),
    [(1, "af43bfd28b97b18b"), (2, "4071d5fb8d1d9512"), (3, "1bebd7aa12257813"), (9, "f89054efdc4afc4e")],
)
def test_overflowed_sketches_of_the_default_size_keep_their_bytes(dim, digest):
    """Such files are too large to check in, and are laid out differently from small ones."""
    sketch = Sketch(dim, 2.0)
    sketch.insert(np.arange(600_000 * dim).reshape(-1, dim) ** 2 % 10_000_019 / 10_000)
    assert hashlib.sha256(sketch.to_bytes()).hexdigest()[:16] == digest


def test_cut_flipped_and_later_files_give_different_errors(saved):
    for length in (0, 5, 25, 60, len(saved) - 1):
        with pytest.raises(FormatError, match="cut short"):
            Sketch.from_bytes(saved[:length])
    for place in (*range(len(wire.MAGIC) + 1), *range(len(wire.MAGIC) + 3, 60), len(saved) // 2, -1):
        flipped = bytearray(saved)
        flipped[place] ^= 0x10
        with pytest.raises(FormatError, match="is damaged"):
            Sketch.from_bytes(flipped)
    preamble = wire.MAGIC + struct.pack(">BHBQ", 0xCD, 4, 0xCF, len(saved))
    with pytest.raises(FormatError, match=r"format version 4.*upgrade"):
        Sketch.from_bytes(preamble + wire._checksum(preamble) + saved[len(preamble) + 9 :])


def test_foreign_input(saved):
    with pytest.raises(FormatError, match="not a streamufl sketch"):
        Sketch.from_bytes(b"x,y\n1,2\n" * 20)
    with pytest.raises(FormatError, match="3 more follow"):
        Sketch.from_bytes(saved + b"abc")
    with pytest.raises(InputError, match="bytes, not str"):
        Sketch.from_bytes("depots.sketch")


def test_random_damage_gives_only_format_errors(saved):
    rng = np.random.default_rng(0)
    for _ in range(500):
        start = rng.integers(rng.choice([80, len(saved)]))
        damaged = saved[:start] + rng.bytes(rng.integers(9)) + saved[start + rng.integers(1, 9) :]
        if damaged != saved:
            with pytest.raises(FormatError):
                Sketch.from_bytes(damaged)


@pytest.mark.parametrize(
    "change",
    [
        lambda header, pieces: header.clear(),
        lambda header, pieces: header.update(form="other"),
        lambda header, pieces: header.update(total="many"),
        lambda header, pieces: header.update(total=header["total"] + 1),
        lambda header, pieces: header["settings"].update(dim=2**40),
        lambda header, pieces: header["settings"].update(colour="red"),
        lambda header, pieces: pieces.pop(),
        lambda header, pieces: pieces.append(7),
        lambda header, pieces: pieces.append(b"\xff" * len(pieces.pop())),
    ],
)
def test_nonsense_under_a_right_checksum_is_refused(saved, change):
    with pytest.raises(FormatError, match="contents are not"):
        Sketch.from_bytes(resealed(saved, change))


def test_every_setting_survives_into_a_new_process(tmp_path):
    path = tmp_path / "saved"
    path.write_bytes(made("unusual").to_bytes())
    program = f"""if True:
        from streamufl import Sketch
        from tests.layouts.released import CASES, events
        sketch = Sketch.from_bytes(open({str(path)!r}, "rb").read())
        sketch.delete(*events("unusual"))
        print(sketch == Sketch(**CASES["unusual"].settings))
    """
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True) == "True\n"


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("compact-sparse", "compact-vast")])
def test_damage_under_a_right_checksum_is_refused_or_answered(name):
    """The kernels must stay within their arrays whatever the tables hold, which the sanitizers then check."""
    rng, saved = np.random.default_rng(0), made(name).to_bytes()

    def damage(_, pieces):
        index = rng.choice(len(pieces), p=np.array([len(piece) for piece in pieces]) / sum(map(len, pieces)))
        data = np.frombuffer(pieces[index], np.uint8).copy()
        ones, others = rng.integers(len(data) // 8, size=(2, rng.choice([1, 3, 100])))
        words = data[: len(data) // 8 * 8].view(np.uint64)
        words[ones] = (
            words[others] if rng.random() < 0.5 else rng.integers(2**62, size=len(ones)) >> rng.integers(62)
        )
        pieces[index] = data.tobytes()

    for _ in range(6):
        with suppress(StreamuflError):
            sketch = Sketch.from_bytes(resealed(saved, damage))
            assert (sketch + sketch).to_bytes()
            assert sketch.estimate().value >= 0
