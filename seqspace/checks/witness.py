"""Names what leaves its domain in an economy that was not solved everywhere."""

from collections import defaultdict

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

_MOST_STATES, _LINEAR_PATHS, _MOST_PERIODS = 256, 8192, 300
# An entry of the state is exogenous if this move of every head leaves it be for so many periods.
_OTHER_CHOICE, _LAGS = 1e-3, 8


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
    states = Sampler(plain, _LINEAR_PATHS, generator).linear(
        min(model.pace.horizon // 2, _MOST_PERIODS)
    )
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
    for name, share in _by_shocks_alone(plain, generator).items():
        found[name] = max(share, found.get(name, 0))
    return {name: share for name, share in found.items() if share}


def _by_shocks_alone(model: Model, generator: torch.Generator) -> dict[str, float]:
    """The share of periods in which the shocks make each guard bind whatever is chosen. A linear
    solution knows nothing of volatility that varies, and so misses their tails."""
    rest, outputs = model.rest(_LINEAR_PATHS), model.output_unit
    still, moved = (size * outputs.expand(_LINEAR_PATHS, -1) for size in (0, _OTHER_CHOICE))
    states, pair, shares = model.state_of(rest), [rest, rest], defaultdict[str, float](float)
    for _ in range(_LAGS):
        shock = model.draw(pair[0], generator)
        pair = [
            model.period(model.advance(p, shock), r)
            for p, r in zip(pair, (still, moved), strict=True)
        ]
    chosen = [n for n in states.values if not torch.equal(*(p.values[n] for p in pair))]
    periods = max(min(model.pace.horizon // 2, _MOST_PERIODS) // 2, _LAGS)
    for period in range(2 * periods):
        if period == periods:
            shares.clear()  # The shocks have only now reached their range.
        logs = []
        for raw in (moved, still):
            with watching_guards(model.economy) as log:
                today = model.period(states, raw)
            logs.append(log)
        for name, calls in logs[0].items():
            same = zip(calls, logs[1][name], strict=True)
            shares[name] += max(float(a.double().mean()) * torch.equal(a, b) for a, b in same)
        states = model.advance(today, model.draw(today, generator))
        states.values.update({name: rest.values[name] for name in chosen})
    return {f"{name} leaves its domain": total / periods for name, total in shares.items()}


def _commonest(values: Values) -> str:
    """The name whose values [batch, cells] are the largest at the most states."""
    sizes = [value.abs().nan_to_num(torch.inf, torch.inf).amax(1) for value in values.values()]
    return list(values)[torch.stack(sizes).argmax(0).mode().values]
