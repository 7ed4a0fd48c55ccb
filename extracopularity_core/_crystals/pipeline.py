"""The crystal analysis, stage by stage. A crystal is whatever a translation maps onto itself."""

from .._options import Options
from .._runtime import Notes, Steps, begin_stage, stretch
from .._system import System
from . import thermal
from .analysis import Analysis, without_grains
from .averaging import along_translations, toward_sites
from .bulk import standing_grains
from .cell.defects import point_defects
from .cell.sites import fold
from .grains.by_orientation import by_orientation
from .grains.members import member_steps
from .grains.superlattices import with_superlattices
from .lattice.competition import fit_at_seeds
from .lattice.mobile import mobile_types
from .lattice.seeds import sow
from .particles import sorting_steps, without_types


def analysis_steps(system: System, options: Options, notes: Notes) -> Steps[Analysis]:
    """Find the crystals among a system's members, of which there is at least one."""
    # Types that have no fixed sites, as in a superionic conductor, leave the rest to their host.
    report = begin_stage("particles")
    frame = yield from stretch(sorting_steps(system, notes), 0, 1 / 5)
    mobile = mobile_types(frame)
    host = without_types(frame, mobile)
    lengths = thermal.bond_lengths(host)
    report(f"{len(frame.order)}, with {mobile.sum()} mobile types; {lengths.describe()}")

    # Every few spacings, a seed keeps the lattice that maps its patch onto particles at least cost.
    report = begin_stage("lattices")
    seeds = sow(host)
    lattices = yield from stretch(fit_at_seeds(host, seeds, lengths), 1 / 5, 2 / 5)
    report(lattices.describe())

    # Seeds whose lattices agree are a grain. Each particle joins the one that suits it best.
    report = begin_stage("grains")
    grains = by_orientation(seeds, lattices, options.min_angle)
    coarser = with_superlattices(host, seeds, lattices, grains, lengths)
    if coarser is not lattices:
        grains = by_orientation(seeds, coarser, options.min_angle)
    if not grains.groups:
        report("none")
        return without_grains(frame, lengths.at_rest)
    members = yield from stretch(member_steps(host, seeds, grains), 2 / 5, 3 / 5)
    report(members.describe())

    # Vibration differs from cell to cell, so the mean over a particle's translations is its place.
    report = begin_stage("averaging")
    steps = along_translations(host, seeds, members, 0 if lengths.at_rest else options.sweeps)
    bulk = standing_grains(host, seeds, members, (yield from stretch(steps, 3 / 5, 4 / 5)))
    places = bulk.places
    at_rest = lengths.at_rest or thermal.are_still(host, places.moves, places.support)
    report(f"{places.describe()}; the frame is {'at rest' if at_rest else 'warm'}")

    # Folded into one cell, a grain shows its sites and their symmetry, and what is not on them.
    report = begin_stage("cells")
    folded = fold(host, seeds, members, bulk)
    defects = point_defects(host, members, places, folded) if options.crystals else None
    moves = 0 * places.moves
    if options.denoise and not at_rest:
        tying = toward_sites(host, members, places, folded.for_shells(), options.sweeps)
        moves = yield from stretch(tying, 4 / 5, 1)
    report(folded.describe())
    found = folded.grain, places.support, folded.site, folded.cells
    return Analysis(frame, mobile, at_rest, moves, *found, defects)
