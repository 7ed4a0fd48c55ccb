"""Compounds as people simulate them: small cells, molecules, mobile ions, defects, and glasses."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from ase import Atoms
from ase.build import bcc110, bulk, fcc111, molecule
from ase.neighborlist import neighbor_list
from ase.spacegroup import crystal
from scipy.spatial.transform import Rotation

from ..compounds import COMPOUNDS, systems
from ..simulations import simulate, start
from .building import POTENTIALS, element, far_apart, labelled, mean_of, warmed
from .cases import GROUPS, PERFECT, Case, targets

_NI3AL = crystal("AlNi", [(0, 0, 0), (0.5, 0.5, 0)], spacegroup=221, cellpar=[3.57] * 3)
_CUZR = bulk("CuZr", "cesiumchloride", a=3.24)
_MGO = bulk("MgO", "rocksalt", a=4.21, cubic=True)
_SIC = bulk("SiC", "zincblende", a=4.32, cubic=True)
_CALCITE = crystal(
    ["Ca", "C", "O"],
    [(0, 0, 0), (0, 0, 0.25), (0.257, 0, 0.25)],
    spacegroup=167,
    cellpar=[4.99, 4.99, 17.06, 90, 90, 120],
)


def _shaken(atoms: Atoms, noise: float, frames: int = 5) -> list[Atoms]:
    """Return frames with Gaussian noise, in Å along each axis."""
    found = [atoms.copy() for _ in range(frames)]
    for seed, frame in enumerate(found):
        frame.positions += np.random.default_rng(seed).normal(0, noise, (len(atoms), 3))
    return found


def _rocked(atoms: Atoms, bond: tuple[str, str, float], degrees: float) -> list[Atoms]:
    """Return frames in which the ends of each bond shift and rock with its first atom."""
    center, end, arms = neighbor_list("ijD", atoms, {bond[:2]: bond[2]})
    center, end, arms = (column[atoms.symbols[center] == bond[0]] for column in (center, end, arms))
    found = _shaken(atoms, 0.13)
    for seed, frame in enumerate(found):
        rng = np.random.default_rng([1, seed])
        turns = Rotation.from_rotvec(rng.normal(0, degrees, (len(atoms), 3)), degrees=True)
        frame.positions[end] = frame.positions[center] + turns[center].apply(arms)
        frame.positions += rng.normal(0, 0.015, (len(atoms), 3))
    return found


def _tumbling() -> list[Atoms]:
    """Return a perovskite with a molecule, turned at random, in each cage."""
    cage = crystal(["Pb", "Br"], [(0, 0, 0), (0.5, 0, 0)], spacegroup=221, cellpar=[5.93] * 3)
    found, guest = _shaken(cage.repeat((4, 4, 5)), 0.2), molecule("H3CNH2")
    guest.positions -= guest.positions.mean(axis=0)
    for seed, frame in enumerate(found):
        rng = np.random.default_rng([1, seed])
        for lead in cage.repeat((4, 4, 5)).positions[::4]:
            turned = Rotation.from_quat(rng.normal(size=4)).apply(guest.positions)
            turned += lead + 5.93 / 2 + rng.normal(0, 0.2, 3) + rng.normal(0, 0.02, turned.shape)
            frame += Atoms(guest.symbols, turned)
    return found


def _superionic() -> list[Atoms]:
    """Return α-AgI: bcc iodine, and silver wherever there is room."""
    found = _shaken(bulk("I", "bcc", a=5.07, cubic=True).repeat(5), 0.2)
    for seed, frame in enumerate(found):
        rng, edge, count = np.random.default_rng([1, seed]), frame.cell[0, 0], 2 * len(frame)
        while len(frame) < count:
            away = (frame.positions - (place := rng.random(3) * edge) + edge / 2) % edge - edge / 2
            if np.linalg.norm(away, axis=1).min() > 2.5:
                frame += Atoms("Ag", [place])
    return found


def _small(name: str, counts: tuple[int, int, int], kelvin: float) -> list[Atoms]:
    cell, potential, _, _ = COMPOUNDS[name]
    relax = "fix box all box/relax aniso 0\nminimize 0 1e-4 500 2000\nunfix box"
    return warmed(cell.repeat(counts), kelvin, 30, 150, potential=potential, before=relax, free="")


def _means(frames: Callable[[], list[Atoms]]) -> list[Atoms]:
    """Return running means of five frames, and last the mean of all."""
    run = frames()
    return [*(mean_of(run[n : n + 5]) for n in range(0, len(run) - 4, 2)), mean_of(run)]


def _damaged(
    atoms: Atoms, kelvin: float, vacancies: int = 0, interstitials: int = 0, antisites: int = 0
) -> list[Atoms]:
    """Return a crystal with defects that are far apart. Its interstitials begin as dumbbells."""
    atoms, kinds = atoms.copy(), sorted(set(atoms.numbers))
    chosen = far_apart(atoms, vacancies + interstitials + antisites)
    for n in chosen[vacancies : vacancies + interstitials]:
        atoms.append(atoms[n])
        atoms.positions[[n, -1]] += np.outer([1, -1], [0.85, 0.6, 0.1])
    for n in chosen[vacancies + interstitials :]:
        atoms.numbers[n] = kinds[kinds.index(atoms.numbers[n]) - 1]
    del atoms[chosen[:vacancies]]
    return [labelled(warmed(atoms, kelvin))] if kelvin else [atoms]


def _antiphase() -> list[Atoms]:
    atoms = _NI3AL.repeat((7, 7, 14))
    atoms.positions[atoms.positions[:, 2] > 6.9 * 3.57] += [3.57 / 2, 3.57 / 2, 0]
    return [labelled(warmed(atoms, 800))]


def _deficient() -> list[Atoms]:
    atoms = bulk("TiC", "rocksalt", a=4.32, cubic=True).repeat(5)
    del atoms[np.random.default_rng(0).choice(atoms.symbols.search("C"), 75, replace=False)]
    return _shaken(atoms, 0.08)


def _layered(atoms: Atoms, period: float, share: float, old: str, new: str) -> Atoms:
    """Return a superlattice along z, with one element replaced in a share of each period."""
    atoms = atoms.copy()
    upper = (atoms.positions[:, 2] + 0.1) / period % 1 > 1 - share
    atoms.symbols[upper & (atoms.symbols == old)] = new
    return atoms


def _in_vacuum(atoms: Atoms, kelvin: float) -> list[Atoms]:
    atoms = atoms.copy()
    atoms.center(vacuum=10, axis=2)
    atoms.pbc = True
    return warmed(atoms, kelvin, 5, 150, free="")


def _honeycomb(symbols: str, a: float) -> Atoms:
    places = np.array([[0, 0, 0], [0, 2, 0], [3, 3, 0], [3, 5, 0]]) / 6
    return Atoms(symbols, scaled_positions=places, cell=[a, a * 3**0.5, 1]).repeat((12, 7, 1))


def _glass(atoms: Atoms, molten: float, kelvin: float, timestep: float) -> list[Atoms]:
    """Return a quenched melt, with its own energy minimum."""
    setup = f"""
        {start(atoms, POTENTIALS[" ".join(dict.fromkeys(atoms.symbols))])}
        timestep {timestep}
        velocity all create {2 * molten} 14 mom yes
        fix bath all nvt temp {molten} {molten} 0.1
        run 1000
        fix bath all nvt temp {molten / 2} {kelvin} 0.1
        run 5000
        fix bath all nvt temp {kelvin} {kelvin} 0.1
        run 1000
    """
    atoms = atoms.copy()
    atoms.positions = simulate(setup, 1, 1)[0].positions
    quench = "unfix bath\nminimize 0 1e-4 2000 20000"
    atoms.arrays["rest"] = simulate(setup + quench, 1, 1)[0].positions
    return [atoms]


def cases() -> dict[str, Case]:
    """Return the cases, by name."""
    found = {}
    right, mostly = "right >=0.8, wrong ==0", "right >=0.7, wrong <=1"

    def add(
        name: str, frames: Callable[[], list[Atoms]], want: str, *groups: int, **truth: Any
    ) -> None:
        found[name] = Case(frames, targets(want), "compounds", groups, **truth)

    add("glass_Si", partial(_glass, element("Si").repeat(5), 4500, 500, 0.002), "farther <=1.02")
    add("glass_CuZr", partial(_glass, _CUZR.repeat(8), 5000, 300, 0.002), "farther <=1.02")
    for name, atoms, bond, group in [
        ("calcite", _CALCITE.repeat((4, 4, 1)), ("C", "O", 1.6), 167),
        ("dry_ice", systems.MINERALS["dry ice"].repeat(4), ("C", "O", 1.5), 205),
    ]:
        add(name, partial(_rocked, atoms, bond, 8), "wrong ==0, torn ==0", group, bonds=[bond])
    bonds = [("C", "N", 1.7), ("C", "H", 1.3), ("N", "H", 1.3)]
    hosted = f"{right}, right_mobile >=0.7, vacancies_off ==0, interstitials_off ==0"
    add("tumbling", _tumbling, f"{hosted}, torn ==0", 221, bonds=bonds, mobile=["C", "N", "H"])
    add("superionic_AgI", _superionic, hosted, 229, mobile=["Ag"])
    for name, key, counts, kelvin, group in [
        ("GaN", "wurtzite GaN", (3, 2, 2), 1200, 186),
        ("Al2Cu", "θ-Al₂Cu", (2, 2, 2), 500, 140),
        ("Al3Ni", "Al₃Ni", (2, 2, 2), 300, 62),
    ]:
        run = partial(_small, key, counts, kelvin)
        add(f"small_{name}", run, mostly, group)
        add(f"averaged_{name}", partial(_means, run), "right >=0.7, wrong ==0", group)
    counted = PERFECT.replace("==0", "<=1", 3)
    for name, atoms, kelvin, group, counts in [
        ("cell_Fe", element("Fe").repeat(4), 0, 229, (1, 0, 0)),
        ("cell_Mg", element("Mg").repeat((4, 2, 3)), 0, 194, (1, 0, 0)),
        ("cell_MgO", _MGO.repeat(3), 0, 225, (1, 0, 0)),
        ("cell_Al", element("Al").repeat(3), 0, 225, (0, 1, 0)),
        ("cell_CuZr", _CUZR.repeat(4), 0, 221, (0, 0, 1)),
        ("Cu", element("Cu").repeat(10), 500, 225, (5, 4, 0)),
        ("W", element("W").repeat(12), 900, 229, (9, 3, 0)),
        ("Zr", element("Zr").repeat((13, 8, 8)), 400, 194, (4, 4, 0)),
        ("Ni3Al", _NI3AL.repeat(9), 800, 221, (6, 0, 10)),
        ("SiC", _SIC.repeat(7), 1000, 216, (7, 0, 5)),
    ]:
        defects = dict(zip(("vacancies", "interstitials", "antisites"), counts, strict=True))
        want = f"{right}, {counted}, named >=0.95, grains ==1" if kelvin else f"{right}, {PERFECT}"
        frames = partial(_damaged, atoms, kelvin, *counts)
        add(f"defects_{name}", frames, want, group, defects=defects)
    add("antiphase_Ni3Al", _antiphase, f"named >=0.98, {GROUPS}, {PERFECT}", 221)
    add("deficient_TiC", _deficient, f"{right}, vacant_off <=0.02", 225, vacant={"C": 0.15})
    metal = _layered(element("Cu").repeat((6, 6, 9)), 3 * 3.61, 1 / 2, "Cu", "Ni")
    add("superlattice_CuNi", partial(warmed, metal, 600, 5, 150), right, 123)
    oxide = _layered(systems.COMPOUNDS["SrTiO3"].repeat((5, 5, 10)), 5 * 3.905, 0.4, "Sr", "Ca")
    add("superlattice_oxide", partial(_shaken, oxide, 0.08), right, 123)
    slab, sheet = f"{right}, {PERFECT}", "wrong ==0, swing <=0.3"
    iron, aluminium = (
        bcc110("Fe", (10, 14, 8), 2.87, orthogonal=True),
        fcc111("Al", (10, 12, 7), 4.07, orthogonal=True),
    )
    add("slab_Fe", partial(_in_vacuum, iron, 700), slab, 229, 139, 69, 67)
    add("slab_Al", partial(_in_vacuum, aluminium, 400), slab, 225, 166, 164)
    add("layer_C", partial(_in_vacuum, _honeycomb("C4", 2.49), 600), sheet, 191)
    add("layer_BN", partial(_in_vacuum, _honeycomb("BNBN", 2.5), 300), sheet, 187)
    return found
