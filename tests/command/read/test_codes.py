"""The files of VASP, Quantum ESPRESSO, DL_POLY and Amber."""

import ase.io
import formats
import numpy as np
import pytest
from formats import assert_is, write
from scipy.io import netcdf_file
from systems import cubic

FRAMES = [cubic(counts=2, noise=0.1, seed=seed)[0].round(3) for seed in range(3)]
POSITIONS, CELL = FRAMES[0], np.array([[7.2, 0, 0], [3.6, 7.2, 0], [0, 3.6, 7.2]])
FRACTIONS, BOHR = POSITIONS @ np.linalg.inv(CELL), 0.529177210903


def rows(array, before="", after=""):
    return "".join(before + " ".join(f"{x:.9f}" for x in row) + after + "\n" for row in array)


def assert_are(report, frames, cell=CELL):
    assert len(report["frames"]) == len(frames)
    for found, positions in zip(report["frames"], frames, strict=True):
        assert_is(found, positions, cell)


SCALES = np.array([2, 3, 4])
DIRECT = f"Direct\n{rows(FRACTIONS)}"
POSCARS = {
    "three scales": f"t\n2 3 4\n{rows(CELL / SCALES)}Cu\n32\nCart\n{rows(POSITIONS / SCALES)}",
    "volume": f"t\n{-(7.2**3)}\n{rows(CELL / 5)}Cu\n32\n{DIRECT}",
    "comments": f"t\n1 ! scale\n{rows(CELL, after=' # v')}Cu ! 1 kind\n32 ! atoms\n{DIRECT}",
    "potentials": f"t\n1\n{rows(CELL)}Cu_pv/1a2b Cu/3c4d\n16 16\n{DIRECT}",
    "version 4": f"Cu\n1\n{rows(CELL)}32\n{DIRECT}",
    "selective": f"\n1\n{rows(CELL)}Cu\n32\nSel\nd\n{rows(FRACTIONS, after=' T F T Cu')}",
    "lattice velocities": f"t\n1\n{rows(CELL)}Cu\n32\n{DIRECT}Lattice velocities and vectors\n1\n"
    f"{rows(CELL / 99)}{rows(CELL)}\n{rows(FRACTIONS)}\n1\n2.0\n0.1 0.2 0.3 0.4\n{rows(FRACTIONS)}",
    "density": f"t\n1\n{rows(CELL)}Cu\n32\n{DIRECT}\n2 2 2\n0.1 0.2 0.3 0.4 0.5\n0.6 0.7 0.8\n",
}


@pytest.mark.parametrize("form", POSCARS)
def test_poscar(analyze, form):
    assert_are(analyze(write("structure", POSCARS[form]), "--select", "element Cu"), FRAMES[:1])


def test_poscars_end_to_end_without_elements_or_cut_short(analyze, refused):
    text = POSCARS["version 4"].replace("Cu", "beads")
    report = analyze(write("POSCAR", text * 2))
    assert report["composition"] == {"1": 32}
    assert_are(report, [POSITIONS] * 2)
    assert "ends inside" in refused(write("POSCAR", text[:-200]))


def test_xdatcar_with_touching_numbers(analyze):
    text = formats.xdatcar(POSITIONS - CELL.sum(axis=0) * 2, CELL).replace(" -", "-")
    assert_are(analyze(write("XDATCAR", text * 2)), [POSITIONS] * 2)


@pytest.mark.parametrize("title", ["Cu", "", "1.5 K"])
@pytest.mark.parametrize("mode", ["Direct configuration= 1", "", "Direct", "Cartesian"])
@pytest.mark.parametrize("repeated", [False, True])
def test_xdatcar_titles_and_separators(analyze, title, mode, repeated):
    header = f"{title}\n1\n{rows(CELL)}Cu Zr\n30 2\n"
    matrix = np.eye(3) if mode == "Cartesian" else np.linalg.inv(CELL)
    frames = (
        f"{header * (repeated or not n)}{mode}\n{rows(p @ matrix)}" for n, p in enumerate(FRAMES)
    )
    report = analyze(write("run.XDATCAR", "".join(frames)))
    assert (report["warnings"], report["composition"]) == ([], {"Cu": 30, "Zr": 2})
    assert_are(report, FRAMES)


def test_a_poscars_velocities_are_no_frame(analyze):
    text = f"t\n1\n{rows(CELL)}Cu\n32\n\n{rows(FRACTIONS)}\n{rows(FRACTIONS / 99)}"
    assert_are(analyze(write("CONTCAR", text)), FRAMES[:1])


def outcar():
    text = " vasp.6.4.2\n" + " POTCAR:    PAW_PBE Cu_pv 06Sep2000\n" * 2
    text += "   ions per type =   32\n   ISPIN  =  1\n"
    for positions in FRAMES:
        text += f"-- Iteration 1( 1) --\n  direct lattice vectors\n{rows(CELL, after=' 0 0 0')}"
        text += (
            f" POSITION{' ' * 39}TOTAL-FORCE (eV/Angst)\n ---\n{rows(positions, after=' 0 0 0')}"
        )
        text += "  FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)\n ---\n"
        text += "  free  energy   TOTEN  = -1.0 eV\n\n"
        text += "  energy  without entropy= -1.0  energy(sigma->0) = -1.0\n"
    return text


def vasprun():
    def structure(positions, name=""):
        fractions = rows(positions @ np.linalg.inv(CELL), "<v>", "</v>")
        basis = f'<crystal><varray name="basis">{rows(CELL, "<v>", "</v>")}</varray></crystal>'
        return f'<structure{name}>{basis}<varray name="positions">{fractions}</varray></structure>'

    energy = '<energy><i name="e_fr_energy">-1</i><i name="e_0_energy">-1</i></energy>'
    text = '<?xml version="1.0"?>\n<modeling>\n<kpoints></kpoints><parameters></parameters>'
    text += f'<atominfo><array name="atoms"><set>{"<rc><c>Cu</c></rc>" * 32}</set></array>'
    text += "</atominfo>" + structure(POSITIONS, ' name="initialpos"')
    for positions in FRAMES:
        text += (
            f"<calculation><scstep>{energy}</scstep>{structure(positions)}{energy}</calculation>"
        )
    return text + "</modeling>\n"


@pytest.mark.parametrize(("name", "make"), [("OUTCAR", outcar), ("vasprun.xml", vasprun)])
def test_vasp_outputs_whole_and_cut_short(analyze, name, make):
    report = analyze(write(name, make()))
    assert (report["warnings"], report["composition"]) == ([], {"Cu": 32})
    assert_are(report, FRAMES)
    report = analyze(write("unfinished", make()[:-600]))
    assert_are(report, FRAMES[:2])
    assert "truncated" in report["warnings"][0]


def test_ase_trajectory(analyze):
    ase.io.write("a.traj", [ase.Atoms("Cu32", p, cell=CELL, pbc=True) for p in FRAMES])
    assert_are(analyze("a.traj"), FRAMES)


def pw_input(system, cell, unit, positions):
    return (
        f"&control\n/\n&SYSTEM\n nat={len(positions)}, ntyp=1, {system} ! a remark\n/\n"
        f"ATOMIC_SPECIES\nCu1 63.5 Cu.upf\n{cell}ATOMIC_POSITIONS {unit}\n{rows(positions, 'Cu1 ')}"
    )


@pytest.mark.parametrize(
    ("unit", "positions"),
    [
        ("alat", POSITIONS / 7.2),
        ("", POSITIONS / 7.2),
        ("{bohr}", POSITIONS / BOHR),
        ("(angstrom)", POSITIONS),
        ("crystal", FRACTIONS),
    ],
)
@pytest.mark.parametrize(
    ("system", "card", "scale"),
    [
        ("", "angstrom", 1),
        ("", "{bohr}", BOHR),
        ("", "", BOHR),
        ("A=7.2d0", "alat", 7.2),
        (f"celldm(1)={7.2 / BOHR}", "", 7.2),
    ],
)
def test_espresso_units(analyze, system, card, scale, unit, positions):
    cell = f"cell_parameters {card}\n{rows(CELL / scale)}"
    report = analyze(write("pw.in", pw_input(f"ibrav=0, {system}", cell, unit, positions)))
    assert report["composition"] == {"Cu": 32}
    assert_are(report, FRAMES[:1])


@pytest.mark.parametrize(
    ("system", "mean", "volume"),
    [
        ("ibrav=1", 3.185, 1),
        *((f"ibrav={n}, B=4, C=4", 4.221, 1 / 4) for n in (2, 10)),
        *((f"ibrav={n}, B=4, C=4", 4.053, 1 / 2) for n in (3, -3, 7, 11)),
        *((f"ibrav={n}, cosAB=0.5", 4.221, 0.5**0.5) for n in (5, -5)),
        *((f"ibrav={n}, B=4, C={8**0.5}", 3.185, 8**-0.5) for n in (9, -9, -13)),
        (f"ibrav=13, B={8**0.5}, C=4", 3.185, 8**-0.5),
        ("ibrav=14, B=4, C=4, cosAB=0.5, cosAC=0.5, cosBC=0.5", 4.221, 0.5**0.5),
    ],
)
def test_espresso_lattices(analyze, system, mean, volume):
    text = pw_input(f"A=4, {system}", "", "crystal", np.zeros((1, 3)))
    (frame,) = analyze(write("a.pwi", text))["frames"]
    assert frame["mean"] == pytest.approx(mean, abs=0.001)
    assert np.linalg.det(frame["cell"]) == pytest.approx(64 * volume)


@pytest.mark.parametrize(
    "system",
    [
        "ibrav=6, celldm=8, 0, 2",
        "ibrav=6, celldm(1)=8.d0,,2",
        "celldm(1:3) = 8 0 2, ibrav=6",
        "ibrav=8, CELLDM=8, celldm( 2 )=1, 2, 3*0., input_dft='a/b'",
    ],
)
def test_espresso_arrays(analyze, system):
    (frame,) = analyze(write("a.pwi", pw_input(system, "", "", np.zeros((1, 3)))))["frames"]
    np.testing.assert_allclose(frame["cell"], np.diag([8, 8, 16]) * BOHR, atol=1e-9)


@pytest.mark.parametrize(
    "row", ["1/2/2 1/2*1/2 1/4", "1-3/4 1/2-1/8-1/8 -3/4+1", "2^(-2) (1+1)/8 2.5d-1 0 0 1"]
)
def test_espresso_arithmetic(analyze, row):
    text = pw_input("ibrav=2, A=5.4, nat=2", "", "alat", np.zeros((1, 3))) + f"Cu1 {row}\n"
    assert analyze(write("a.pwi", text))["frames"][0]["mean"] == pytest.approx(2.585, abs=0.001)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Cu1 0.000000000", "Cu1 1/0", "expected a number"),
        ("Cu1 0.000000000", "Cu1 sqrt(2)", "expected a number"),
        ("nat=2", "nat=1", "more than the 1 rows"),
        ("nat=2", "nat=3", "ends inside"),
        ("A=4", "", "neither celldm(1) nor A"),
        ("crystal", "nm", "no unit"),
    ],
)
def test_espresso_refusals(refused, old, new, cause):
    text = pw_input(
        "ibrav=0, A=4", f"CELL_PARAMETERS alat\n{rows(np.eye(3))}", "crystal", np.eye(3)[1:] / 2
    )
    assert cause in refused(write("a.pwi", text.replace(old, new)))


def test_espresso_output(analyze):
    result = "     End of self-consistent calculation\n\n!    total energy  =  -1.0 Ry\n"
    text = "\n     Program PWSCF v.7.2\n     number of atoms/cell = 32\n"
    text += (
        f"     celldm(1)=  {7.2 / BOHR}\n     crystal axes:\n{rows(CELL / 7.2, 'a(1) = ( ', ' )')}"
    )
    text += "  site n.  atom  positions (alat units)\n"
    text += rows(POSITIONS / 7.2, "  1  Cu  tau(  1) = (  ", "  )") + result
    text += f"ATOMIC_POSITIONS (bohr)\n{rows(FRAMES[1] / BOHR, 'Cu ')}{result}"
    text += f"CELL_PARAMETERS (alat= {14.4 / BOHR})\n{rows(CELL / 7.2)}\n"
    text += f"ATOMIC_POSITIONS (crystal)\n{rows(FRACTIONS, 'Cu ')}{result}"
    first, second, third = analyze(write("relax.out", text))["frames"]
    assert_is(first, POSITIONS, CELL)
    assert_is(second, FRAMES[1], CELL)
    assert_is(third, 2 * POSITIONS, 2 * CELL)


def records(positions, level, after=""):
    return "".join(
        f"OW {n + 1}{after}\n" + rows([p] * (level + 1)) for n, p in enumerate(positions)
    )


@pytest.mark.parametrize(
    ("keys", "cell", "pbc"),
    [
        ("0 3", CELL, True),
        ("2 3 32", CELL, True),
        ("1 3 2000 0.005", CELL, True),
        ("0 3 32 -3.7D+02", CELL, True),
        ("2 3 32 5000 1.0E-03 5.0", CELL, True),
        ("0 3 ! 3 is any cell", CELL, True),
        ("0 0", None, False),
        ("0 6", CELL, (True, True, False)),
    ],
)
def test_dlpoly_config(analyze, keys, cell, pbc):
    box = "" if cell is None else rows(cell)
    path = write("REVCON", f"a title\n{keys}\n{box}{records(POSITIONS, int(keys[0]))}")
    assert_is(analyze(path, "--select", "name OW")["frames"][0], POSITIONS, cell, pbc=pbc)


@pytest.mark.parametrize(
    ("boundary", "box", "mean"), [(4, [4, 4, 4], 4.053), (5, [4, 4, 32**0.5], 4.221)]
)
def test_dlpoly_polyhedra(analyze, boundary, box, mean):
    path = write("CONFIG", f"t\n0 {boundary}\n{rows(np.diag(box))}{records([[0, 0, 0]], 0)}")
    assert analyze(path)["frames"][0]["mean"] == pytest.approx(mean, abs=0.001)


@pytest.mark.parametrize("keys", ["40", "40 -377.1", "40 12.5", "40 0.0", "40 5000 1.0E-03 5.0"])
def test_dlpoly_announces_its_atoms(refused, keys):
    text = f"t\n0 3 {keys}\n{rows(CELL)}{records(POSITIONS, 0)}"
    assert "announces 40 atoms, but ends after 32" in refused(write("CONFIG", text))


def test_dlpoly_history(analyze):
    text = "a title\n1 3 32\n" + "".join(
        f"timestep {100 * n} 32 1 3 0.002\n{rows(CELL)}{records(p, 1, ' 16.0 -0.8')}"
        for n, p in enumerate(FRAMES)
    )
    report = analyze(write("HISTORY", text[:-99]))
    assert_are(report, FRAMES[:2])
    assert (report["frames"][1]["timestep"], report["frames"][1]["time"]) == (100, 0.2)
    assert "truncated" in report["warnings"][0]


def fixed(numbers, form, count):
    numbers = np.ravel(numbers)
    lines = (numbers[n : n + count] for n in range(0, len(numbers), count))
    return "".join("".join(f"{x:{form}}" for x in line) + "\n" for line in lines)


BOX = formats.triclinic_box(*CELL)


@pytest.mark.parametrize("suffix", ["inpcrd", "rst7", "crd"])
@pytest.mark.parametrize("blocks", [1, 2])
def test_amber_restart(analyze, refused, suffix, blocks):
    text = (
        "t\n   32  0.5E+01\n" + fixed(POSITIONS - 200, "12.7f", 6) * blocks + fixed(BOX, "12.7f", 6)
    )
    topology = write("a.pdb", formats.pdb(POSITIONS, 3 * CELL))
    for files in ([], [topology]):
        report = analyze(*files, write(f"a.{suffix}", text))
        assert (report["warnings"], report["frames"][0]["time"]) == ([], 5)
        assert_are(report, FRAMES[:1])
    assert "ends inside" in refused(write(f"a.{suffix}", text[:-200]))


def test_amber_restart_as_netcdf(analyze):
    with netcdf_file("a.rst7", "w", version=2) as file:
        file.Conventions = "AMBERRESTART"
        file.createDimension("atom", 32)
        file.createDimension("spatial", 3)
        file.createVariable("coordinates", "d", ("atom", "spatial"))[:] = POSITIONS
        file.createVariable("cell_lengths", "d", ("spatial",))[:] = BOX[:3]
        file.createVariable("cell_angles", "d", ("spatial",))[:] = BOX[3:]
    assert_are(analyze("a.rst7"), FRAMES[:1])


@pytest.mark.parametrize("scaled", ["coordinates", "cell_lengths", "cell_angles", "time"])
@pytest.mark.parametrize("kind", ["AMBER", "AMBERRESTART"])
def test_netcdf_scale_factors(analyze, refused, kind, scaled):
    values = {"coordinates": POSITIONS, "cell_lengths": BOX[:3], "cell_angles": BOX[3:], "time": 6}
    axes = [("atom", "spatial"), ("cell_spatial",), ("cell_angular",), ()]
    with netcdf_file("a.nc", "w", version=2) as file:
        file.Conventions, file.ConventionVersion, file.program = kind, "1.0", "test"
        file.programVersion = "1"
        for name in ("frame", "atom", "spatial", "cell_spatial", "cell_angular"):
            file.createDimension(name, {"frame": 1, "atom": 32}.get(name, 3))
        units = "angstrom", "angstrom", "degree", "picosecond"
        for (name, value), own, unit in zip(values.items(), axes, units, strict=True):
            variable = file.createVariable(name, "d", ("frame",) * (kind == "AMBER") + own)
            variable.data[...], variable.units = np.divide(value, 2 if name == scaled else 1), unit
            if name == scaled:
                variable.scale_factor = 2.0
    topology = write("a.pdb", formats.pdb(POSITIONS, 3 * CELL))
    for files in (["a.nc"], [topology, "a.nc"]):
        if (kind, scaled, len(files)) == ("AMBER", "cell_angles", 1):
            assert "scale_factor; give a topology" in refused(*files)
        else:
            assert_are(report := analyze(*files), FRAMES[:1])
            assert report["frames"][0]["time"] == 6


@pytest.mark.parametrize("count", [1, 3])
def test_amber_trajectory_takes_its_angles_from_the_topology(analyze, refused, count):
    text = "t\n" + "".join(fixed(p, "8.3f", 10) + fixed(BOX[:3], "8.3f", 3) for p in FRAMES[:count])
    report = analyze(write("a.pdb", formats.pdb(POSITIONS, CELL)), write("a.mdcrd", text))
    assert len(report["frames"]) == count
    np.testing.assert_allclose(report["frames"][-1]["cell"], CELL, atol=0.002)
    assert "angles are those of a.pdb" in report["warnings"][0]
    assert "give a topology" in refused("a.mdcrd")


@pytest.mark.parametrize("count", [1, 3])
def test_amber_trajectory_without_a_cell_or_cut_short(analyze, refused, count):
    text = "t\n" + "".join(fixed(p - 200, "8.3f", 10) for p in FRAMES[:count])
    topology = write("a.pdb", formats.pdb(POSITIONS, np.diag([8, 8, 8])))
    report = analyze(topology, write("a.crd", text + text[2:200]))
    assert_are(report, FRAMES[:count], [8, 8, 8])
    assert "truncated" in report["warnings"][0]
    assert "29 atoms" in refused(write("b.pdb", formats.pdb(POSITIONS[:29], CELL)), "a.crd")
