"""Every factor that shapes a value or an interval.

Each method measures its doubts from evidence in the sketch. `WIDTHS` says what such evidence has been found
to mean, and `python -m replay.accuracy.fit` derives it. The rest say where a method draws a line, and what
that trades.
"""

# For a method and a cause, the factor on its doubt; 1 if it is not here.
WIDTHS: dict[tuple[str, str], float] = {
    ("cells", "PROJECTION"): 0.4,
    ("ladder", "CELLS"): 0.3,
    ("ladder", "PROJECTION"): 0.3,
    ("ladder", "REPEATS"): 0.4,
    ("ladder", "SAMPLE"): 0.7,
    ("parts", "CELLS"): 0.7,
    ("parts", "REGIONS"): 0.7,
    ("parts", "REPEATS"): 1.0,
    ("regions", "PROJECTION"): 0.3,
    ("regions", "REGIONS"): 0.5,
    ("regions", "SAMPLE"): 1.0,
    ("sample", "CELLS"): 1.0,
    ("sample", "CURVE"): 1.0,
    ("sample", "PROJECTION"): 0.3,
    ("sample", "REPEATS"): 0.3,
    ("sample", "SAMPLE"): 1.0,
    ("sample", "WEIGHTS"): 0.5,
    ("tree", "CELLS"): 0.7,
    ("tree", "SAMPLE"): 1.0,
}

# All methods

# Standard deviations to each side in a 95% interval.
NORMAL_QUANTILE = 1.96
# A sample of rate p has 95% odds of meeting anything that there are this many times 1/p of.
UNSEEN = 3
# How far above the best known the solver ends at an effort of 1, as a share of the connection cost.
SLACK = 0.015
# A method is trusted as its error to minus this power. 2 suits pure noise; more guards against a bias.
TRUST_POWER = 3

# The uniform sample

# One record in this many is held out: more makes the upper end less noisy, and both ends more biased.
HOLD_OUT = 4
# A sample of fewer records says too little to be worth an interval.
LEAST_RECORDS = 8
# A part is scaled to the known total weight if its own total has a relative error below this.
STEADY_TOTAL = 0.1
# The truth lies within this share of the way from the middle to the fitted and the held-out cost.
GAP_SHARE = 0.5
# The middle is used while held-out over fitted cost is under the first, and a cost curve is followed down
# from where it is under the second. Wider gaps shorten that way, and start from a worse place.
WIDEST_GAP, TRUSTED_GAP = 1.45, 1.25
# The share of the way along the curve, in logarithms, by which its end may be off.
CURVE_ERROR = 0.4
# The curve is not followed if this share of the points are in clumps, where they pay under this share of
# what it says. Lower shares give up on more curves that are sound.
CLUMPED, CLUMP_PRICE = 0.15, 0.25
# Weights are uneven if their standard deviation is over this share of their mean.
UNEVEN = 1.0
# In more dimensions than this, copies of a record would crowd around it more than real neighbours do.
COPIED_DIMS = 16
# A copy goes this share of the way to each neighbour, as a standard deviation. More blurs real detail.
COPY_STEP = 0.3
# The share of the copies' optimism that is added to their cost.
COPIED_OPTIMISM = 0.4
# How far off the copies may be, as a share of the value, if a few records carry all the weight.
COPIED_ERROR = 0.25

# The compact layout

# What the solver gains from the projection's noise, over what it gains further in half the dimensions.
FITTED_NOISE = 0.85
# The witnesses are never trusted to explain all but less than this share of the stretch's variance.
UNEXPLAINED = 0.02
# A stray lies this many of a coarse cell's blurs from the sample. Fewer mistake a cloud's own cells for
# strays.
STRAY_BLURS = 2
# In the tree, the share of the weight that noise has moved, times its way, that is taken off the value.
SCATTER = 0.15
# Regions are not asked if over this share of the coarse cells, being few, hold a lone record.
STRAY_CELLS = 0.5
# Regions with fewer points in all say too little, and so do those with under this share away from a border.
LEAST_REGION_POINTS, LEAST_INNER = 100, 0.1
# A point within this many of its prices from a border is left out. More lose points, and keep less bias.
BORDER_PRICES = 1.0

# The ladder

# How much of a cell's variance counts as spread, in up to 3 dimensions and in more: only what lies across the
# way to its facility does.
SPREAD_SHARES = 0.65, 0.85
# Optimism is how much a sample flatters facilities that only shift towards it. This share of it is added to
# the value, and the optimum may lie this share of it above the sample's cost.
LIKELY_OPTIMISM, MOST_OPTIMISM = 0.33, 1.0
# A small sample also moves facilities outright. Both shares grow, to double at this optimism relative to the
# cost.
DOUBLING_OPTIMISM = 0.15
# Of what suspect weight pays, the share that is taken off the value, and the share by which the truth may
# exceed that: heavy points tend to get a facility each, but the few cells that took their weight may get one
# too.
LIKELY_SMEARING, MOST_CROWDING = 0.2, 0.7
# A cell is handed down if gathering it at its centroid costs more than this, in opening costs, and it has
# this many deeper cells. Less trades the error of coarse cells for that of a small sample.
COSTLY, LEAST_HEIRS = 0.08, 3
# A finer rung has a larger sample, and goes on down to this many times f / c.
COSTLY_IN_SIDES = 5
# A count may miss what is expected by this many standard deviations, plus this many ordinary records, by
# chance.
CHANCE_DEVIATIONS, CHANCE_RECORDS = 3, 10
# This share of the records counts as ordinary in weight.
ORDINARY_SHARE = 0.9

# The parts

# Fewer census blocks than this say too little to be worth an interval.
LEAST_BLOCKS = 30
# Until regions of this cost, in opening costs, say otherwise, data pays this share of what smooth data would.
USUAL_EVIDENCE, USUAL_ROUGHNESS = 10, 0.8
# Inner blocks may keep this share of the difference that the border blocks make.
BORDER_REMAINDER = 1 / 3
# Two levels that solve the same ground disagree a little about prices at their seam: by this share.
SEAM_ERROR = 0.007
# The sampled levels miss all the cost of records this heavy, and a proportional share of lighter ones'.
STARVING_LUMP = 110
# When they miss more than this share, scaling up the rest is guesswork.
HOPELESS_LOSS = 0.8
# How much of a cell's variance adds to its squared distance from a facility at its centroid: at the least,
# and as for a round cloud in 1, 2 and 3 dimensions.
LEAST_WITHIN, USUAL_WITHIN = 0.5, (0.7, 0.82, 0.87)
# From one facility to the next, a step changes the difference of their distances by about this much.
RIVAL_SLOPE = 1.7
# Strata for each doubling of a block's mass: more follow density closely, with fewer blocks in each.
STRATA_PER_DOUBLING = 2
# A stratum's guess counts as one solved block, and is taken to be this far off.
GUESS_ERROR = 0.3

# The grid

# The share of an evenly filled leaf's variance that adds to its squared distance from a facility. Only what
# lies across the way to the facility does.
LEAF_VARIANCE = 0.5
# The multiple of the noise's two biases that is corrected. More suits tight clusters, and less suits
# lattices.
NOISE_BIAS = 3.0
# The truth lies within this many times the noise in the facilities' costs. More holds oftener, and is wider.
NOISE_ERROR = 7.0
