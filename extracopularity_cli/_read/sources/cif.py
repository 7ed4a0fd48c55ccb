"""CIF and mmCIF: a crystal's sites, multiplied by its symmetry."""

import re
from collections.abc import Iterator

import numpy as np

from extracopularity_core._frontend import Array, Floats, Ints, Notes, cell_from_parameters

from ..atoms.elements import site_element, symbol
from ..atoms.occupancy import ALTERNATES_DROPPED, FULL, minor_locations, note_partial
from ..snapshot import Snapshot, along_axes
from ..source import WholeSource
from .cif_sites import close_pairs, expand, group_shares, occupied
from .cif_syntax import Block, blocks, column, numbers
from .space_groups import symmetry_choices


def _cell(block: Block) -> tuple[Floats | None, Floats]:
    lengths = numbers([block.get(f"_cell_length_{axis}", ["?"])[0] for axis in "abc"])
    names = "alpha", "beta", "gamma"
    angles = numbers([block.get(f"_cell_angle_{name}", ["?"])[0] for name in names], 90)
    known = np.isfinite(lengths).all()
    return cell_from_parameters([*lengths, *angles]) if known else None, angles


def _turned(block: Block, cell: Floats) -> Floats:
    """Return the cell along the axes that the file states for its Cartesian coordinates."""
    for kind, power in (("cartn", 1), ("fract", -1)):
        tags = sorted(t for t in block if re.match(f"_atom_sites_{kind}_tran(sf)?_matrix", t))
        if (
            len(tags) == 9
            and np.isfinite(m := numbers([block[t][0] for t in tags])).all()
            and m.any()
        ):
            return along_axes(cell, np.linalg.matrix_power(m.reshape(3, 3), power).T)
    return cell


def _coordinates(block: Block, kind: str) -> Floats:
    columns = [numbers(block.get(f"_atom_site_{kind}_{axis}", [])) for axis in "xyz"]
    if len(set(map(len, columns))) > 1:
        raise ValueError("its atom sites lack a coordinate")
    return np.column_stack(columns)


def _likelier_origin(
    block: Block, expansions: list[tuple[Floats, Ints, Ints]], cell: Floats
) -> int:
    """Pick the origin that gives the stated multiplicities, or else the more room."""
    tags = "_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity"

    def merit(choice: int) -> tuple[bool, float, int]:
        fractions, sites, _ = expansions[choice]
        distances = close_pairs(fractions, cell, 4)[1]
        agrees = np.array_equal(np.bincount(sites), numbers(column(block, *tags)))
        return agrees, distances[distances > 1e-3].min(initial=4), choice

    return max(range(len(expansions)), key=merit)


def _type(stated: str, label: str, formula: str) -> str:
    """Return a site's element, or the type that the command's own CIF keeps in a dummy's label."""
    kept = re.fullmatch(r"X_([A-Za-z0-9]+)_\d+", label) if stated == "X" else None
    return kept[1] if kept else symbol(stated) or site_element(label, formula)


def _crystal(block: Block) -> Snapshot:
    cell, angles = _cell(block)
    sites = _coordinates(block, "fract")
    cartesian = not len(sites)
    sites = _coordinates(block, "cartn") if cartesian else sites

    def words(tag: str) -> list[str]:
        return block.get(f"_atom_site_{tag}", [""] * len(sites))

    stated = words("type_symbol")
    labels = [label or kind or "X" for label, kind in zip(words("label"), stated, strict=True)]
    formula = " ".join(column(block, "_chemical_formula_sum", "_atom_type_symbol"))
    types = np.array([_type(s, w, formula) for s, w in zip(stated, labels, strict=True)], str)
    occupancies = numbers(words("occupancy"), 1)
    occupancies = occupancies if occupancies.any() else occupancies + 1
    real = np.array(words("calc_flag")) != "dum"
    if (unplaced := real & np.isnan(sites).any(axis=1)).any():
        raise ValueError(f"its site {labels[unplaced.argmax()]} has no position")
    if cell is None:
        if not cartesian:
            raise ValueError("it has fractional coordinates, but not the three lengths of a cell")
        note_partial(occupancies, notes := Notes())
        return Snapshot(sites[real], None, types=types[real], notes=notes)
    sites = (sites @ np.linalg.inv(_turned(block, cell)) if cartesian else sites)[real]
    notes = Notes()
    expansions = [expand(sites, ops, cell) for ops in symmetry_choices(block, angles, notes)]
    choice = _likelier_origin(block, expansions, cell) if len(expansions) > 1 else 0
    if len(expansions) > 1:
        notes.add(
            "two origins",
            "the space group has two origins, and the file names neither; choice "
            f"{choice + 1} suits its sites better and is used",
        )
    fractions, which, operations = expansions[choice]
    which = np.flatnonzero(real)[which]
    assemblies, groups = words("disorder_assembly"), words("disorder_group")
    shares = group_shares(occupancies, assemblies, groups)
    # The images of a group with a negative number are alternatives to each other.
    pieces = [
        f"{assemblies[n]} {groups[n]} {op}" * groups[n].startswith("-")
        for n, op in zip(which, operations, strict=True)
    ]
    kept = occupied(fractions, cell, shares[which], types[which], operations, np.array(pieces))
    if len(partial := np.flatnonzero(real & (np.minimum(occupancies, shares) < FULL))):
        shown = ", ".join(f"{labels[n]} {occupancies[n]:g}" for n in partial[:4])
        notes.add(
            "partial sites",
            f"some sites have a partial occupancy ({shown}{', ...' * (len(partial) > 4)}): "
            f"{'the likeliest of each set of disorder groups is used, ' * any(groups)}each "
            "place that is at least half filled counts as one full atom, and "
            f"{(~kept).sum()} of {len(kept)} positions are left out",
        )
    elif len(set(types[which[kept]])) < len(set(types[which])):
        notes.add("shared sites", "different elements share a site, and only the first is kept")
    which = which[kept]
    snapshot = Snapshot(fractions[kept] @ cell, cell, types=types[which], notes=notes)
    if "_atom_site_occupancy" in block:
        snapshot.extras["Occupancy"] = occupancies[which]
    return snapshot


def _models(block: Block, whole: bool) -> Iterator[Snapshot]:
    """Yield the models of a macromolecule, which are read as a PDB file's are."""
    positions, cell = _coordinates(block, "cartn"), _cell(block)[0]
    cell = None if cell is None or np.allclose(cell, np.eye(3)) else _turned(block, cell)

    def words(*tags: str) -> Array:
        found = column(block, *(f"_atom_site_{tag}" for tag in tags))
        return np.array(found or [""] * len(positions), str)

    names, locations = words("auth_atom_id", "label_atom_id"), words("label_alt_id")
    types = np.array(list(map(symbol, words("type_symbol", "label_atom_id").tolist())), str)
    resids, models = words("auth_seq_id", "label_seq_id"), words("pdbx_pdb_model_num")
    residues = list(zip(words("auth_asym_id", "label_asym_id"), resids, strict=True))
    occupancies = numbers(words("occupancy").tolist(), 1)
    extras = {"name": names, "resname": words("auth_comp_id", "label_comp_id")}
    group = "".join(column(block, "_symmetry_space_group_name_h-m", "_space_group_name_h-m_alt"))
    for model in dict.fromkeys(models.tolist()):
        rows = models == model
        single = locations == ""
        split = np.flatnonzero(rows & ~single & (not whole))
        minor = minor_locations(
            [(residues[n], names[n], locations[n], occupancies[n]) for n in split]
        )
        rows[split[minor]] = False
        notes = Notes()
        if minor:
            notes.add("alternate locations", ALTERNATES_DROPPED % len(minor))
        note_partial(occupancies[rows & (single | (not minor))], notes)
        if cell is not None and group.replace(" ", "") not in ("", "P1") and not whole:
            notes.add(
                "group not applied",
                f"the space group {group} is not applied, so only the atoms that are listed are "
                "in the cell",
                group,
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
