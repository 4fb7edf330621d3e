economy: firms
seed: 0
calibration:
  alpha: 0.25                       # capital's share of output; in (0, 1)
  zeta: 0.25                        # pure profit's share of output; in (0, 1)
  delta: 0.1                        # depreciation rate; in [0, 1)
  survival: 0.965                   # share of firms that survive a year; in (0, 1]
  adjust_up: 1.0                    # ξ, the adjustment cost, when growing; in (0, inf)
  adjust_down: 2.5                  # ξ when shrinking; in (0, inf)
  dividend_floor: 0.0               # the least dividend; firms that could pay it only by selling capital are excused
  z: [0.5, 1.0, 1.5]                # firms' productivities; in (0, inf)
  z_matrix: [[0.85, 0.15, 0.0], [0.075, 0.85, 0.075], [0.0, 0.15, 0.85]]  # moves z from a calm year to the next; rows are today's z
  z_spread: 0.075                   # u: an uncertain year moves 2u of each row from the middle z; in [0, 0.5]
  beta: 0.95                        # discount factor; in (0, 1)
  gamma: 2.0                        # relative risk aversion; in (0, inf)
  e_spread: 0.462                   # labour efficiency e is 1 ∓ this; in (0, 1)
  e_stay: 0.935                     # probability of keeping the same e; in (0, 1)
  rho: 0.8145                       # autocorrelation of log A; in (-1, 1)
  sigma_calm: 0.0124                # standard deviation of log A's innovation after a calm year; in [0, inf)
  sigma_uncertain: 0.0199           # and after an uncertain year; in [0, inf)
  stay_calm: 0.9                    # probability that calm lasts; in (0, 1)
  stay_uncertain: 0.79              # probability that uncertainty lasts; in (0, 1)
options:
  form: marginal                    # predict marginal values and derive the policies, or predict the policies
  k_points: 40                      # points of the capital grid; in [10, 10000]
  k_min: 0.05                       # bottom of the capital grid; in (0, inf)
  k_max: 6.0                        # top of the capital grid; in (0, inf)
  theta_points: 40                  # points of the grid of shares; in [10, 10000]
  theta_max: 20.0                   # top of the grid of shares; in (1, inf)
  newton_steps: 1                   # market-clearing steps while training; in [1, 100]
  resale_cut: 0.0                   # τ, for stages: a share pays D + (1 − τ) Γ p; in [0, 1]
  owners_weight: 1.0                # for stages: firms discount by this much Λ′, and the rest β; in [0, 1]
  rule_of_thumb: false              # for stages: households follow a fixed rule, and p is fitted to D
history:
  kind: filters                     # a bank of orthonormal filters, or the paper's window of raw shocks
  memory: null                      # periods remembered; null derives it from how slowly the economy moves; in [1, 100000]
  filters: 3                        # filters per shock; in [1, 256]
  fastest_pole: 0.1                 # where the filters' poles start; null derives it; in [0, 1)
  slowest_pole: null                # where poles end unless memory is given; null derives it; in [0, 1)
  poles: null                       # the poles after each shock's first, in place of the four above; in (-1, 1)
  product_features: 0               # leading filters of each shock whose products are filtered too; in [0, 16]
  product_filters: 3                # filters per product; in [1, 32]
network:
  width: 4                          # units per hidden layer; in [1, inf)
  depth: 2                          # hidden layers; in [1, 64]
  skip: true                        # add a linear path from the history to the outputs
  zero_start: true                  # start the last layer at zero
  per_head: false                   # give each head a network of its own
optimizer:
  kind: soap                        # soap or adam
  learning_rate: 0.012              # the peak rate; in (0, inf)
  momentum: 0.0                     # decay of the gradient's average; in [0, 1)
  square_decay: 0.99                # decay of its square's average; in [0, 1)
  epsilon: 1.0e-20                  # added to the update's denominator; in (0, inf)
  loss_scale: 1000000.0             # keeps tiny gradients within float32; in (0, inf)
  refresh: 20                       # steps between updates of SOAP's basis; in [1, inf)
  max_rotated: 16                   # SOAP does not rotate a side of a matrix longer than this; in [1, inf)
  warmup_steps: 100                 # steps over which the rate rises; in [0, inf)
  decay: linear                     # linear to zero, or none
  clip: 5.0                         # largest gradient norm, as a multiple of its recent average; in (1, inf)
training:
  batch_size: 2                     # states per step on each device; in [1, inf)
  pool_batches: 1                   # batches of simulated paths, used in turn; in [1, inf)
  nodes: 2                          # Gauss-Hermite nodes per Gaussian shock, or a number for each; in [1, 100]
  burn_in: null                     # periods simulated before the first step; null derives it; in [0, inf)
  spread: 1.2                       # widens the Gaussian draws that training sees, not the expectations; in (0, 5]
  regime_mixing: 0.1                # share of training's Markov draws that are uniform over states; in [0, 1]
  weights: {}                       # loss weights by name; 1 if absent; in [0, inf)
  target_rate: null                 # rate at which a target network follows the trained one; null for none; in (0, 1]
  checkpoint_every: 500             # steps between checkpoints; in [1, inf)
  threads: 1                        # CPU threads per process; null leaves PyTorch's choice; in [1, inf)
stages: []
check:
  states: 32                        # fresh states on which errors are measured; in [1, inf)
  nodes: 7                          # Gauss-Hermite nodes per shock; at least 2 more than in training; in [1, 100]
trainer:
  max_steps: 20
  logger: false
  enable_progress_bar: false
