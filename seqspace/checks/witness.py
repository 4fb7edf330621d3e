"""Names what leaves its domain in an economy that was not solved everywhere."""

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.conditions import conditions as errors_of
from seqspace.contract.conditions import joined
from seqspace.contract.evaluation import watching_guards
from seqspace.model.choices import is_large
from seqspace.model.model import Derived, Model
from seqspace.networks.heads import Real
from seqspace.newton.sampling import Sampler
from seqspace.newton.slopes import Conditions, move_for

_MOST_STATES, _LINEAR_PATHS = 256, 8192


def witness(conditions: Conditions, rows: Tensor) -> dict[str, str]:
    """At these `rows` of the states: the `condition` that most often has the largest error, the
    `variable` that is not a number or else that the conditions push hardest, and what `happens`."""
    conditions = conditions.at(rows[:: len(rows) // _MOST_STATES + 1])
    model = conditions.model
    today = model.evaluate(conditions.states)
    future = model.future(today, conditions.nodes)
    errors = errors_of(model.economy, today.values, future)[0]
    found = {"condition": _commonest(errors)}
    ahead = future.period.map(lambda value: value.transpose(0, 1) if value.dim() > 1 else value)
    for values in (today.values, ahead):
        for name, value in values.items():
            broken = value.shape[:1] == (len(today),) and ~value.reshape(len(today), -1).isfinite()
            if broken is not False and broken.any(1).double().mean() > 0.5:
                return found | {"variable": name, "happens": "is not a number"}
    moves = move_for(joined(errors), conditions.linearised().gain).nan_to_num(0, 0, 0)
    heads = dict(zip(model.network.names, model.network.heads, strict=True))
    pushes = Values(
        zip(heads, (moves / model.output_unit).split(model.network.sizes, 1), strict=True)
    )
    name = _commonest(pushes)
    down = bool(pushes[name].sum(1).median() < 0)
    if type(heads[name]) is Real:
        happens = f"would have to {'fall' if down else 'rise'} without limit"
    else:
        happens = f"would have to pass the {'bottom' if down else 'top'} of its range"
    return found | {"variable": name, "happens": happens}


@torch.no_grad()
def outside_under_the_rule(model: Model, generator: torch.Generator) -> dict[str, float]:
    """The share of the linear solution's states in which each guard binds, and in which the first
    value to do so is not a number. Unlike the rest of the check, this owes nothing to training."""
    if not model.has_rule or model.recipe.training.method != "newton" or is_large(model.economy):
        return {}
    plain = Model(model.economy, model.recipe, Derived(model.pace, model.linear))
    states = Sampler(plain, _LINEAR_PATHS, generator).linear(min(model.pace.horizon // 2, 300))
    with watching_guards(plain.economy) as log:
        values = plain.evaluate(states).values
    found = {
        f"{name} leaves its domain": max(float(raised.double().mean()) for raised in calls)
        for name, calls in log.items()
    }
    for name, value in values.items():
        if share := float(1 - value.isfinite().double().mean()):
            found[f"{name} is not a number"] = share
            break
    return {name: share for name, share in found.items() if share}


def _commonest(values: Values) -> str:
    """The name whose values [batch, cells] are the largest at the most states."""
    sizes = [value.abs().nan_to_num(torch.inf, torch.inf).amax(1) for value in values.values()]
    return list(values)[torch.stack(sizes).argmax(0).mode().values]
