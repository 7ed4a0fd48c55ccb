"""Every number by which the crystal stage and the denoiser judge something.

A *radius* is a seed's search radius, 0.45 of the mean distance to a particle's twelve nearest. A
*residual* is a mean square distance from shifted particles to their partners, over that radius
squared. A kernel gets these numbers as arguments, so that they can be varied in a run:
``python -m validation.yardstick.sensitivity`` tries each a quarter lower and a quarter higher.
"""

# Particles

SPACING = 0.9
"""A particle's spacing, over the mean distance to its shell. Half of it is the search radius.
The scores depend much on it, as it is the unit of every residual."""
VACUUM = 2.5
"""A gap across a periodic box that is so many shell radii wide is a vacuum.
A lone molecule's shell would hold its own copies, so that radius is at most three bonds."""
CHANCE = 64
"""Among fewer particles than this, a vector easily fits by chance."""
ONE_CELL = 256
"""A periodic box of no more particles may be a single cell."""
LARGEST_CELL = 3000
"""The most particles in a cell."""
FEW_CELLS = 6
"""An average over fewer cells leaves much of the vibration."""

# Heat

FEW_LENGTHS = 400
"""So few different bond lengths may all be those of a crystal of low symmetry at rest."""
NEARLY_ALL = 0.98
"""The share of the bond lengths that form sharp lines in any other frame at rest."""
STILL = 0.004, 0.015
"""If half and nine tenths of the moves are shorter, in spacings, they only undo rounding."""
WARM = 0.05
"""The median distance to a partner, in radii, from which heat costs a quarter of a bit."""

# Lattices

LATTICE_RESIDUAL = {2: 0.2, 3: 0.38}
"""The largest residual of a translation, in 2D and 3D. Hot crystals have up to 0.25, melts 0.6."""
HOPELESS = 0.55
"""A trial vector is given up as soon as its running residual is clearly over this."""
SEED_FLOOR = 0.05
"""Added to a seed's residual, which is too noisy to tell apart lattices that both fit so well."""
ROUNDING = 3e-4
"""The residual that comes of rounding coordinates to three decimals of a cell."""
CELL_PRICE = 2.1
"""What an e-fold larger cell costs, times the square root of the particles that it is tried on.
It is about two standard errors of a vector's misfit."""
LEAD = 0.1
"""By how much a lattice must be cheaper than a seed's own to replace it."""
WORSE_THAN_HEAT = 0.5
"""A lattice that costs this much more than is usual, in a frame or a grain, does not belong."""
USUAL = 0.125
"""The quantile that stands for a good fit among many, past the lucky few."""
SAME_LATTICE = 0.3
"""Two seeds have one lattice if their vectors differ by less, in radii."""
SUPERLATTICE = 3.0
"""By how much a superlattice's vectors must fit better, times the root of the particles."""
MISSING_AXIS = 2.0
"""What a lattice costs for each translation that it lacks, as a sheet lacks one."""
MOST_COPIES = 31
"""A warm frame that repeats exactly after more cells was replicated, and is no superlattice."""
ONE_DEFECT = 4
"""The most particles that one point defect makes a translation miss, as an exchanged pair does."""
MOBILE = 0.2
"""A type that no translation suits has no fixed sites if its partners' residual is over this."""

# Grains

GRAIN_STRAIN = 0.08
"""The largest strain between the mean lattices of two parts of one grain."""
OTHER_PHASE = 0.65
"""How far apart two phases are, in their shares of the types and twice their log density.
From all of one type to all of another is 1.4."""
MEMBER = {2: 0.25, 3: 0.36}
"""The largest residual of a member's shell, by the better way of each translation."""
SMALLEST_GRAIN = 13
"""Fewer particles than one with its shell are no grain."""
MOLTEN, ENCLOSED = 0.45, 0.9
"""A particle of no grain is melt, or is enclosed, by the share of its shell that is in grains."""

# Averaging

FIRM = 1.5, 0.06
"""A link is sure if its shell's residual is under this factor of its seed's, plus this much."""
SURE = 0.7
"""How far such a link may be off, in radii."""
PROVED = 0.5, 0.08
"""How far any link may be off after the first sweeps: in units of the root of its seed's residual,
plus radii."""
SUPPORTED = 0.85
"""A particle that has links for this share of its translations is in the bulk of its grain.
The scores depend on it: it must let a particle lose two of its 14 links, and not three."""
BENT = 0.6
"""A grain is bent if the smooth part of its moves is over this much of the rest. Heat has 0.3."""

# Cells

ON_SITE = 0.55
"""How far an averaged particle may be from its site, in radii."""
RARE_SITE = 0.2
"""A site that is less full than this, beside the fullest, is none."""
SITE_GAP = 0.75
"""Two particles cannot be closer than this share of a grain's shortest bond."""
CROWDED = 1.5
"""A cell lacks sites if its volume holds so many times as many particles. Much less would
refuse whole cells, as that count is rough."""
FEWEST = 50
"""A grain with fewer particles in its bulk gets no cell, unless it is the whole frame."""
UNEXPLAINED = 0.05
"""The share of a grain's best part that may be on no site."""
COMPROMISE = 1.4
"""A grain whose moves are so many times those of a larger one of the same stuff is no crystal."""
NOISE = 2.6
"""How far an operation may miss, in standard errors of a site's place."""
SLOW_WAVES = 0.13
"""And beside that, in units of the vibration, since waves as long as the grain do not cancel."""
LEAST_NOISE = 0.006
"""And beside that, in radii, for rounding."""
LEAST_STRAIN, CONFINED_STRAIN = 0.001, 0.03
"""The strain that breaks no symmetry, in a grain that is alone and in one that has neighbours."""
INNER_STRAIN = 1.5
"""How far such a strain may shift a site within the cell, in radii."""
WARM_STRAIN = 0.045
"""And beside that, for each radius of vibration."""
IMPLIED = 1.5
"""An operation that others imply may miss by this many tolerances."""
DOUBT = 12
"""In a grain of n particles, an operation that misses by under 1 + DOUBT / √n tolerances may
hold after all, and no group is given."""
CLEAREST = 0.25
"""Nor is one given if the tolerance is over this many radii."""
BARELY = 0.3
"""Nor if the cell has several sites, and the residual of its lattice is over this."""
ALIKE = 0.15
"""Two sites are alike if their shares of a type differ by less than this and chance."""
TRACE = 0.04
"""A smaller share of a site is an impurity, and a smaller error in a formula is rounded away."""
VACANT = 0.02
"""A formula shows the vacancies of a site from this share up."""

# Point defects

SOUND = 0.9
"""The share of a frame, or of a defect's surroundings, that must be on one lattice."""
ONE_SIDED = 0.2
"""A place is at a surface if the mean vector to its surroundings is this much of their distance."""
PAIRED = 1.5
"""An empty site and a particle on no site cancel within so many spacings."""

# Springs, and the check

ORDERED = 0.4
"""The largest residual between a shell and those most like it. Melts have 0.42 and more."""
EVEN = 0.1
"""By which share the bonds of a close packing may differ."""
REACH = 0.28
"""A spring lets go when it is stretched by this share, short of the second shell at 0.41."""
OFF_CENTER = 0.5
"""A shell surrounds its particle evenly if its bonds add up to less, in bonds. A gap makes it 1."""
CAGED = 0.33
"""How far a guest may be from the middle of its cage, in spacings."""
BOUND = 0.58
"""A neighbour that is closer than this, in spacings, is bound, as within a molecule."""
LINE_MARGIN = 0.03
"""By which share a distance may leave its line. A gap of four times that sets two lines apart."""
CLEAR = 1.03
"""A cutoff suits a cell only if no distance there is within this factor of it."""
