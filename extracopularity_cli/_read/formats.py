"""The formats: how each is recognised, and what reads it."""

import re
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from .source import Options, Source
from .streams import open_text, plain_name


@dataclass(frozen=True)
class Format:
    """A row of the table."""

    title: str
    source: str
    """A class or function under `sources`, and after a space the library's name for the format."""
    suffixes: str = ""
    """Name endings. --format takes them too."""
    mark: str | None = None
    """A pattern for the start of the content, which counts for more than the name."""
    role: str = "whole"
    """Whether it is "whole", can also be a "topology", or has only "coordinates"."""
    paired: str | None = None
    """The source for a topology or a file that goes with one, if it is another."""
    needs: str | None = None
    """An optional package."""

    def open(self, path: Path, options: Options) -> Source:
        """Return the source of a file in this format."""
        if self.needs is not None and find_spec(self.needs) is None:
            raise ValueError(f"{self.title} files need the Python package {self.needs}; install it")
        name, _, code = ((options.paired and self.paired) or self.source).partition(" ")
        module, _, kind = name.partition(".")
        source: Source = getattr(import_module(f"{__package__}.sources.{module}"), kind)(
            path, options, code
        )
        return source


_OVITO, _ASE = "from_ovito.Pipeline ", "from_ase.Images "
_STRUCTURE, _FRAMES = "from_mdanalysis.Structure ", "from_mdanalysis.Trajectory "
_LINE, _NUMBER = r"[^\n]*\n", r"[ \t]*[-+]?[\d.]+(?:[ed][-+]?\d+)?(?![^\s!#])"
_VECTOR = f"(?:{_NUMBER}){{3}}{_LINE}"
_ANYWHERE = rf"(?:{_LINE})*?[ \t]*"
_CRYSTAL = (
    rf"{_LINE}{_NUMBER}{_LINE}(?:{_VECTOR}){{3}}(?:[ \t]*[a-z]{_LINE})*"
    r"(?:[ \t]*\d[\d \t]*(?:[!#a-z][^\n]*)?\n)+[ \t]*"
)
"""VASP's header, up to the line that says how positions are given. A blank one means direct."""

FORMATS = {
    "dump": Format(
        "LAMMPS dump",
        "lammps.Dump",
        "lammpstrj lammpsdump atom",
        r"\s*ITEM:|.\xff{7}DUMP\w+\x01\0{3}\x02",
        "topology",
    ),
    "data": Format(
        "LAMMPS data",
        "lammps.Data",
        "lmp",
        rf"(?={_ANYWHERE}\d+[ \t]+atoms\b){_ANYWHERE}[^\n]*(?:xlo[ \t]+xhi|avec)",
        "topology",
    ),
    "gro": Format("GRO", "gro_pdb.Gro", "gro", None, "topology"),
    "pdb": Format("PDB", "gro_pdb.Pdb", r"pdb ent xpdb pdb\d+", None, "topology"),
    "xdatcar": Format(
        "XDATCAR",
        "vasp.Xdatcar",
        "xdatcar",
        rf"(?:{_LINE}){{6,11}}[^\n]*configuration=|{_CRYSTAL}\n{_VECTOR}",
    ),
    "poscar": Format("POSCAR", "vasp.Poscar", "vasp poscar contcar", _CRYSTAL + "[sdck]"),
    "outcar": Format("OUTCAR", _ASE + "vasp-out", "outcar", r"\s*vasp\.\d"),
    "vasprun": Format("vasprun.xml", _ASE + "vasp-xml", "", r"\s*<\?xml[^>]*>\s*<modeling>"),
    "espresso-out": Format(
        "Quantum ESPRESSO output", _ASE + "espresso-out", "pwo", rf"{_ANYWHERE}Program PWSCF"
    ),
    "espresso-in": Format(
        "Quantum ESPRESSO input", "espresso.Input", "pwi", rf"{_ANYWHERE}&(?:system|control)\b"
    ),
    "dlpoly": Format(
        "DL_POLY",
        "dlpoly.Records",
        "config revcon history",
        rf"{_LINE}[ \t]*[012][ \t]+[0-7](?=\s){_LINE}"
        rf"(?:timestep|(?:{_VECTOR}){{3}}[ \t]*[a-z]{_LINE}{_VECTOR})",
        "topology",
    ),
    "cif": Format(
        "CIF",
        "cif.Blocks",
        "cif mmcif mcif pdbx",
        r"(?:[ \t]*(?:#[^\n]*)?\n)*[ \t]*data_\S*\s+(?:#[^\n]*\s+)*(?:_|loop_)",
        "topology",
    ),
    "traj": Format("ASE trajectory", _ASE + "traj", "", r"- of Ulm"),
    "runner": Format(
        "RuNNer", _ASE + "runnerdata", "", rf"\s*begin\b{_LINE}\s*(?:comment|lattice|atom) "
    ),
    "restart": Format(
        "Amber restart",
        "amber.Restart",
        "inpcrd rst7 rst restrt ncrst",
        rf"CDF.*AMBERRESTART|{_LINE} *\d+(?: +\S+){{0,2}} *\n" r"(?:[ \d-]{4}\.\d{7}){6} *\n",
        "coordinates",
    ),
    "mdcrd": Format(
        "Amber trajectory",
        "amber.Coordinates",
        "mdcrd trj crdbox",
        rf"{_LINE}(?:[ \d-]{{4}}\.\d{{3}}){{10}} *\n",
        "coordinates",
    ),
    "netcdf": Format(
        "NetCDF",
        "netcdf.Frames netcdf/amber",
        "nc ncdf",
        r"CDF[\x01\x02\x05]",
        "coordinates",
        _FRAMES + "NCDF",
    ),
    "xyz": Format(
        "XYZ",
        "xyz.Xyz",
        "xyz extxyz exyz",
        rf"\s*\d+[ \t]*\n{_LINE}[ \t]*\S+(?:[ \t]+\S+){{2}}",
        "topology",
    ),
    "table": Format("table", "table.Table", "csv tsv"),
    "gsd": Format("GSD", _OVITO + "gsd/hoomd", "gsd", None, "topology"),
    "xtc": Format("XTC", _FRAMES + "XTC", "xtc", r"\0\0\x07\xcb", "coordinates"),
    "trr": Format("TRR", _FRAMES + "TRR", "trr", r"\0\0\x07\xc9", "coordinates"),
    "dcd": Format("DCD", _FRAMES + "DCD", "dcd", r"T\0\0\0CORD", "coordinates"),
    "trz": Format("TRZ", _FRAMES + "TRZ", "trz", None, "coordinates"),
    "trc": Format("GROMOS trajectory", _FRAMES + "TRC", "trc", None, "coordinates"),
    "tng": Format("TNG", _FRAMES + "TNG", "tng", None, "coordinates", needs="pytng"),
    "h5md": Format("H5MD", _FRAMES + "H5MD", "h5md", None, "coordinates", needs="h5py"),
    "namdbin": Format("NAMD coordinates", _FRAMES + "NAMDBIN", "coor namdbin", None, "coordinates"),
    "tpr": Format("TPR", _STRUCTURE + "TPR", "tpr", None, "topology"),
    "psf": Format("PSF", _STRUCTURE + "PSF", "psf", r"PSF\b[^\n]*\s+\d+ !NTITLE", "topology"),
    "prmtop": Format(
        "Amber topology", "amber.Parameters TOP", "prmtop parm7", r"%VERSION", "topology"
    ),
    "itp": Format("GROMACS topology", _STRUCTURE + "ITP", "itp top", None, "topology"),
    "crd": Format("CHARMM coordinates", _STRUCTURE + "CRD", "crd", None, "topology"),
    "pqr": Format("PQR", _STRUCTURE + "PQR", "pqr", None, "topology"),
    "pdbqt": Format("PDBQT", _STRUCTURE + "PDBQT", "pdbqt", None, "topology"),
    "mol2": Format("MOL2", "from_ovito.mol2 mol2", "mol2", None, "topology", _STRUCTURE + "MOL2"),
    "tinker": Format("Tinker", _STRUCTURE + "ARC", "txyz arc", None, "topology"),
    "dms": Format("DMS", _STRUCTURE + "DMS", "dms", None, "topology"),
    "mmtf": Format("MMTF", _STRUCTURE + "MMTF", "mmtf", None, "topology"),
    "gamess": Format("GAMESS output", _STRUCTURE + "GMS", "gms", None, "topology"),
    "xml": Format("HOOMD or GALAMOST XML", _OVITO, "xml", None, "topology", _STRUCTURE + "XML"),
    "ovito": Format("one that OVITO detects", _OVITO, "", None, "topology"),
    "ase": Format("one that ASE detects", "from_ase.Detected", "", None, "topology"),
}
FALLBACKS = {"ovito": "ase", "ase": "table"}
"""What is tried next for a file that nothing marks."""
_NAME_FIRST = ("gro", "pdb", "tinker")
"""Their free text could pass for another format's mark."""
_IN_THE_NAME = {
    "xdatcar": "XDATCAR",
    "poscar": "POSCAR|CONTCAR",
    "outcar": "OUTCAR",
    "dlpoly": "CONFIG|REVCON|HISTORY",
}
_WORKBOOK = r"PK\x03\x04.*(?:xl/|\[Content_Types\]|opendocument)|\xd0\xcf\x11\xe0|PAR1|ARROW1"
_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers", ".pkl", ".mat")
SUPPORTED = f"the formats are {', '.join(list(FORMATS)[:-2])}, and OVITO's and ASE's (ovito, ase)"


def _with_suffix(suffix: str) -> str | None:
    for name, format in FORMATS.items():
        if suffix and re.fullmatch(format.suffixes.replace(" ", "|"), suffix):
            return name
    return None


def named_format(word: str) -> str:
    """Return the format that --format names, by its name, a suffix, or its library's word."""
    word = word.lower().lstrip(".")
    for name, format in FORMATS.items():
        library = format.source.partition(" ")[2].lower()
        if word and word in (name, library, format.title.lower().replace(" ", "-")):
            return name
    if found := _with_suffix(word):
        return found
    from .sources.from_ase import is_readable

    if is_readable(word):
        return "ase"
    raise ValueError(f"--format {word} is unknown; {SUPPORTED}")


def read_head(path: Path) -> str:
    """Return the start of a file, a character for each byte."""
    if path.exists() and not path.is_file():
        raise ValueError("it is a directory" if path.is_dir() else "it is not a regular file")
    with open_text(path) as stream:
        head = stream.read(8192)
    if not head.strip():
        raise ValueError("it is empty")
    return head.decode("latin-1").replace("\r\n", "\n")


def guess_format(path: Path, head: str) -> str:
    """Return a file's format, from its start and its name."""
    name = plain_name(path)
    named = _with_suffix(name.suffix[1:].lower())
    if re.match(_WORKBOOK, head, re.DOTALL) or (name.suffix.lower() in _SHEETS and "\0" in head):
        raise ValueError("it is a workbook or a data frame; save its table as CSV")
    if named in _NAME_FIRST and "\0" not in head and not head.startswith("ITEM:"):
        return named
    hinted = next((k for k, words in _IN_THE_NAME.items() if re.search(words, name.name)), None)
    if (named or hinted) in ("poscar", "xdatcar") and re.match(_CRYSTAL, head, re.IGNORECASE):
        # Only the name tells further frames from velocities.
        return "xdatcar" if "configuration=" in head else named or hinted or ""
    for key, format in FORMATS.items():
        if format.mark is not None and re.match(format.mark, head, re.IGNORECASE | re.DOTALL):
            return key
    if named == "xyz" and re.match(
        r"(?!\s*\d+[ \t]+[A-Za-z#])\s*[^\n]*?[^\s,;][ \t,;]+[^\s,;]", head
    ):
        return "table"  # a bare list of points, with no count
    return named or hinted or "ovito"
