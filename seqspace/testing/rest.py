"""Checks that need no network: the names that an economy uses, and its steady state."""

from collections.abc import Collection, Iterable

import torch

from seqspace.base.errors import InputError, unknown_name
from seqspace.contract.economy import Economy
from seqspace.contract.evaluation import bound_heads, repeated
from seqspace.contract.pieces import grids_of
from seqspace.contract.riskless import Outcome, Riskless

_LARGEST_MOVE = 1e-6
_STATISTICS = [prefix + name for prefix in ("", "worst.") for name in ("mean", "p90", "p999")]


@torch.no_grad()
def _at_rest(economy: Economy) -> Outcome:
    system, policy = Riskless(economy, bound_heads(economy)), repeated(economy.steady.policy, (1,))
    return system.evaluate(system.state, policy, policy, system.shock)


def check_names(economy: Economy) -> None:
    """A misspelt name in these tables would otherwise be passed over."""

    def require(kind: str, table: str, names: Iterable[str], valid: Collection[str]) -> None:
        for name in names:
            if name not in valid:
                raise unknown_name(f"{kind} in {type(economy).__name__}.{table}:", name, valid)

    if isinstance(economy.rates, str):
        raise InputError(f"rates must be a tuple of names; write rates = ({economy.rates!r},)")
    outcome = _at_rest(economy)
    variables = economy.variables(outcome.now)
    require("variable", "rates", economy.rates, variables)
    require("variable", "ill_conditioned", economy.ill_conditioned, variables)
    if economy.output != Economy.output:
        require("variable", "output", [economy.output], variables)
    for table in ("published", "tolerance"):
        require("residual", table, getattr(economy, table), outcome.residuals)
        for statistics in getattr(economy, table).values():
            require("statistic", table, statistics, _STATISTICS)
    for grid in grids_of(economy.histograms()).values():
        require("option", "histograms()", (grid.points, grid.top), economy.options.to_dict())


def check_rest(economy: Economy, tolerance: float) -> None:
    outcome = _at_rest(economy)
    problem = f"the steady state of {type(economy).__name__} is not at rest"
    for name, value in economy.steady.state.items():
        move = float((outcome.ahead[name][0] - value).abs().max())
        if not move <= _LARGEST_MOVE * max(float(value.abs().max()), 1):
            raise InputError(
                f"{problem}: without a shock, transition() moves {name} by {move:.2g}; make "
                "steady_state() and the equations agree, or replace it with guess()"
            )
    for name, residual in outcome.residuals.items():
        weight = torch.ones_like(residual.value) if residual.weight is None else residual.weight
        size = float((residual.value.abs() * weight).mean() / weight.mean())
        if not size <= tolerance:
            raise InputError(
                f"{problem}: residual {name!r} is {size:.2g} there; make steady_state() and the "
                "equations agree, or raise steady_tolerance if it is approximate on purpose"
            )
