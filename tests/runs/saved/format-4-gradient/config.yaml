economy: growth
seed: 0
calibration:
  alpha: 0.3333333333333333         # capital's share of output; in (0, 1)
  beta: 0.95                        # discount factor; in (0, 1)
  gamma: 2.0                        # relative risk aversion; in (0, inf)
  delta: 0.1                        # depreciation rate; in [0, 1]
  rho: 0.8                          # autocorrelation of log A; in (-1, 1)
  sigma: 0.03                       # standard deviation of log A's innovation; in [0, inf)
options:
  anchored: true                    # start at the steady state; the paper does not
history:
  kind: filters                     # a bank of orthonormal filters, or the paper's window of raw shocks
  memory: null                      # periods remembered; null derives it from how slowly the economy moves; in [1, 100000]
  filters: 3                        # filters per shock; in [1, 256]
  fastest_pole: null                # where the filters' poles start; null derives it; in [0, 1)
  slowest_pole: null                # where poles end unless memory is given; null derives it; in [0, 1)
  poles: null                       # the poles after each shock's first, in place of the four above; in (-1, 1)
  product_features: 3               # leading filters of each shock whose products are filtered too; in [0, 16]
  product_filters: 3                # filters per product; in [1, 32]
network:
  sees: shocks                      # shocks: their history alone; state: the state as well; null lets the core choose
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
  method: gradient                  # null takes Newton steps, unless a setting is changed that only gradient steps use
  tolerance: null                   # Newton steps stop at this error, in standard deviations; null weighs it against the work; in (0, 1)
  batch_size: 16                    # states per step on each device; null derives it; in [1, inf)
  split_batch: false                # share one batch of that size among the devices
  pool_batches: 1                   # batches of simulated paths, used in turn; in [1, inf)
  quadrature: product               # how expectations over several Gaussian shocks are taken; null derives it
  nodes: 3                          # nodes per Gaussian shock, or a number for each; for sobol, in all; null derives it; in [1, 1024]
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
