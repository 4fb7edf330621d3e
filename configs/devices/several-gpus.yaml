# Four GPUs in one machine. They share each batch of paths.
economy: olg
training: {split_batch: true}
trainer: {accelerator: cuda, devices: 4, strategy: ddp}
