"""How large a move is, and how far to trust each state of a sample."""

import torch
from torch import Tensor

from seqspace.model.model import Model
from seqspace.networks.series import Series
from seqspace.newton import settings
from seqspace.newton.rows import RowGain
from seqspace.newton.slopes import Slopes
from seqspace.newton.team import Team


class Ruler:
    """Measures moves of the raw inputs against how far those range, or have still to move.

    With the linear solution's slopes, each head is measured as a whole and by its effect, since
    many outputs of a function head barely matter. With portfolios, what a move does to next
    period's state counts too, since a slight change of expectations may swap whole holdings.
    """

    def __init__(self, model: Model, slopes: Slopes, weight: Tensor, team: Team) -> None:
        self.unit, self._on_state = model.output_unit, slopes.effect
        self.effect = None if slopes.exact or model.pools else model.rule.effect
        if isinstance(slopes.gain, RowGain):
            self.effect = slopes.gain.effect / self.unit
        raw = torch.where(slopes.usable[:, None], slopes.raw, 0)
        mean = team.mean(raw, weight)
        # A normal variable's standard deviation is 1.25 times its mean absolute one.
        parts = (1.25 * (raw - mean), slopes.step.clamp(-self.unit, self.unit))
        spread = torch.maximum(*(team.mean(self._felt(part).abs(), weight) for part in parts))
        spread = spread.maximum(settings.LEAST_SPREAD * self._felt(mean).abs())
        if self.effect is not None:
            heads = spread.split(model.network.sizes)
            # Each head counts alike in the mean square over outputs.
            share = len(heads) / len(spread)
            spread = torch.cat([(head.norm() * share**0.5).expand_as(head) for head in heads])
        # One head in percent must not set the floor for all those in logs.
        moving = spread.masked_fill(spread < settings.LEAST_SPREAD**2 * spread.max(), torch.nan)
        usual = spread.max() if model.dear else moving.nanquantile(0.5, interpolation="higher")
        self.spread = spread.maximum(settings.LEAST_SPREAD * usual).clamp_min(1e-9)
        if slopes.effect is not None:
            # An error that covaries with returns asks for a portfolio many times its size.
            asked = (slopes.foresight * (self.unit[:, None] / self.deviation)).square().sum(2)
            self.spread = self.spread.minimum((team.mean(slopes.odds, weight) @ asked).rsqrt())
            to_move = team.mean((slopes.step @ slopes.effect).abs(), weight)
            self._on_state = slopes.effect / to_move.clamp_min(1)

    @property
    def deviation(self) -> Tensor:
        """One standard deviation [outputs], in raw inputs."""
        return self.spread * self.unit

    def _felt(self, moves: Tensor) -> Tensor:
        if self.effect is None:
            return moves / self.unit
        return moves @ self.effect if self.effect.dim() == 2 else moves * self.effect

    def __call__(self, moves: Tensor) -> Tensor:
        """`moves` [..., outputs], in standard deviations."""
        felt = self._felt(moves) / self.spread
        return felt if self._on_state is None else torch.cat([felt, moves @ self._on_state], -1)

    def lengths(self, moves: Tensor) -> Tensor:
        """The size [...] of `moves` [..., outputs]."""
        return self(moves).square().mean(-1).sqrt()


def share_within(sizes: Tensor, least: float) -> Tensor:
    """The share [batch] of each of `sizes` that is not outlying. Up to `least`, none is."""
    return ((settings.OUTLYING * sizes.quantile(0.9)).clamp_min(least) / sizes).fmin(
        torch.ones_like(sizes)
    )


def nearness(series: Series, inputs: Tensor) -> Tensor:
    """A weight [batch] of up to 1, which keeps a few far states from setting a scale."""
    return (
        share_within(series.whitened(inputs)[: series.mixed].norm(dim=0).nan_to_num(0, 0, 0), 1)
        ** 2
    )


def trust(model: Model, slopes: Slopes, ruler: Ruler, within: float) -> Tensor:
    """A weight [batch] of up to 1. It is less where a state asks for far more than the others and
    than `within`, as it does near the edge of where the conditions have a solution."""
    weight = share_within(ruler.lengths(slopes.step), within) ** 2
    if slopes.exact:
        # Where a head flattens out, as a positive one does near zero, its raw input hardly matters.
        moved, still = (model.network.named(slopes.raw + nudge) for nudge in (1e-4, 0))
        rises = torch.cat([(moved[n] - still[n]).reshape(len(weight), -1).abs() for n in still], 1)
        usual = rises.quantile(0.5, dim=0)
        weight = weight * (rises / usual).nan_to_num(1.0).clamp_max(1).mean(1)
    return torch.where(slopes.usable, weight, 0)


def persistence(slopes: Slopes, weight: Tensor, team: Team) -> Tensor:
    """The largest autocorrelation of any input."""
    inputs, expected = slopes.inputs, (slopes.odds[:, None] @ slopes.ahead)[:, 0]
    # A path on its way out has a root far above 1, and would outweigh all the others.
    usual = (inputs - inputs.quantile(0.5, dim=0)).abs().quantile(0.75, dim=0)
    calm = ((expected - inputs).abs() <= settings.OUTLYING * usual).to(inputs)
    today = calm * (inputs - team.mean(calm * inputs, weight) / (team.mean(calm, weight) + 1e-20))
    return (team.mean(today * expected, weight) / (team.mean(today**2, weight) + 1e-20)).max()
