# `growth` for a few minutes. At these errors the limit is what the filters can tell of capital,
# so every pole lies between the shock's persistence (0.8) and capital's (0.9). For another
# calibration, move both poles likewise, or leave `history` out.
economy: growth
history: {fastest_pole: 0.85, slowest_pole: 0.85}
optimizer: {learning_rate: 3e-3}
trainer: {max_steps: 24000}
