# The paper's recipe: 40,000 episodes of 4,096 states, in batches of 256.
# Scale it down with --trainer.max_steps.
economy: growth
options: {anchored: false}
history: {kind: window, memory: 100}
network: {width: 128, depth: 3, skip: false, zero_start: false}
optimizer:
  kind: adam
  learning_rate: 1e-5
  momentum: 0.9
  square_decay: 0.999
  epsilon: 1e-8
  loss_scale: 1
  warmup_steps: 0
  decay: none
  clip: null
training: {batch_size: 256, pool_batches: 16, nodes: 8, burn_in: 0, checkpoint_every: 5000}
stages:
  - {name: the economy, steps: 640000}
