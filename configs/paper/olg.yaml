# The paper's recipe for `olg`: about 12.8 million steps, meant for a GPU.
# An episode is 128 steps. Scale it down with --trainer.max_steps.
economy: olg
options: {form: shares}
history: {kind: window, memory: 144}
network: {width: 720, depth: 3, skip: false, zero_start: false}
optimizer:
  kind: adam
  learning_rate: 1.0e-5
  momentum: 0.9
  square_decay: 0.999
  epsilon: 1.0e-8
  loss_scale: 1
  warmup_steps: 0
  decay: none
  clip: null
training:
  batch_size: 64
  pool_batches: 128
  nodes: 4
  spread: 1
  regime_mixing: 0
  threads: null
stages:
  - name: capital only
    steps: 65536
    values: {calibration.bond_supply: 0}
    weights: {bond: 0, price: 0}
  - name: bond price
    steps: 196608
    values: {calibration.bond_supply: 0}
    weights: {bond: 0}
  - {name: a quarter of the bonds, steps: 2097152, values: {calibration.bond_supply: 0.1875}}
  - {name: half of the bonds, steps: 2097152, values: {calibration.bond_supply: 0.375}}
  - {name: three quarters of the bonds, steps: 2097152, values: {calibration.bond_supply: 0.5625}}
  - {name: all bonds, steps: 2097152}
  - {name: final economy, steps: 4194304}
