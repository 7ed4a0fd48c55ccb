"""The command's flags. Defaults of the science stay in the core: an absent flag is None."""

import argparse
import glob
import math
import os
import re
from typing import Any, NoReturn

_EXAMPLES = """\
examples:
  extracopularity analyze run.dump.gz --plot order.png
  extracopularity analyze hot.dump --denoise --identify      a crystal at any temperature
  extracopularity analyze run.dump --crystals                how much is crystal, and which
  extracopularity analyze oxide.cif --partials
  extracopularity analyze run.dump.gz -o order.dump          open the result in OVITO Basic
  extracopularity analyze particle.xyz --render cut.png --cut z
  extracopularity analyze run.dump.gz --frames ::10 --render melt.mp4
  extracopularity analyze water.gro water.xtc --select "name OW" --workers 4 --json
  extracopularity analyze colloids.csv --margin 15
  extracopularity analyze glass.xyz --pair-cutoffs "Cu-Cu=3.2,Cu-Zr=3.7,Zr-Zr=4.1"
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous in a later release.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)
        self.verbs: dict[str, Any] = {}

    def error(self, message: str) -> NoReturn:
        message += self._hint(message)
        self.exit(2, f"extracopularity: error: {message} (see {self.prog} --help)\n")

    def _hint(self, message: str) -> str:
        """Return the flag or choice that is like the one which `message` refuses."""
        from difflib import get_close_matches

        wrong = re.search(r"(?:unrecognized arguments:.*? -+|invalid choice: ')([\w-]+)", message)
        words = re.findall(r"[\w-]+", message.partition("(choose from")[2])
        for parser in (self, *self.verbs.values()):
            words += re.findall(r"(?m)(?:^  |, )(--[\w-]+)", parser.format_help())
        known = {word.lstrip("-"): word for word in reversed(words)}
        like = get_close_matches(wrong[1].lower(), known, 1) if wrong else []
        return "".join(f"; did you mean {known[word]}?" for word in like)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *args: Any, **kwargs: Any) -> None:
        from importlib.metadata import version

        print("extracopularity", version("extracopularity"))
        parser.exit()


class _Files(argparse.Action):
    """Expands each name that is no file, as Windows's shells do not."""

    def __call__(self, _: Any, args: argparse.Namespace, names: Any, *rest: Any) -> None:
        args.files = []
        for name in names:
            patterns = [] if os.path.exists(name) else [name.replace("[", "[[]"), name]
            args.files += sorted(next(filter(None, map(glob.glob, patterns)), [name]))


def _numbers(text: str, counts: tuple[int, ...], expected: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")
    return numbers


def _frames(text: str) -> int | slice:
    try:
        parts = [int(part) if part else None for part in text.split(":")]
        if len(parts) <= 3 and parts[2:] != [0]:
            return slice(*parts) if len(parts) > 1 else int(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a frame or START:STOP:STEP, not {text!r}")


def _pbc(text: str) -> tuple[bool, ...]:
    if text != "none" and not (text and set(text) <= set("xyz")):
        raise argparse.ArgumentTypeError(f"expected axes such as xy, or none, not {text!r}")
    return tuple(axis in text for axis in "xyz")


def _cell(text: str) -> list[float] | str:
    if os.path.isfile(text):
        return text
    expected = "2 or 3 lengths, 3 lengths and 3 angles, 3 vectors, or CP2K's cell file"
    return _numbers(text, (2, 3, 6, 9), expected)


def _scale(text: str) -> tuple[float, ...]:
    sizes = _numbers(text, (1, 2, 3), "a pixel's size along x, y and z")
    if min(sizes) <= 0:
        raise argparse.ArgumentTypeError(f"a pixel's size must be positive, not {text!r}")
    return tuple(sizes * 3 if len(sizes) == 1 else sizes)


def _direction(text: str) -> list[float]:
    if text.removeprefix("-") in ("x", "y", "z"):
        return [(axis == text[-1]) * (-1.0 if text[0] == "-" else 1.0) for axis in "xyz"]
    vector = _numbers(text, (3,), "x, y, z or a vector such as 1,1,0")
    if not any(vector):
        raise argparse.ArgumentTypeError("the direction must not be zero")
    return [x / math.hypot(*vector) for x in vector]


def _range(text: str) -> tuple[float, float]:
    low, high = _numbers(text.replace(":", " "), (2,), "LOW:HIGH")
    if low >= high:
        raise argparse.ArgumentTypeError("the range must start below its end")
    return low, high


def _size(text: str) -> tuple[int, int]:
    width, height = _numbers(text.replace("x", " "), (2,), "WIDTHxHEIGHT")
    if not (64 <= width <= 8192 and 64 <= height <= 8192):
        raise argparse.ArgumentTypeError("width and height must be from 64 to 8192 pixels")
    return int(width), int(height)


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) <= 1024):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 1024, not {text!r}")
    return int(text)


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        action=_Files,
        metavar="FILE",
        help="a structure, trajectory or table; several of one format in a row; "
        "or a topology and then its trajectories",
    )

    add = parser.add_argument_group("input").add_argument
    add("--frames", type=_frames, metavar="A:B:C", help="a frame or a Python slice (default: all)")
    add("--select", metavar="TEXT", help="MDAnalysis selection of the particles to analyse")
    add("--candidates", metavar="TEXT", help="who can be their neighbours (default: the same)")
    add(
        "--cell",
        type=_cell,
        metavar="A,B,C",
        help="replace the cell: 2, 3, 6 or 9 numbers, or CP2K's .cell file",
    )
    add(
        "--scale",
        type=_scale,
        metavar="X,Y,Z",
        help="a pixel's size; other lengths are in its unit",
    )
    add("--pbc", type=_pbc, metavar="AXES", help="replace the periodic axes: xyz, xy, ..., none")
    add("--dimensions", type=int, choices=(2, 3), help="force 2D (ignore z) or 3D")
    add("--atom-style", metavar="NAME", help="for a LAMMPS data file that does not state it")
    add("--format", metavar="NAME", help="replace the guess: dump, xyz, cif, poscar, table, ...")
    add(
        "--columns",
        metavar="x,y,z",
        help="a table's columns in order, such as id,type,x,y,_,frame; "
        "or by title or number, such as x=PosA,y=PosB,frame=5",
    )
    add("--margin", type=float, metavar="D", help="leave out particles within D of an open edge")

    add = parser.add_argument_group("warm frames and mixtures").add_argument
    add("--denoise", action="store_true", help="take thermal vibration out first; defects stay")
    add("--sweeps", type=int, metavar="N", help="length of the denoising (30)")
    add("--identify", action="store_true", help="name each particle's geometry: fcc, hcp, ...")
    add("--max-misfit", type=float, metavar="DEGREES", help="the most that still gets a name (3)")
    add("--crystals", action="store_true", help="find grains, clusters and their space groups")
    add("--min-angle", type=float, metavar="DEGREES", help="the least between two grains (5)")
    add("--partials", action="store_true", help="also each type among each type, in its own shell")
    add("--molecules", action="store_true", help="take molecules' centres of mass for particles")
    add("--masses", metavar="TEXT", help="for those centres: equal, or by type as in A=12,B=1")

    group = parser.add_argument_group("neighbours (default: within the first minimum of g(r))")
    add = group.add_mutually_exclusive_group().add_argument
    add("--cutoff", type=float, metavar="R", help="all particles closer than R")
    add(
        "--neighbors",
        choices=("auto", "pooled", "second", "rad", "sann", "voronoi", "bonds"),
        help="pooled: one cutoff for all frames; second: the first neighbours' own; "
        "a rule with no cutoff; or the file's own bonds",
    )
    add("--nearest", type=int, metavar="K", help="the K nearest particles")
    add("--pair-cutoffs", metavar="TEXT", help="a cutoff for each pair of types: A-A=3,A-B=3.5,...")
    add("--contact", type=float, metavar="FACTOR", help="closer than FACTOR times the radii's sum")
    add = group.add_argument
    add("--other-molecules", action="store_true", help="leave out bonds within a molecule")
    add("--face-threshold", type=float, metavar="SHARE", help="smallest Voronoi face (0.015)")
    add("--symmetric", action="store_true", help="keep only mutual neighbours")

    add = parser.add_argument_group("bond angle entropy and field").add_argument
    add("--estimator", choices=("kernel", "histogram", "exact"), help="default: kernel")
    add("--kernel-width", type=float, metavar="DEGREES", help="for kernel (2.5)")
    add("--no-snap", action="store_true", help="for kernel: do not round to attainable values")
    add("--bins", type=int, metavar="M", help="for histogram (19)")
    add("--tolerance", type=float, metavar="DEGREES", help="for exact (0.1)")
    add("--sigma", type=float, metavar="S", help="width of the field (the neighbour distance)")
    add("--no-normalize", action="store_true", help="field in bits per volume, not bits")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object instead of the summary")
    add("--verbose", action="count", default=0, help="say what each stage found; twice: and why")
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="per-particle results: .dump, .xyz, .csv (each also .gz), .npz or .pdb; "
        "a script that opens that PDB file: .vmd or .pml; "
        "or the largest grain's cell: .cif; may be repeated",
    )
    add(
        "--denoised-positions",
        action="store_true",
        help="write and draw those in place of the file's; implies --denoise",
    )
    add("--plot", metavar="FILE", help="distribution and time series: .png, .pdf or .svg")
    add("--plot-by", choices=("coordination", "type"), help="what to split the distribution by")
    add(
        "--liquid-model",
        action="store_true",
        help="fit the simple-liquid theory to the first frame's g(r), report it "
        "and add it to the plot; implies --estimator histogram",
    )

    add = parser.add_argument_group("rendering").add_argument
    add("--render", metavar="FILE", help="the first frame as .png, or all as .mp4, .avi or .gif")
    add(
        "--compare",
        metavar="FILE",
        help="the first frame as given and denoised, side by side: .png, .pdf or .svg; "
        "implies --denoise",
    )
    add(
        "--color",
        choices=("extracopularity", "field", "geometry", "grain", "orientation"),
        help="what to colour by",
    )
    add("--color-range", type=_range, metavar="LOW:HIGH", help="default: spans the data")
    add("--cut", type=_direction, metavar="AXIS", help="remove the half toward x, y, z or A,B,C")
    add("--cut-at", type=float, metavar="D", help="cut at this distance from the origin instead")
    add("--view", type=_direction, metavar="AXIS", help="look from there (default: at the cut)")
    add("--size", type=_size, metavar="WxH", help="in pixels (1000x800)")

    group = parser.add_argument_group("parallel work")
    group.add_argument("--threads", type=_count, metavar="N", help="threads for each frame")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=_count, metavar="N", help="processes that share the frames")
    add("--scheduler", metavar="ADDRESS", help="a running dask.distributed scheduler to use")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command."""
    about = "Measure how ordered each particle's surroundings are, in bits."
    parser = _Parser(prog="extracopularity", description=about, epilog=_EXAMPLES)
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parser.verbs = commands.choices
    _add_analyze(
        commands.add_parser(
            "analyze",
            help="analyse a structure or trajectory",
            description=about,
            usage="%(prog)s FILE [FILE ...] [options]",
            epilog=_EXAMPLES,
        )
    )
    about = "compute the paper's three tables, and draw two of its figures"
    reference = commands.add_parser("reference", help=about, description=about)
    reference.add_argument("--json", action="store_true", help="print the tables as JSON")
    reference.add_argument(
        "--plot", metavar="FILE", help="rectangle diagram and argon curve: .png, .pdf or .svg"
    )
    return parser
