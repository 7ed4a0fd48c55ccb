"""CIF and mmCIF: a crystal's sites, multiplied by its symmetry."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from extracopularity_core._frontend import Array, Floats, Ints, cell_from_parameters

from ..atoms.elements import MASSES, symbol
from ..atoms.occupancy import ALTERNATES_DROPPED, FULL, minor_locations, partial_note
from ..snapshot import Snapshot
from ..source import WholeSource
from .cif_syntax import Block, blocks, column, numbers
from .space_groups import Operations, symmetry_choices

_SAME, _SPLIT = 0.4, 1.2
"""In Å: images of a site this close are one atom, and partial sites this close may be."""


def _cell(block: Block) -> tuple[Floats | None, Floats]:
    lengths = numbers([block.get(f"_cell_length_{axis}", ["?"])[0] for axis in "abc"])
    names = "alpha", "beta", "gamma"
    angles = numbers([block.get(f"_cell_angle_{name}", ["?"])[0] for name in names], 90)
    known = np.isfinite(lengths).all()
    return cell_from_parameters([*lengths, *angles]) if known else None, angles


def _coordinates(block: Block, kind: str) -> Floats:
    columns = [numbers(block.get(f"_atom_site_{kind}_{axis}", [])) for axis in "xyz"]
    if len(set(map(len, columns))) > 1:
        raise ValueError("its atom sites lack a coordinate")
    return np.column_stack(columns)


def _close_pairs(fractions: Floats, cell: Floats, reach: float) -> tuple[Ints, Floats]:
    """Return the pairs of points within a distance, and their distances."""
    tree = cKDTree(fractions % 1 % 1, boxsize=1)
    pairs = tree.query_pairs(reach * np.linalg.norm(np.linalg.inv(cell), 2), output_type="ndarray")
    steps = fractions[pairs[:, 1]] - fractions[pairs[:, 0]]
    distances = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=1)
    return pairs[distances < reach], distances[distances < reach]


def _expand(sites: Floats, operations: Operations, cell: Floats) -> tuple[Floats, Ints]:
    """Return every image of the sites once, and the site of each."""
    rotations, shifts = operations
    if len(shifts) == 1:
        return sites @ rotations[0].T + shifts, np.arange(len(sites))
    tolerance = min(_SAME, 0.05 * np.linalg.norm(cell, axis=1).min())
    orbits = []
    for site in sites:
        steps = rotations @ site + shifts - site
        steps -= np.rint(steps)
        # A special position such as 0.333 is put exactly in its place.
        site = site + steps[np.linalg.norm(steps @ cell, axis=1) < tolerance].mean(axis=0)
        images = (rotations @ site + shifts) % 1
        repeats = _close_pairs(images, cell, tolerance)[0][:, 1]
        orbits.append(np.delete(images, repeats, axis=0))
    return np.concatenate(orbits), np.repeat(np.arange(len(sites)), list(map(len, orbits)))


def _likelier_origin(
    expansions: list[tuple[Floats, Ints]], multiplicities: Floats, cell: Floats
) -> int:
    """Pick the origin that gives the stated multiplicities, or else the more room."""

    def merit(choice: int) -> tuple[bool, float]:
        fractions, sites = expansions[choice]
        distances = _close_pairs(fractions, cell, 4)[1]
        agrees = np.array_equal(np.bincount(sites), multiplicities)
        return agrees, distances[distances > 1e-3].min(initial=4)

    return max(range(len(expansions)), key=merit)


def _occupied(fractions: Floats, occupancies: Floats, cell: Floats) -> Array:
    """Mark one atom for each place that is filled at least half of the time."""
    kept, shares = np.ones(len(fractions), bool), occupancies.copy()
    same = min(0.05, 0.005 * np.linalg.norm(cell, axis=1).min())
    pairs, distances = _close_pairs(fractions, cell, _SPLIT if shares.min() < FULL else same)
    for n in np.argsort(distances, kind="stable"):
        major, minor = sorted(pairs[n], key=lambda atom: -occupancies[atom])
        rivals = shares[major] + shares[minor] < 1.05 or distances[n] < same
        if kept[major] and kept[minor] and rivals:
            kept[minor], shares[major] = False, shares[major] + shares[minor]
    likely = kept & (shares > 0.495)
    return likely if likely.any() else kept


def _site_element(label: str, stated: bool) -> str:
    if stated or symbol(label) in MASSES:
        return symbol(label)
    found = re.match(r"[A-Z][a-z]?", label)  # such as Ow1 or CuA
    options = [found[0], found[0][0]] if found else []
    return next((option for option in options if option in MASSES), label)


def _crystal(block: Block) -> Snapshot:
    cell, angles = _cell(block)
    sites = _coordinates(block, "fract")
    cartesian = not len(sites)
    sites = _coordinates(block, "cartn") if cartesian else sites
    stated = column(block, "_atom_site_type_symbol")
    labels = column(block, "_atom_site_label") or stated or ["X"] * len(sites)
    types = np.array([_site_element(word, bool(stated)) for word in stated or labels], str)
    occupancies = numbers(block.get("_atom_site_occupancy", ["1"] * len(sites)), 1)
    occupancies = occupancies if occupancies.any() else occupancies + 1
    real = np.array(block.get("_atom_site_calc_flag", [""] * len(sites))) != "dum"
    if (unplaced := real & np.isnan(sites).any(axis=1)).any():
        raise ValueError(f"its site {labels[unplaced.argmax()]} has no position")
    if cell is None:
        if not cartesian:
            raise ValueError("it has fractional coordinates, but not the three lengths of a cell")
        return Snapshot(sites[real], None, types=types[real], notes=partial_note(occupancies))
    sites = (sites @ np.linalg.inv(cell) if cartesian else sites)[real]
    group, choices = symmetry_choices(block, angles)
    expansions = [_expand(sites, operations, cell) for operations in choices]
    notes, choice = [], 0
    if group == "none":
        notes.append("the file gives no symmetry, so its sites are taken for the whole cell")
    if len(choices) > 1:
        tags = "_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity"
        choice = _likelier_origin(expansions, numbers(column(block, *tags)), cell)
        notes.append(
            f"the space group {group} has two origins, and the file names neither; choice "
            f"{2 - choice} suits its sites better and is used"
        )
    fractions, which = expansions[choice]
    which = np.flatnonzero(real)[which]
    kept = _occupied(fractions, occupancies[which], cell)
    if len(partial := np.flatnonzero(real & (occupancies < FULL))):
        shown = ", ".join(f"{labels[n]} {occupancies[n]:g}" for n in partial[:4])
        notes.append(
            f"some sites have a partial occupancy ({shown}{', ...' * (len(partial) > 4)}): each "
            "place that is at least half filled counts as one full atom, and "
            f"{(~kept).sum()} of {len(kept)} positions are left out"
        )
    elif len(set(types[which[kept]])) < len(set(types[which])):
        notes.append("different elements share a site, and only the first is kept")
    which = which[kept]
    snapshot = Snapshot(fractions[kept] @ cell, cell, types=types[which], notes=notes)
    if "_atom_site_occupancy" in block:
        snapshot.extras["Occupancy"] = occupancies[which]
    return snapshot


def _models(block: Block, whole: bool) -> Iterator[Snapshot]:
    """Yield the models of a macromolecule, which are read as a PDB file's are."""
    positions, cell = _coordinates(block, "cartn"), _cell(block)[0]
    cell = None if cell is None or np.allclose(cell, np.eye(3)) else cell

    def words(*tags: str, default: str = "") -> Array:
        found = column(block, *(f"_atom_site_{tag}" for tag in tags))
        return np.array(found or [default] * len(positions), str)

    names, locations = words("auth_atom_id", "label_atom_id"), words("label_alt_id", default=".")
    types = np.array(list(map(symbol, words("type_symbol", "label_atom_id").tolist())), str)
    resids, models = words("auth_seq_id", "label_seq_id"), words("pdbx_pdb_model_num")
    residues = list(zip(words("auth_asym_id", "label_asym_id"), resids, strict=True))
    occupancies = numbers(words("occupancy", default="1").tolist(), 1)
    extras = {"name": names, "resname": words("auth_comp_id", "label_comp_id")}
    group = "".join(column(block, "_symmetry_space_group_name_h-m", "_space_group_name_h-m_alt"))
    for model in dict.fromkeys(models.tolist()):
        rows = models == model
        single = np.isin(locations, [".", "?"])
        split = np.flatnonzero(rows & ~single & (not whole))
        minor = minor_locations(
            [(residues[n], names[n], locations[n], occupancies[n]) for n in split]
        )
        rows[split[minor]] = False
        notes = [ALTERNATES_DROPPED % len(minor)] * bool(minor)
        notes += partial_note(occupancies[rows & (single | (not minor))])
        if cell is not None and group.replace(" ", "") not in ("", "P1") and not whole:
            notes.append(
                f"the space group {group} is not applied, so only the atoms that are listed are "
                "in the cell"
            )
        kept = {key: values[rows] for key, values in {**extras, "Occupancy": occupancies}.items()}
        yield Snapshot(positions[rows], cell, types=types[rows], extras=kept, notes=notes)


class Blocks(WholeSource):
    """Each data block with atoms is a frame."""

    def load(self) -> Iterator[Snapshot]:
        for block in blocks(self.content().decode()):
            if "_atom_site_cartn_x" in block and "_atom_site_label_comp_id" in block:
                yield from _models(block, self.options.paired)
            elif column(block, "_atom_site_fract_x", "_atom_site_cartn_x"):
                yield _crystal(block)
