"""Every threshold of the Newton solver. Sizes are in standard deviations of the heads."""

# The damping d

# Without a linear rule the first policy is a constant, and a rule says nothing of portfolios. The
# first step is then time iteration's.
FIRST_DAMPING = 1.0
# d is steered so that the linear model misses by the first share of a step. A step that it misses
# by the second is refused, since the next would be as long (Deuflhard's test).
AIMED_MISS, WORST_MISS = 0.4, 0.9
# d changes by at most this factor at a time, and a step is tried at so many values.
DAMPING_FACTOR, TRIALS = 4.0, 6
# Damping below the first is less than a quarter's discounting, so the step counts as Newton's.
# If steps are refused up to the second, the slopes point the wrong way, and training ends.
SLIGHT_DAMPING, MOST_DAMPING = 0.01, 100.0
# Portfolios keep this much, or their slowest directions would follow each sample's noise.
POOLED_DAMPING = 0.02
# The linear model holds for a move this short.
SHORT = 3e-3

# The course

# A policy within this of the truth is near: its errors will last, and its paths can be trusted.
NEAR = 0.05
# The error that is good enough after so much effort, which is about seconds on one core.
EFFORTS, GOALS = (2.0, 5.0, 9.0, 15.0, 150.0), (1e-7, 1e-5, 1e-4, 1e-3, 1e-2)
# The mean error of many holdings is about this share of the worst one's.
WORST_HOLDING = 0.2
# A grid and its splines leave errors of about the first size, whatever the series does. With an
# output for each cell, the second is left by the kinks that move across cells.
ON_A_GRID, CELL_BY_CELL = 1.5e-3, 1e-2
# Below this error, a step that gains nothing has met rounding or the sample's noise.
PRECISE = 1e-4
# A step gains if it brings the error to this share. At each error, training ends after so many
# fresh samples without a gain.
GAIN, PATIENCE = 0.7, ((PRECISE, 2), (1e-3, 3), (NEAR, 12))
MOST_STEPS, MOST_STEPS_ON_A_SAMPLE = 200, 4
# An error within this multiple of the misfit is the sample's noise. A sample that grows ends with
# the mean of so many such steps.
NOISE, AVERAGED = 4.0, 3
# No state's error counts for more. A path that escapes counts for this much.
LARGEST_ERROR = 10.0
# A best policy that is further off than this is reported as not solved.
UNSOLVED = 0.3

# Each state's own solution

# A state's Newton step is cut to the first size, and tried at these shares of it.
LONGEST_MOVE, LENGTHS = 3.0, (0.5, 0.2, 0.05)
# Its slopes are taken again, so many times at most, until a step leaves this share of itself.
ROUNDS, CONTRACTION = 6, 0.1
# A state loses weight if it asks for over OUTLYING times what nine in ten do, and over SOUND.
OUTLYING, SOUND = 3.0, 0.3
# A head is measured against no less than this share of its mean move, or of the widest head.
LEAST_SPREAD = 0.02

# The linear system

# Its solver stops when a share of the step between these is left, or after so many directions.
LINEAR_TOLERANCES, MOST_DIRECTIONS = (1e-3, 0.05), 40
# The price of what a step sets off outside the features. It keeps the step out of directions in
# which only the projection, and not the economy, has a root near 1.
OUTSIDE_PRICE = 3.0
# The slowest discounting that the preconditioner allows for.
SLOWEST = 0.9995
# Slopes are kept by node up to so many nodes and numbers for a state: some 200 MB of each.
MOST_NODES, MOST_BY_NODE = 20, 6000
# Beyond that, a few states' mean slopes are kept by node up to so many numbers, and always for
# portfolios. Unlike the steady state's, they know how agents weigh tomorrow's risks.
MOST_POOLED = 2**18
# Portfolios take the mean slopes of one state in so many, and of no fewer than these. A move of
# next period's state is measured against no less than this share of its widest entry's spread.
POOLED_ONE_IN, FEWEST_POOLED, LEAST_STATE_SPREAD = 320, 8, 0.1
# There, the gap between fine and rough expectations is regressed on one state in so many. An
# odd count meets every kind of path.
ONE_IN = 11
# An error is taken to have this autocorrelation, and its effect is summed over so many periods.
LASTING_ERROR, PERIODS_SUMMED = 0.8, 16

# The features

# Portfolios answer to an error's lasting part, which a sample tells less surely. The errors of
# thousands of cells average out.
STATES_PER_FEATURE, OF_PORTFOLIOS, OF_ROWS = 12, 20, 6
# Higher powers bend so fast beyond the sample that paths run away on them. They are kept for an
# economy that is smooth and near, where their weights are small.
TAME_DEGREE = 3
# The share of a step that features may leave unexplained: the error itself, within these ends.
# While the policy is far off, fine features would fit errors that will not last.
UNEXPLAINED = (0.003, 0.1)
# The candidates weighed at a time, and the directions of the errors that they are weighed on.
PRODUCTS, HINGES, MOST_TARGETS = 500, 200, 16
# A feature's gain must rest on so many states. A hinge is more easily fitted to a few, and so is
# any feature if the errors are partly no function of the inputs.
STATES_FOR_PRODUCT, STATES_FOR_HINGE, STATES_IF_NOISY = 3, 10, 15
# A choice that meets or leaves its limit less often than this suggests no hinge. The others put
# hinges at these standard deviations, rounded by so many.
RARELY, CORNERS, ROUNDING_AT_LIMITS = 0.02, tuple(half / 2 for half in range(-5, 6)), 0.3
# A hinge costs more than a product and carries less far, so its gain counts for this share.
HINGE_FAVOUR = 0.5
# A hinge's corner is rounded over so many standard deviations of the inputs.
SHARPEST, SOFTEST = 0.005, 1.0
# Hinges are moved onto kinks in so many rounds, and so many of their numbers at a time.
ALIGNING_ROUNDS, MOST_ALIGNED = 6, 100
# A series that fills the first share of its room is pruned to the second.
FULL, PRUNED = 0.9, 0.8
# How far beyond the sample a series extrapolates, as a share of the sample's reach. The wide
# margin is for polynomials that are near.
NARROW, WIDE = 0.3, 0.8
# A halo of states around the sample keeps features from cancelling on it and running wild beside
# it. Its weight is the square of this share of the misfit, within these ends.
HALO, HALO_WEIGHTS = 0.3, (1e-11, 1e-3)
# Tomorrow's furthest states, one for so many of today's, join the halo. They have their true
# weight until the halo's falls below this.
BEYOND, FULL_BEYOND = 16, 1e-6
# A step moves a distribution in directions that shocks hardly do, and the linear solution's slopes
# know nothing of a series that leans on those. So directions with less than the first share of the
# variance come in only as the error falls below SOUND, down to the second.
FAINTEST = (1e-6, 1e-9)
# The most factors that are kept of a state with portfolios.
FACTORS = 40

# The sample

# One path in so many explores, with this weight, and as many follow what long-lived values weigh.
EVERY, EXPLORERS_WEIGHT = 4, 0.1
# Explorers' shocks are this much wider, and this share of their regimes is drawn evenly.
SPREAD, MIXING = 1.5, 0.3
# A step moves the state off the usual paths, so explorers' policies tremble, by up to so many
# standard deviations. Where no rule describes the motion, a policy is wrong beyond the sample's
# edge and learns to stay clear of it. Explorers must then push that edge far out.
ROAMING, ROAMING_UNGUIDED = 0.3, 1.5
# A head that passes on this share of its own future is a long-lived value.
LASTING = 0.9
# A path has escaped if it lies this many times further out than nine in ten.
ASTRAY = 20.0
