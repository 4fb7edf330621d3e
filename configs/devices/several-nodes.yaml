# Two machines with four GPUs each, and a folder that both can read. Under SLURM:
#   srun --nodes 2 --ntasks-per-node 4 seqspace solve several-nodes.yaml --out runs/olg --resume
economy: olg
training: {split_batch: true}
trainer: {accelerator: cuda, devices: 4, num_nodes: 2, strategy: ddp}
