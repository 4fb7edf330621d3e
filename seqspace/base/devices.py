"""How much work to hand a device at a time."""

import torch

# A GPU is kept busy by tensors this many times larger than suit a processor's cache, up to 1 GB.
_ROOMIER, _MOST_NUMBERS = 256, 2**27


def is_host(device: torch.device) -> bool:
    return device.type == "cpu"


def chunk_size(cached: int, each: int, device: torch.device) -> int:
    """How many rows of `each` numbers to take at once, where a CPU does best with `cached`."""
    numbers = cached if is_host(device) else min(_ROOMIER * cached, _MOST_NUMBERS)
    return max(numbers // max(each, 1), 1)
