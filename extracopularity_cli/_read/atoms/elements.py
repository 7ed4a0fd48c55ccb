"""An atom's element, guessed from its name only where that is safe."""

import re
from functools import lru_cache

from ase.data import atomic_masses, chemical_symbols

MASSES = dict(zip(chemical_symbols[1:99], atomic_masses[1:99].tolist(), strict=True))
"""The elements that anyone simulates. Heavier ones, such as Nh and Sg, look like atom names."""

COARSE_GRAINED = frozenset(("BB", "PO4", "NC3", "GL1"))
"""Names that give away a Martini model, whose other beads only look like atoms."""

_ORGANIC = "HCNOSP"
_CHARMM_IONS = {"SOD": "Na", "CLA": "Cl", "POT": "K", "CAL": "Ca", "CES": "Cs", "LIT": "Li"}
_NEVER_ORGANIC = re.compile("C[LU]|[NS]I|P[DT]")
_NO_ATOMS = ("OM", "SC")
"""A water model's charge site, and a coarse-grained side chain."""
_BIOMOLECULE = re.compile(
    "[NC]?(A(LA|RG|S[NPH])|CY[SXM2]|GL[NUYH]|H(I[SDEP].?|S[DEP])|ILE|LEU|LY[SN]|MET|PHE|PRO|SER"
    "|THR|TRP|TYR|VAL)|[DR]?[ACGTU][35]?|ADE|CYT|GUA|THY|URA|ACE|NME|HEM.?"
)


def symbol(label: str) -> str:
    """Return the element in a label such as Fe2+, CU1 or Cu_pv, or else the label."""
    letters = re.match(r"[A-Za-z]*", label)[0].capitalize()  # type: ignore[index]
    return letters if letters in MASSES else label


def site_element(label: str, formula: str) -> str:
    """Return the element of a crystal's site, such as Ow1 or CuA, or its label if in doubt."""
    letters = re.match(r"[A-Za-z]*", label)[0]  # type: ignore[index]
    present = set(map(symbol, re.findall("[A-Z][A-Za-z]?", formula)))
    if re.fullmatch("(?i)wat(er)?[a-z]?", letters) or (
        letters[:1] == "W" and "O" in present and "W" not in present
    ):
        return "O"
    # More small letters make a word, such as Vac or Tet, except after the usual ligands.
    start = re.match(r"[A-Z][a-z]?(?![a-z])|[HCNO](?=[a-z]{2}$)", letters)
    options = [letters.capitalize(), letters[:2] * (len(letters) == 3)]
    options += [start[0], start[0][0]] if start else []
    stated = [kind for kind in (*options, letters[:2].capitalize(), letters[:1]) if kind in present]
    return next((kind for kind in stated + options if kind in MASSES), label)


@lru_cache(1 << 14)
def guess_element(name: str, residue: str = "", alone: bool = False, mass: float = -1) -> str:
    """Return the element of a force field's atom, or "" if in doubt.

    `alone` says that it is its residue's only atom. A negative `mass` is unknown.
    """
    found = re.match(r"\d*([A-Za-z]+)", name)
    if found is None or mass == 0:
        return ""
    written = found[1]
    letters, whole = written.upper(), written.capitalize()
    for element in (_CHARMM_IONS.get(letters, ""), whole[:2], whole[0]):
        if element in MASSES and abs(MASSES[element] - mass) < 0.05:
            return element
    element = _by_name(written, residue, alone)
    # United atoms and heavy hydrogens move a few hydrogens' mass about, but no more.
    return element if element and (mass < 0 or abs(MASSES[element] - mass) < 7) else ""


def _by_name(written: str, residue: str, alone: bool) -> str:
    letters, whole = written.upper(), written.capitalize()
    organic = letters[0] if letters[0] in _ORGANIC and letters not in _NO_ATOMS else ""
    if _BIOMOLECULE.fullmatch(residue) and not (alone and residue == written):
        return organic
    if alone and letters in _CHARMM_IONS:
        return _CHARMM_IONS[letters]
    if whole in MASSES:
        plain = alone or written == whole or residue.upper() == letters
        sure = plain or letters[0] not in _ORGANIC or _NEVER_ORGANIC.match(letters)
        return whole if sure else ""
    return "" if _NEVER_ORGANIC.match(letters) or (alone and len(letters) > 2) else organic
