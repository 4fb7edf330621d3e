# `firms` for a few minutes.
economy: firms
trainer: {max_steps: 5000}
