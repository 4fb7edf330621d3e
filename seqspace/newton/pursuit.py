"""Chooses among candidate features, by orthogonal least squares (Chen, Billings and Luo 1989).

Each pick is the candidate that explains most of what the earlier ones left. The picking needs only
inner products, so the device computes those and the host does the rest.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from seqspace.newton import settings


class Picks(NamedTuple):
    """The indices taken of each kind, and the sum of squares that they leave."""

    products: list[int]
    hinges: list[int]
    left: float


def pursue(
    products: Tensor, hinges: Tensor, basis: Tensor, errors: Tensor, count: int, goal: float,
    noisy: bool,
) -> Picks:  # fmt: skip
    """Up to `count` of the products and hinges, each [candidates, batch], that fit `errors` [batch,
    targets] beyond the orthonormal `basis` [features, batch], until their squares sum to `goal`."""
    rows, first = torch.cat([products, hinges]), len(products)
    rows /= rows.norm(dim=1, keepdim=True).clamp_min(1e-300)
    rows = torch.cat([rows - (rows @ basis.T) @ basis, errors.T])
    gram, size = (rows @ rows.T).nan_to_num(0, 0, 0).cpu().numpy(), len(rows) - errors.shape[1]
    favour = np.where(np.arange(size) < first, 1, settings.HINGE_FAVOUR)
    picks, factor = _greedy(gram, favour, count, goal)
    whole = float(gram.diagonal()[size:].sum())
    if not picks:
        return Picks([], [], whole)

    # Among so many candidates, some fit a few states by chance. Those are left out.
    fresh = rows.new_tensor(np.linalg.inv(factor[:, picks].T)) @ rows[picks]
    weights = rows.new_tensor(factor[:, size:])
    met = weights @ errors.T - (weights @ weights.T).tril(-1) @ fresh
    states = (weights.square().sum(1).square() / (fresh * met).square().sum(1)).cpu().numpy()
    needed = np.where(np.less(picks, first), settings.STATES_FOR_PRODUCT, settings.STATES_FOR_HINGE)
    sound = states >= np.maximum(needed, settings.STATES_IF_NOISY * noisy)
    kept = np.array(picks)[sound].tolist()
    return Picks(
        [pick for pick in kept if pick < first],
        [pick - first for pick in kept if pick >= first],
        whole - float(np.square(factor[sound, size:]).sum()),
    )


def _greedy(
    gram: np.ndarray, favour: np.ndarray, count: int, goal: float
) -> tuple[list[int], np.ndarray]:
    """A pivoted Cholesky factor [picks, rows] of the `gram` of the candidates and the targets."""
    size = len(favour)
    sizes, overlaps = gram.diagonal().copy(), gram[:size, size:].copy()
    factor, picks = np.zeros((count, len(gram))), list[int]()
    while len(picks) < min(count, size) and sizes[size:].sum() > goal:
        apart = sizes[:size] > 1e-9
        gains = apart * favour * np.square(overlaps).sum(1) / sizes[:size].clip(1e-9)
        pick = int(gains.argmax())
        if not gains[pick] > 0:
            break
        row = factor[len(picks)] = (gram[pick] - factor[:, pick] @ factor) / np.sqrt(sizes[pick])
        sizes, overlaps = sizes - row**2, overlaps - np.outer(row[:size], row[size:])
        picks.append(pick)
    return picks, factor[: len(picks)]
