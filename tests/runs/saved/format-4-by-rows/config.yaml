economy: retirement
seed: 0
calibration:
  alpha: 0.3333333333333333         # capital's share of output; in (0, 1)
  beta: 0.7350918906249998          # discount factor per six-year period; in (0, inf)
  gamma: 2.0                        # relative risk aversion; in (0, inf)
  delta: 0.2649081093750002         # normal depreciation per period; in [0, 1]
  delta_factors: [1.0, 1.0, 1.5]    # each regime's depreciation, as a multiple of delta; in [0, inf)
  regime_matrix: [[0.9, 0.07, 0.03], [0.7, 0.2, 0.1], [0.5, 0.25, 0.25]]  # transitions between regimes; rows are today's
  efficiency: [0.5, 1.0, 1.5]       # the levels of a household's efficiency; in (0, inf)
  efficiency_matrix: [[0.7, 0.2, 0.1], [0.15, 0.7, 0.15], [0.1, 0.2, 0.7]]  # transitions between them, also from parent to child; rows are today's
  age_profile: [0.53, 0.83, 1.04, 1.17, 1.21, 1.17, 1.04]  # labour by cohort; the last of these cohorts may retire early; in (0, inf)
  retired_cohorts: 3                # cohorts after those, all retired; in [1, 100]
  home_income: 0.1                  # income of those who do not work; in (0, inf)
  work_cost: 1.68                   # utility lost by not retiring early
  taste_scale: 0.08                 # scale of the extreme-value shocks to that choice; in (0, inf)
  bequest_weight: 0.1               # weight of the bequest motive; in [0, inf)
  bequest_curvature: 2.0            # its curvature; in [0, inf)
  bequest_shift: 0.1                # added to the bequest in its utility; in (0, inf)
options:
  points: 32                        # points on the grid of capital; in [4, inf)
  top: 5.0                          # the grid's upper end; in (0, inf)
  dense_below: 0.5                  # about half the points lie below this; null spaces them evenly; in (0, inf)
  spare: 0.1                        # a GPU's room for rival optima in the envelope, per grid point; null is unlimited but slow; in [0, 100]
  newton_steps: 2                   # steps that clear the labour market; in [1, 100]
  training_newton_steps: 1          # the same while training; in [1, 100]
  form: anchored                    # heads that start at the steady state, or the paper's heads and loss
  loss_floor: 0.01                  # the paper's loss divides errors by this plus |target|; in (0, inf)
  hold: nothing                     # for stages: whose continuation values the targets hold at the steady state
history:
  kind: filters                     # a bank of orthonormal filters, or the paper's window of raw shocks
  memory: null                      # periods remembered; null derives it from how slowly the economy moves; in [1, 100000]
  filters: 12                       # filters per shock; in [1, 256]
  fastest_pole: null                # where the filters' poles start; null derives it; in [0, 1)
  slowest_pole: null                # where poles end unless memory is given; null derives it; in [0, 1)
  poles: null                       # the poles after each shock's first, in place of the four above; in (-1, 1)
  product_features: 3               # leading filters of each shock whose products are filtered too; in [0, 16]
  product_filters: 3                # filters per product; in [1, 32]
network:
  sees: state                       # shocks: their history alone; state: the state as well; null lets the core choose
  linear: true                      # put the linear solution inside the policy
  width: 4                          # the most hinge units, or in gradient training the units per layer; null derives it; in [1, inf)
  degree: 7                         # the highest degree of Newton's polynomials; in [1, 12]
  depth: 2                          # hidden layers in gradient training; in [1, 64]
  skip: true                        # add a linear path around those layers
  zero_start: true                  # start their last layer at zero
  per_head: false                   # give each head layers of its own
optimizer:
  kind: soap                        # soap or adam
  learning_rate: 0.01               # the peak rate; in (0, inf)
  momentum: 0.95                    # decay of the gradient's average; in [0, 1)
  square_decay: 0.95                # decay of its square's average; in [0, 1)
  epsilon: 1.0e-20                  # added to the update's denominator; in (0, inf)
  loss_scale: 1000000.0             # keeps tiny gradients within float32; in (0, inf)
  refresh: 20                       # steps between updates of SOAP's basis; in [1, inf)
  max_rotated: 512                  # SOAP does not rotate a side of a matrix longer than this; in [1, inf)
  warmup_steps: 100                 # steps over which the rate rises; in [0, inf)
  decay: linear                     # linear to zero, or none
  clip: 5.0                         # largest gradient norm, as a multiple of its recent average; in (1, inf)
training:
  method: newton                    # null takes Newton steps, unless a setting is changed that only gradient steps use
  tolerance: null                   # Newton steps stop at this error, in standard deviations; null weighs it against the work; in (0, 1)
  batch_size: 64                    # states per step on each device; null derives it; in [1, inf)
  split_batch: false                # share one batch of that size among the devices
  pool_batches: 1                   # batches of simulated paths, used in turn; in [1, inf)
  quadrature: product               # how expectations over several Gaussian shocks are taken; null derives it
  nodes: 15                         # nodes per Gaussian shock, or a number for each; for sobol, in all; null derives it; in [1, 1024]
  burn_in: null                     # periods simulated before the first step; null derives it; in [0, inf)
  spread: 1.0                       # widens the Gaussian draws that training sees, not the expectations; in (0, 5]
  regime_mixing: 0.0                # share of training's Markov draws that are uniform over states; in [0, 1]
  weights: {}                       # loss weights by name; 1 if absent; in [0, inf)
  target_rate: null                 # rate at which a target network follows the trained one; null for none; in (0, 1]
  checkpoint_every: 500             # steps between checkpoints; in [1, inf)
  threads: 1                        # CPU threads per process; null leaves PyTorch's choice; in [1, inf)
stages: []
check:
  states: 32                        # fresh states on which errors are measured; null takes up to 8,192, by their cost; in [1, inf)
  nodes: 7                          # Gauss-Hermite nodes per shock; at least 2 more than in training; in [1, 100]
trainer:
  max_steps: 20
