"""Draw the pictures of the tutorial and the gallery, by running the samples on those pages.

Run `python -m validation.pictures`. A frame missing from examples/gallery is simulated first.
"""

import re
import shlex
import sys
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from ase import Atoms
from ase.build import bulk
from PIL import Image

from extracopularity_cli import main as command

from .materials import MATERIALS
from .pages import DOCS
from .simulations import simulate, start
from .yardstick import microstructures
from .yardstick.building import POTENTIALS

EXAMPLES = DOCS.parent / "examples"
_SAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def _from_yardstick(name: str) -> Atoms:
    atoms: Atoms = microstructures.cases()[name].frames()[0]
    return atoms


def _glass() -> Atoms:
    """Return Cu64Zr36, melted and then quenched to 300 K."""
    atoms = bulk("Cu", "fcc", 4.1, cubic=True).repeat(7)
    atoms.symbols[1 + np.random.default_rng(0).permutation(len(atoms) - 1)[:494]] = "Zr"
    setup = f"""
        {start(atoms, POTENTIALS["Cu Zr"])}
        timestep 0.004
        velocity all create 4000 5 mom yes
        fix bath all npt temp 2500 2500 0.1 iso 0 0 1
        run 1500
        fix bath all npt temp 1200 600 0.1 iso 0 0 1
        run 14000
        fix bath all npt temp 300 300 0.1 iso 0 0 1
        run 1000
    """
    frame = simulate(setup, 1, 1)[0]
    return Atoms(atoms.symbols, frame.positions, cell=frame.cell, pbc=True)


def _ice_in_water() -> Atoms:
    """Return mW ice, stacked hexagonally and then cubically, of which the ends were melted."""
    stacking = "ABABABABABCABCAB"
    sheet = np.array([[0, 0, 0], [0, 0, 0.75], [0.5, 0.5, 0], [0.5, 0.5, 0.75]])
    layers = [sheet + np.array([0, "ABC".index(place) / 3, n]) for n, place in enumerate(stacking)]
    cell = np.array([4.42, 4.42 * 3**0.5, 3.61 * len(stacking)])
    sites = np.vstack(layers) / [1, 1, len(stacking)] * cell
    ice = Atoms(["O"] * len(sites), sites, cell=cell, pbc=True).repeat((5, 6, 1))
    setup = f"""
        {start(ice, MATERIALS["ice (mW)"].potential)}
        timestep 0.008
        region middle block INF INF INF INF 14 50 side out
        group melt region middle
        velocity melt create 900 3 mom yes
        fix bath melt nvt temp 600 600 0.2
        run 600
        unfix bath
        fix bath all langevin 270 270 0.5 4 zero yes
        fix move all nph z 0 0 4
        run 1200
    """
    frame = simulate(setup, 1, 1)[0]
    return Atoms(ice.symbols, frame.positions, cell=frame.cell, pbc=True)


def _colloids() -> Atoms:
    """Return discs with a screened repulsion, a short time after they froze in a plane."""
    setup = """
        dimension 2
        region cell block 0 40 0 40 -0.5 0.5
        create_box 1 cell
        create_atoms 1 random 1600 7 NULL
        mass 1 1
        pair_style yukawa 3 2.5
        pair_coeff 1 1 1500
        neigh_modify delay 0 every 1
        fix flat all enforce2d
        minimize 0 1e-2 30 100
        unfix flat
        fix move all nve
        fix bath all langevin 0.5 0.5 0.2 8 zero yes
        fix flat all enforce2d
        run 1500
    """
    return Atoms(positions=simulate(setup, 1, 1)[0].positions)


FRAMES: dict[str, Callable[[], Atoms]] = {
    "twin.xyz.gz": partial(_from_yardstick, "twin2_Zr"),
    "nucleus.xyz.gz": partial(_from_yardstick, "nuclei_Ag"),
    "polycrystal.xyz.gz": partial(_from_yardstick, "polycrystal_Fe"),
    "deformed.xyz.gz": partial(_from_yardstick, "deformed_Ag"),
    "precipitate.xyz.gz": partial(_from_yardstick, "precipitate_Ni"),
    "glass.xyz.gz": _glass,
    "ice.xyz.gz": _ice_in_water,
    "colloids.csv": _colloids,
}


def write_frame(path: Path, atoms: Atoms) -> None:
    """Write positions to two decimals, which keeps the file small."""
    if path.suffix == ".csv":
        np.savetxt(path, atoms.positions[:, :2], "%.2f", ",", header="x,y", comments="")
        return
    lattice = " ".join(f"{x:.3f}" for x in atoms.cell[:].ravel())
    head = f'{len(atoms)}\nLattice="{lattice}" Properties=species:S:1:pos:R:3 pbc="T T T"'
    rows = np.column_stack([list(atoms.symbols), np.char.mod("%.2f", atoms.positions)])
    np.savetxt(path, rows, "%s", header=head, comments="")


def draw(page: str) -> None:
    """Run a page's samples, and keep the pictures that it shows, in few colours."""
    text = (DOCS / f"{page}.md").read_text("utf-8")
    names: dict[str, Any] = {}
    (DOCS / "figures" / page).mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        Path("examples").symlink_to(EXAMPLES)
        for language, code in _SAMPLE.findall(text):
            if language == "python":
                exec(code, names)
            elif command(shlex.split(code.splitlines()[0])[2:]):
                raise SystemExit(f"this sample failed: {code}")
        for name in re.findall(rf"\(figures/{page}/(.+?)\)", text):
            picture = Image.open(name).convert("RGB")
            picture.thumbnail((800, 480))
            few = picture.quantize(160, Image.Quantize.MAXCOVERAGE, 3)
            few.save(DOCS / "figures" / page / name, optimize=True)


if __name__ == "__main__":
    for file, build in FRAMES.items():
        if not (target := EXAMPLES / "gallery" / file).exists():
            write_frame(target, build())
    for page in sys.argv[1:] or ("tutorial", "gallery"):
        draw(page)
