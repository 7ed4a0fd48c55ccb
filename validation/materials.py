"""Hot crystals and defects from LAMMPS, with the potentials that it ships."""

from typing import NamedTuple

from .simulations import Snapshot, simulate

_FCC = "0 0 0, 0.5 0.5 0, 0.5 0 0.5, 0 0.5 0.5"
_DIAMOND = f"{_FCC}, 0.25 0.25 0.25, 0.75 0.75 0.25, 0.75 0.25 0.75, 0.25 0.75 0.75"
_ROCK_SALT = f"{_FCC}, 0.5 0 0, 0 0.5 0, 0 0 0.5, 0.5 0.5 0.5"


class Material(NamedTuple):
    """A crystal, and the geometry that each of its atoms has at rest."""

    geometry: str
    lattice: str
    cells: tuple[int, int, int]
    potential: str
    types: tuple[int, ...] = (1,)
    """Of the first atoms of the lattice's basis; the others have type 1."""
    changes: str = ""
    timestep: float = 0.003


def _custom(edge: float, basis: str) -> str:
    return f"custom {edge} " + " ".join(f"basis {site}" for site in basis.split(", "))


def eam(file: str, elements: str) -> str:
    """Return the commands for an embedded-atom potential."""
    return f"pair_style eam/{file.rpartition('.')[2]}\npair_coeff * * {file} {elements}"


_MW_WATER = """
    print "W W W 0.268381 2.3925 1.8 23.15 1.2 -0.33333333 7.049556277 0.6022245584 4 0 0" file w.sw
    pair_style sw
    pair_coeff * * w.sw W
    mass 1 18.015
"""
_SILICON = "pair_style sw\npair_coeff * * Si.sw Si\nmass 1 28.09"
CARBIDE = "pair_style tersoff\npair_coeff * * SiC.tersoff Si C\nmass 1 28.09\nmass 2 12.01"
_SALT = "pair_style eim\npair_coeff * * Na Cl ffield.eim Na Cl"
_COPPER = eam("Cu_mishin1.eam.alloy", "Cu")
NI_AL = eam("NiAlH_jea.eam.alloy", "Ni Al")
_CU_ZR = eam("CuZr_mm.eam.fs", "Cu Zr")
_SPLIT = (1, 1, 1, 1, 2, 2, 2, 2)
_SIX, _EIGHT, _HEXAGONAL = (6, 6, 6), (8, 8, 8), (8, 5, 5)

MATERIALS = {
    "Cu": Material("fcc", "fcc 3.615", _SIX, _COPPER),
    "Al": Material("fcc", "fcc 4.05", _SIX, eam("Al_mm.eam.fs", "Al")),
    "Fe": Material("bcc", "bcc 2.86", _EIGHT, eam("Fe_mm.eam.fs", "Fe")),
    "W": Material("bcc", "bcc 3.165", _EIGHT, eam("W_zhou.eam.alloy", "W")),
    "β-Zr": Material("bcc", "bcc 3.6", _EIGHT, eam("Zr_mm.eam.fs", "Zr")),
    "α-Zr": Material("hcp", "hcp 3.2", _HEXAGONAL, eam("Zr_mm.eam.fs", "Zr")),
    "Mg": Material("hcp", "hcp 3.2", _HEXAGONAL, eam("Mg_mm.eam.fs", "Mg")),
    "Si": Material("diamond", "diamond 5.431", (5, 5, 5), _SILICON, timestep=0.002),
    "ice (mW)": Material("diamond", "diamond 6.2", (5, 5, 5), _MW_WATER, timestep=0.005),
    "NiAl": Material("bcc", "bcc 2.88", _EIGHT, NI_AL, (1, 2)),
    "Ni₃Al": Material("fcc", "fcc 3.57", _SIX, NI_AL, (2,)),
    "CuZr": Material("bcc", "bcc 3.24", _EIGHT, _CU_ZR, (1, 2)),
    "Ni with 20 % Al": Material(
        "fcc", "fcc 3.57", _SIX, NI_AL, (1, 1, 1, 1), "set type 1 type/fraction 2 0.2 5"
    ),
    "Cu with 1 % Zr": Material(
        "fcc", "fcc 3.62", _SIX, _CU_ZR, (1, 1, 1, 1), "set type 1 type/fraction 2 0.01 5"
    ),
    "SiC": Material("diamond", _custom(4.32, _DIAMOND), (5, 5, 5), CARBIDE, _SPLIT, "", 0.001),
    "NaCl": Material("sc", _custom(5.7, _ROCK_SALT), (5, 5, 5), _SALT, _SPLIT),
}


def _heat(temperature: float, coupling: str) -> str:
    return f"""
        neigh_modify delay 0 every 1
        velocity all create {1.8 * temperature} 14 mom yes
        fix bath all npt temp {temperature} {temperature} 0.1 {coupling} 0 0 1
        run 1500
    """


def _crystal(material: Material) -> str:
    extent = " ".join(f"0 {count}" for count in material.cells)
    sites = " ".join(f"basis {n + 1} {kind}" for n, kind in enumerate(material.types))
    return f"""
        units metal
        lattice {material.lattice}
        region cell block {extent}
        create_box {min(len(material.types) + max(material.types) - 1, 2)} cell
        create_atoms 1 box {sites}
        {material.changes}
        {material.potential}
        timestep {material.timestep}
    """


def heated(name: str, temperature: float) -> Snapshot:
    """Return about 1,000 atoms of a crystal at zero pressure, which may be superheated."""
    material = MATERIALS[name]
    coupling = "aniso" if material.geometry == "hcp" else "iso"
    return simulate(_crystal(material) + _heat(temperature, coupling), 1, 1)[0]


def melted(name: str, temperature: float) -> Snapshot:
    """Return the melt of a crystal."""
    melting = f"""
        neigh_modify delay 0 every 1
        velocity all create {5 * temperature} 15 mom yes
        fix bath all npt temp {2 * temperature} {2 * temperature} 0.1 iso 0 0 1
        run 1500
        fix bath all npt temp {temperature} {temperature} 0.1 iso 0 0 1
        run 1500
    """
    return simulate(_crystal(MATERIALS[name]) + melting, 1, 1)[0]


def metallic_glass() -> Snapshot:
    """Return 1,024 atoms of Cu₆₄Zr₃₆, quenched from the melt to 300 K."""
    alloy = Material("bcc", "bcc 3.15", _EIGHT, _CU_ZR, (1, 1), "set type 1 type/ratio 2 0.36 5")
    quench = """
        timestep 0.005
        neigh_modify delay 0 every 1
        velocity all create 5000 15 mom yes
        fix bath all npt temp 2500 2500 0.1 iso 0 0 1
        run 1000
        fix bath all npt temp 1300 700 0.1 iso 0 0 1
        run 6000
        fix bath all npt temp 300 300 0.1 iso 0 0 1
        run 1000
    """
    return simulate(_crystal(alloy) + quench, 1, 1)[0]


DEFECTS = {
    "vacancies": """
        lattice fcc 3.615
        region cell block 0 8 0 8 0 8
        create_box 1 cell
        create_atoms 1 box
        delete_atoms random count 8 no all NULL 3
    """,
    "edge dislocations": """
        lattice fcc 3.615 orient x 1 -1 0 orient y 1 1 1 orient z -1 -1 2
        variable a equal 3.615
        region cell block 0 $(24*v_a/sqrt(2)) 0 $(6*v_a*sqrt(3)) 0 $(2*v_a*sqrt(1.5)) units box
        create_box 1 cell
        create_atoms 1 box
        region slot block 29.5 32.05 $(ly/4) $(3*ly/4) INF INF units box
        delete_atoms region slot
        region band block INF INF $(ly/4) $(3*ly/4) INF INF units box
        group band region band
        variable close atom 1.278*((x<30)*x/29.5-(x>30)*(lx-x)/(lx-32.05))
        displace_atoms band move v_close 0 0 units box
    """,
    "Σ5 grain boundaries": """
        variable p equal 3.615*sqrt(10)/2
        region cell block 0 $(4*v_p) $(-5*v_p) $(5*v_p) 0 $(5*3.615) units box
        create_box 1 cell
        region upper block INF INF -0.01 INF INF INF units box
        region lower block INF INF INF -0.01 INF INF units box
        lattice fcc 3.615 orient x 3 1 0 orient y -1 3 0 orient z 0 0 1
        create_atoms 1 region upper
        lattice fcc 3.615 orient x 3 -1 0 orient y 1 3 0 orient z 0 0 1
        create_atoms 1 region lower
        pair_style zero 3
        pair_coeff * *
        mass 1 63.5
        delete_atoms overlap 1.5 all all
    """,
}


def defect(name: str, temperature: float) -> tuple[Snapshot, Snapshot]:
    """Return a hot frame of copper with a defect, and the energy minimum below that frame."""
    quench = "unfix bath\nminimize 0 1e-5 2000 20000"
    hot = f"""
        units metal
        {DEFECTS[name]}
        {_COPPER}
        timestep 0.004
        minimize 0 1e-3 1000 10000
        {_heat(temperature, "aniso")}
    """
    return simulate(hot, 1, 1)[0], simulate(hot + quench, 1, 1)[0]
