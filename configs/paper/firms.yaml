# The paper's recipe for `firms`: 17.5 million steps, meant for a GPU.
# An episode is one pass over 131,072 states: 1,024 steps.
economy: firms
options: {form: paper, newton_steps: 3}
history: {kind: window, memory: 300}
network: {width: 1024, depth: 3, skip: false, zero_start: false, per_head: true}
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
training: {batch_size: 128, pool_batches: 1024, nodes: 5, spread: 1, regime_mixing: 0}
trainer: {max_steps: 17510400}
stages:
  - name: firms alone
    steps: 102400
    weights: {consumption: 0, mpc: 0, price: 0}
    values:
      calibration.adjust_up: 0.1
      calibration.adjust_down: 0.25
      options.owners_weight: 0
      options.resale_cut: 1
      options.rule_of_thumb: true
  - name: households and the price on a rule of thumb
    steps: 102400
    weights: {firm_euler: 0, firm_kkt: 0}
    values:
      calibration.adjust_up: 0.1
      calibration.adjust_down: 0.25
      options.owners_weight: 0
      options.resale_cut: 1
      options.rule_of_thumb: true
  - name: the simpler economy
    steps: 102400
    values:
      calibration.adjust_up: 0.1
      calibration.adjust_down: 0.25
      options.owners_weight: 0
      options.resale_cut: 1
      options.newton_steps: 10
  - name: towards the final economy
    steps: 512000
    values:
      # These two must end at the calibration's own values.
      calibration.adjust_up: {start: 0.1, end: 1.0}
      calibration.adjust_down: {start: 0.25, end: 2.5}
      options.owners_weight: {start: 0, end: 1}
      options.resale_cut: {start: 1, end: 0, power: 2}
      options.newton_steps: 10
  - name: the final economy
    steps: 16691200
