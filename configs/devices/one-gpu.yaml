# One GPU. A larger batch costs little there.
economy: olg
training: {batch_size: 1024}
trainer: {accelerator: cuda, devices: 1}
