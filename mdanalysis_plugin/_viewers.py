"""Scripts that open a PDB file in VMD or PyMOL, coloured by each frame's own B-factors.

Left to itself, VMD shows the first frame's in every frame, and PyMOL the last's. A script looks
for the file in its own folder, and failing that where the file was written.
"""

import os
import re
from pathlib import Path
from string import Template

import numpy as np

_SUFFIXES = {"vmd": ".vmd", "pymol": ".pml"}


class _Script(Template):
    delimiter = "@"


_VMD = _Script("""\
# Open with: vmd -e THIS_FILE
# The B-factors of each frame go into User, and User2 is 1 for the atoms that were evaluated.
proc extracopularity_open {name folder low high colors} {
    if {[encoding system] eq "iso8859-1"} {encoding system utf-8}
    # VMD does not tell a script its name after -e, but Linux does.
    if {[set script [info script]] eq "" && ![catch {open /proc/self/cmdline} file]} {
        set words [split [read $file] \\0]
        close $file
        if {[set n [lsearch -exact $words -e]] >= 0} {set script [lindex $words [incr n]]}
    }
    foreach folder [list [expr {$script eq "" ? $folder : [file dirname $script]}] $folder .] {
        if {[file exists [set path $folder/$name]]} break
    }
    set file [open [file normalize $path]]
    set mol [mol new [file normalize $path] type pdb waitfor all]
    set atoms [atomselect $mol all]
    set frame -1
    while {[gets $file line] >= 0} {
        switch -glob -- $line {
            MODEL* {set rows {}}
            ATOM* - HETATM* {
                lappend rows [list [string range $line 60 65] [string range $line 54 59]]
            }
            ENDMDL* {$atoms frame [incr frame]; $atoms set {user user2} $rows}
        }
    }
    close $file
    $atoms delete

    set first [colorinfo num]
    set count [expr {[colorinfo max] - $first}]
    display update off
    for {set n 0} {$n < $count} {incr n} {
        set rgb [lindex $colors [expr {$n * [llength $colors] / $count}]]
        color change rgb [expr {$first + $n}] {*}$rgb
    }
    display update on
    mol delrep 0 $mol
    foreach rep {0 1} {selection style coloring} {
        {user2 > 0} VDW User
        {user2 == 0} Points {ColorID 2}
    } {
        mol addrep $mol
        mol modselect $rep $mol $selection
        mol modstyle $rep $mol $style
        mol modcolor $rep $mol {*}$coloring
        mol selupdate $rep $mol on
        mol colupdate $rep $mol on
    }
    mol scaleminmax $mol 0 $low $high
    animate goto 0
    puts "The colours run from $low (purple) to $high (yellow)."
}
extracopularity_open @name @folder @low @high {@colors}
""")

_PYMOL = _Script("""\
# Open with: pymol THIS_FILE
python
def extracopularity_open(name, folder, low, high, colors):
    import os
    import pymol
    from pymol import cmd

    folders = os.path.dirname(getattr(pymol, "__script__", "")), folder
    paths = [os.path.join(folder, name) for folder in folders]
    with open(next(filter(os.path.exists, paths), paths[0])) as file:
        text = file.read()
    shown = cmd.get_unused_name("extracopularity", 0)
    cmd.read_pdbstr(text, shown, discrete=1)  # each state gets atoms of its own
    cells = [line[6:54] for line in text.splitlines() if line.startswith("CRYST1")]
    for state, cell in enumerate(cells, 1):
        numbers = map(float, (cell[:9], cell[9:18], cell[18:27], *cell[27:].split()))
        cmd.set_symmetry(shown, *numbers, "P 1", state=state)
    cmd.spectrum("b", colors, shown, low, high)
    cmd.show_as("spheres", shown + " and q > 0")
    cmd.color("gray50", shown + " and q < 0.5")
    cmd.ramp_new(shown + "_scale", "none", [low, high], colors.split())

extracopularity_open(@name, @folder, @low, @high, "@colors")
python end
""")


def script_name(pdb: str | os.PathLike[str], viewer: str | None) -> Path | None:
    """Return the absolute name of a viewer's script for a PDB file."""
    if viewer is None:
        return None
    if viewer not in tuple(_SUFFIXES):
        raise ValueError(f"script must be 'vmd', 'pymol' or None, not {viewer!r}")
    path = Path(os.path.abspath(pdb))
    if path.suffix.lower() in (".gz", ".bz2", _SUFFIXES[viewer]):
        raise ValueError(f"with a script, the PDB file's name cannot end in {path.suffix}")
    return path.with_suffix(_SUFFIXES[viewer])


def _tcl(text: str) -> str:
    """Return text as one word of Tcl, in which nothing is evaluated."""
    return '"' + re.sub(r"[^\w./ -]", lambda c: f"\\u{ord(c[0]):04x}", text, flags=re.ASCII) + '"'


def viewer_script(viewer: str, pdb: str | os.PathLike[str], limits: tuple[float, float]) -> str:
    """Return the script that shows a PDB file in viridis, from one of the `limits` to the other."""
    from matplotlib import colormaps

    path, vmd = Path(os.path.abspath(pdb)), viewer == "vmd"
    ramp = colormaps["viridis"](np.linspace(0, 1, 64 if vmd else 17))[:, :3]
    quoted = _tcl if vmd else ascii
    if vmd:
        colors = [f"{{{r:.3f} {g:.3f} {b:.3f}}}" for r, g, b in ramp]
    else:
        colors = ["0x" + bytes((255 * rgb).round().astype(np.uint8)).hex() for rgb in ramp]
    return (_VMD if vmd else _PYMOL).substitute(
        name=quoted(path.name),
        folder=quoted(path.parent.as_posix()),
        low=f"{limits[0]:.6g}",
        high=f"{limits[1]:.6g}",
        colors=" ".join(colors),
    )
