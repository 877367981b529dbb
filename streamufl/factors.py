"""Every hand-set factor that shapes a sketch's value or interval, and what it trades.

`python -m replay.accuracy.factors` switches each off in turn, or halves and doubles it, and shows the effect.
Other constants in `estimate/` and in the layouts' decoders bound a query's work or choose its advice.
"""

# All methods

# How far above the best known the solver ends at the default epsilon, as a share of the connection cost.
SLACK = 0.015
# Where a lower and an upper bound are known, the interval reaches this share of the way to each.
# At 1 it is safe and often too wide to meet epsilon.
BRACKET_SHARE = 0.5
# The relative error of a quantity that is predicted by a model where the sketch has no measurement of it.
GUESS_ERROR = 0.3
# A method declines with fewer sampled points or blocks than this. Fewer give answers in less memory, from
# variances that are themselves too uncertain.
LEAST_SAMPLE = 8

# The uniform sample

# One point in this many is held out. Holding out more makes the upper bound less noisy, and the fit worse.
HOLD_OUT = 4
# A solve is trusted while its upper bound is at most this many times its lower. More shortens the
# extrapolation from dearer facilities, and starts it from a less certain value.
TRUSTED_GAP = 1.3

# The ladder and the parts

# The share of a cell's variance that adds to its squared distance from a facility. More overstates the cost
# of thin cells, such as those along a street.
SPREAD_SHARE = 0.7
# The share of a sample's optimism that is added to its cost. The rest is the loss of fitting to a sample.
OPTIMISM_SHARE = 0.33
# A cell is replaced by the finer cells inside it if moving its points to its centroid costs this many opening
# costs, and it has this many children. Less trades the bias of coarse cells for a sample's noise.
COSTLY, LEAST_CHILDREN = 0.08, 3
# What weight that may lie on a few heavy points saves by drawing a facility to itself, where it is all the
# weight. More suits a few very heavy points, and less suits many fairly heavy ones.
HEAVY_DISCOUNT = 0.75
# Blocks that were not solved are predicted to cost this share of what evenly spread points would.
ROUGHNESS = 0.8
# The sampled levels miss all the cost of points this heavy, and a proportional share of lighter ones'.
STARVING_WEIGHT = 110

# The compact layout

# What the solver gains from the projection's noise, over what it gains further in half the dimensions.
FITTED_NOISE = 0.85
# A region's borders raise a point's price by this share, times the price over the mean distance to a border.
# More suits points that fill several dimensions, and less suits tight clusters.
BORDER_BIAS = 0.035
# On a grid that wraps, points are neighbours within this share of the distance between random places. More
# tests more pairs for wrapping, and counts chance neighbours among them.
NEIGHBOURLY = 0.4
# The tree reads one split for this many counters. Fewer read finer cells, and begin to read the noise.
COUNTERS_PER_SPLIT = 3
# In the tree, a weight under this many times the noise is taken for none. Less scatters weight, and more
# gathers it.
FAINT = 1.5
# The multiple of the noise in the tree's weights, times the cells' radii, that is taken off an isolated
# cluster's cost. More suits tight clusters, and less suits even data.
SCATTER = 1.3

# A limit on distance

# The truth lies within this many times what gathering or scattering the cells' weight does to the cost.
OVERHANG = 1.5
# The share of the cost by which facilities anywhere may miss the best that keep to the limit.
COVER_SLACK = 0.025

# The grid layout

# The share of an evenly filled leaf's variance that adds to its squared distance from a facility. Only what
# lies across the way to the facility does.
LEAF_VARIANCE = 0.5
# The multiple of the noise's two biases that is corrected. More suits tight clusters, and less suits
# lattices.
NOISE_BIAS = 8.5
# The leaves for each facility at which that multiple applies in full. More corrects large sketches further.
WORST_LEAVES_EACH = 10
# The truth lies within this many times the noise in the facilities' costs. More holds oftener, and is wider.
NOISE_ERROR = 4.5
# Counters for each leaf that is read. Fewer read finer cells, and raise the noise of each.
COUNTERS_PER_LEAF = 1.8
# A cell is split if a child that took all its weight would stand this many deviations above the noise.
SPLIT_SIGNAL = 2.2
# The deviations below which the second and the sixteenth child count as empty. Lower ones scatter weight,
# which overstates the cost. Higher ones gather it, which misplaces facilities.
FAINT_RANGE = 2.3, 0.3
