"""The fast path for dumps gives what OVITO does, and leaves all else to it."""

import formats
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from extracopularity_cli._read.sources.from_ovito import parse_with_ovito
from extracopularity_cli._read.sources.plain_dump import parse_plain_dump


def random_dump(seed):
    rng = np.random.default_rng(seed)
    cell = np.diag(rng.uniform(5, 9, 3)) + np.tril(rng.uniform(-2, 2, (3, 3)), -1) * (seed % 2)
    flags = " ".join(rng.choice(["pp", "pp", "ff", "fs", "sm"], 3))
    lines = formats.dump(np.zeros((20, 3)), cell, flags, step=seed).splitlines()[:8]
    for n in (5, 6, 7):
        bounds = np.array(lines[n].split(), float)
        bounds[:2] -= n
        lines[n] = " ".join(f"{x:.16e}" for x in bounds)
    types, kind = rng.choice([1, 2, 11], 20), rng.choice(["", "s", "u", "su"])
    columns = {"type": types, **{axis + kind: rng.uniform(-1, 2, 20).round(6) for axis in "xyz"}}
    optional = {
        "id": rng.permutation(20) * 7 + 1,
        "element": np.array([{1: "Zr", 2: "Cu", 11: "Zr"}[n] for n in types]),
        "mol": rng.integers(0, 4, 20),
        "mass": rng.random(20).round(5),
        "q": rng.integers(-2, 2, 20),
        "ix": rng.integers(-2, 2, 20),
        "radius": rng.integers(1, 99, 20) / 64,  # OVITO keeps these in float32
        "c_pe[1]": rng.normal(size=20) * 1e-8,
    }
    columns |= {name: values for name, values in optional.items() if rng.random() < 0.5}
    titles = rng.permutation(list(columns))
    lines += [f"ITEM: ATOMS {' '.join(titles)}"]
    lines += [" ".join(str(columns[title][n]) for title in titles) for n in range(20)]
    return (
        "ITEM: UNITS\nmetal\nITEM: TIME\n0.25\n" * (seed % 3 == 0) + "\n".join(lines) + "\n"
    ).encode()


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_ovito(seed):
    ours, theirs = (
        parse_plain_dump(random_dump(seed)),
        parse_with_ovito(random_dump(seed), "lammps/dump"),
    )
    for name in ("positions", "cell", "origin"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-12)
    for name in ("pbc", "declared_2d", "ids", "types", "file_types"):
        assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert (ours.clock, ours.composition) == (theirs.clock, theirs.composition)
    for name in ("Molecule Identifier", "Mass", "Charge", "Radius", "Periodic Image"):
        assert_array_equal(ours.extras.get(name), theirs.extras.get(name))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x y z", "x y zs"),
        ("id type", "id shapex"),
        ("1001 1 ", "1001 Cu "),
        ("1001 1 ", "1001 1.5 "),
        ("1001 1 ", "1001 1 1 "),
        ("1002 2 0.0", "1002 2 0,0"),
        (" pp pp pp", ""),
    ],
)
def test_anything_unusual_is_left_to_ovito(old, new):
    text = formats.dump(np.eye(3), 5 * np.eye(3))
    assert parse_plain_dump(text.encode()) is not None
    assert parse_plain_dump(text.replace(old, new).encode()) is None
