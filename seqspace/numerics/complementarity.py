"""Inequality constraints as equations."""

import torch
from torch import Tensor


def fischer_burmeister(a: Tensor, b: Tensor) -> Tensor:
    """a + b − √(a² + b²): zero exactly when a ≥ 0, b ≥ 0 and ab = 0."""
    total = a + b
    norm = (a * a + b * b).clamp_min(1e-36).sqrt()
    # The plain form cancels when one argument is far larger than the other.
    return torch.where(total > 0, 2 * a * b / (total.abs() + norm), total - norm)
