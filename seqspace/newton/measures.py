"""How large a step is, and how far to trust each state of a sample."""

import torch
from torch import Tensor

from seqspace.model.model import Model
from seqspace.newton.sample import Sample
from seqspace.newton.team import Team


class Ruler:
    """Measures moves of the raw inputs against how far those range, or have still to move.

    With the linear solution's slopes, each head is measured as a whole and by its effect, since
    many outputs of a function head barely matter.
    """

    def __init__(self, model: Model, sample: Sample, weight: Tensor, team: Team) -> None:
        self.effect = None if sample.exact else model.rule.effect
        raw = torch.where(sample.usable[:, None], sample.raw, 0)
        centred = raw - team.mean(raw, weight)
        unit = model.output_unit
        parts = (1.25 * centred, sample.step.clamp(-unit, unit))
        spread = torch.maximum(*(team.mean(self._felt(part, unit).abs(), weight) for part in parts))
        if self.effect is not None:
            heads = spread.split(model.network.sizes)
            # Each head counts alike in the mean square over outputs.
            share = len(heads) / len(spread)
            spread = torch.cat([(head.norm() * share**0.5).expand_as(head) for head in heads])
        self.unit, self.spread = unit, spread.clamp_min(0.01 * spread.max()).clamp_min(1e-9)

    def _felt(self, steps: Tensor, unit: Tensor) -> Tensor:
        return steps / unit if self.effect is None else steps @ self.effect

    def __call__(self, steps: Tensor) -> Tensor:
        """`steps` [..., outputs], in standard deviations."""
        return self._felt(steps, self.unit) / self.spread

    def lengths(self, steps: Tensor) -> Tensor:
        """The size [batch] of `steps` [batch, outputs]."""
        return self(steps).square().mean(1).sqrt()


def trust(model: Model, sample: Sample, ruler: Ruler, within: float) -> Tensor:
    """A weight [batch] of up to 1. It is less where the linearisation asks for so much that it
    cannot be right, as it does in a state where the conditions have no solution.

    A step `within` so many standard deviations is never too much.
    """
    size = ruler.lengths(sample.step)
    weight = (max(within, 3 * float(size.quantile(0.9))) / size).clamp_max(1) ** 2
    if sample.exact:
        # Where a head flattens out, as a positive one does near zero, its raw input hardly matters.
        moved, still = (model.network.named(sample.raw + nudge) for nudge in (1e-4, 0))
        slopes = torch.cat([(moved[n] - still[n]).reshape(len(size), -1).abs() for n in still], 1)
        usual = slopes[sample.usable].median(0).values
        weight = weight * (slopes / usual).nan_to_num(1.0).clamp_max(1).mean(1)
    return torch.where(sample.usable, weight, 0)
