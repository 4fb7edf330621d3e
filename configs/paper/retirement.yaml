# The recipe of Azinovic-Yang and Žemlička for `retirement`. It is sized for a GPU.
# The stages' lengths, the stage at which each loss_floor (ε) holds, and the 200 points are our choice.
economy: retirement
options:
  form: paper
  points: 200
  dense_below: null
  newton_steps: 5
  training_newton_steps: 5
  loss_floor: 0.01
  spare: 2.0 # an untrained W is rough, and has many local optima
history: {kind: window, memory: 100}
network: {width: 1024, depth: 3, skip: false, zero_start: false}
optimizer:
  kind: adam
  learning_rate: 1.0e-6
  momentum: 0.9
  square_decay: 0.999
  epsilon: 1.0e-8
  loss_scale: 1
  warmup_steps: 0
  decay: none
  clip: null
training:
  batch_size: 1024
  pool_batches: 1
  burn_in: 0
  regime_mixing: 0
  target_rate: 1.0e-4
stages:
  - name: steady state
    steps: 100000
    values: {options.hold: today, options.loss_floor: 1.0}
  - name: next period at the steady state
    steps: 100000
    values: {options.hold: tomorrow, options.loss_floor: 0.1}
  - name: full recursion
    steps: 800000
trainer: {max_steps: 1000000}
