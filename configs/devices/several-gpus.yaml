# Four GPUs in one machine. Each simulates its own batch of paths.
economy: olg
trainer: {accelerator: cuda, devices: 4, strategy: ddp}
