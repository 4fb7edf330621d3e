# `olg` for a few minutes, which lowers the errors in the rarest states.
economy: olg
optimizer: {learning_rate: 7e-3}
trainer: {max_steps: 7000}
