"""Turns measurements into warnings that name the setting to change, and into a verdict."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from seqspace.base.console import percent
from seqspace.checks.advice import Remedy
from seqspace.contract.economy import Economy
from seqspace.contract.pieces import grids_of
from seqspace.model.choices import is_large
from seqspace.model.model import Model
from seqspace.networks.encoders import Blank, Shadow
from seqspace.training.progress import Progress

DEFAULT_TOLERANCE = {"mean": 1e-3, "p999": 1e-2}
PATH_ERROR, AT_BOUNDS, UNSOLVED_STATES = 0.02, 0.1, 0.01
# Only a policy this near to the truth elsewhere can speak against the model.
NEARLY_SOLVED = 0.1
MEMORY_GAP, TOP_MASS, GRID_SHIFT, MASS_CHANGE, LASTING_SHARE = 1e-3, 1e-4, 2e-3, 1e-6, 0.45
UNKNOWN_SHIFT = 0.05
# A figure this many times its limit fails the run, and does not only warn.
FAR_ABOVE = 10


@dataclass(frozen=True)
class Finding:
    message: str
    fails: bool = False


def statistic(errors: Mapping[str, Any], name: str) -> float:
    """A statistic such as "mean" or "worst.p999" from one residual's JSON."""
    value = errors["worst"][name[6:]] if name.startswith("worst.") else errors[name]
    return math.inf if value is None else value


def tolerance_of(economy: Economy, residual: str) -> Mapping[str, float]:
    """The economy's own limits. The path error judges the rest, except over a grid, where a head
    may be too stiff to follow the policy in a way that no step on its outputs shows."""
    default = DEFAULT_TOLERANCE if is_large(economy) else {}
    return economy.tolerance.get(residual, economy.published.get(residual, default))


def has_short_memory(model: Model) -> bool:
    """Whether the network could forget a shock sooner than the economy does."""
    return not isinstance(model.network.encoder, Blank | Shadow)


def judge(
    model: Model, report: Mapping[str, Any], progress: Progress, remedy: Remedy
) -> tuple[str, list[str]]:
    """The verdict ("passed", "warning" or "failed") and the warnings, the gravest first."""
    economy, complete = model.economy, not remedy.cut_short
    near = all(error < NEARLY_SOLVED for error in report["path_error"].values())
    domain = [*_domain(report, remedy, solved=near and not progress.failure)]
    findings = [
        *domain,
        *_training(progress),
        *map(Finding, economy.cautions()),
        *_paths(economy, report, remedy),
        *_errors(model, report, remedy, explained=bool(domain)),
        *_grids(economy, report["checks"]),
        *(_memory(report["checks"], complete) if has_short_memory(model) else ()),
        *_dynamics(report["checks"], complete),
    ]
    findings.sort(key=lambda finding: not finding.fails)
    verdict = "passed" if not findings else "failed" if findings[0].fails else "warning"
    return verdict, [finding.message for finding in findings]


def _training(progress: Progress) -> Iterator[Finding]:
    if progress.outdated:
        yield Finding(progress.outdated)
    if progress.failure:
        yield Finding(progress.failure, fails=True)
    elif progress.unfinished:
        yield Finding(
            f"training stopped at step {progress.steps} of {progress.max_steps}; finish it with "
            "--resume"
        )


def _paths(economy: Economy, report: Mapping[str, Any], remedy: Remedy) -> Iterator[Finding]:
    if report["checks"]["unsolved_states"] == 1:
        return  # No error is known, and `_domain` says why.
    errors = report["path_error"]
    for head in report["checks"]["untold"]:
        yield Finding(
            f"the error of the head {head!r} cannot be told: only risk settles it, and an economy "
            "of this size is solved and checked with the slopes of its steady state, so the head "
            "may never have left its first value; do not rely on it"
        )
    loose = [name for name in economy.ill_conditioned if errors.get(name, 0) > PATH_ERROR]
    if loose:
        sizes = " and ".join(f"{name} by about {percent(errors[name])}" for name in loose)
        yield Finding(
            f"the equations barely pin down some variables, so do not rely on their paths: at "
            f"worst they are off, {sizes} of a standard deviation"
        )
    firm = [name for name in errors if name not in loose]
    worst = max(firm, key=lambda name: errors[name], default=None)
    if worst is not None and errors[worst] > PATH_ERROR:
        size = f"by about {percent(errors[worst])} of" if errors[worst] < 10 else "by many times"
        unit = "level" if worst in report["checks"]["constant"] else "standard deviation"
        yield Finding(
            f"the path of {worst} is inaccurate: it is off {size} its {unit}; {remedy.text}",
            fails=errors[worst] > FAR_ABOVE * PATH_ERROR and not remedy.cut_short,
        )
    elif report["checks"]["at_bounds"]:
        bound, error = max(report["checks"]["at_bounds"].items(), key=lambda item: item[1])
        if error > AT_BOUNDS:
            yield Finding(
                f"episodes in which the bound {bound!r} binds are inaccurate: the policy is then "
                f"off by about {percent(error)} of a standard deviation; {remedy.text}"
            )


def _domain(report: Mapping[str, Any], remedy: Remedy, *, solved: bool) -> Iterator[Finding]:
    """Where the equations cease to make sense. That speaks against the model, and not against the
    solver, only if the rest is `solved`."""
    checks, complete = report["checks"], not remedy.cut_short
    unsolved, unmet, escapes = checks["unsolved_states"], checks["unmet"], checks["escapes"]
    meaning = "so the model may have no solution with shocks this large"
    if complete and checks["under_the_rule"]:
        what, share = max(checks["under_the_rule"].items(), key=lambda item: item[1])
        yield Finding(
            f"not solved: even under the linear rule, {what} in {percent(share)} of periods, "
            + meaning,
            fails=True,
        )
    if not complete or not solved or unsolved > 0.5:
        meaning = "though a better policy might avoid that" + f"; {remedy.text}" * (not complete)
    if unsolved > UNSOLVED_STATES:
        what = f"the condition {unmet['condition']!r}" if unmet else "the conditions"
        why = f", where {unmet['variable']} {unmet['happens']}" if unmet else ""
        yield Finding(
            f"{what} cannot be met in {percent(unsolved)} of the states that paths visit{why}, "
            + meaning,
            fails=unsolved > FAR_ABOVE * UNSOLVED_STATES and complete,
        )
    if escapes["share"] > 0:
        leader = "as {variable} {direction} and" if escapes["variable"] else "and the state"
        yield Finding(
            f"{percent(escapes['share'])} of paths escape within {escapes['periods']} periods, "
            f"{leader.format(**escapes)} does not come back; the solution holds on no such path, "
            "and the other figures leave them out",
            fails=escapes["share"] > FAR_ABOVE * UNSOLVED_STATES and complete,
        )
    for guard, share in sorted(report["guards"].items(), key=lambda item: -item[1])[:3]:
        if share > 0:
            yield Finding(
                f"the guard on {guard} binds for {percent(share)} of values: it leaves its domain "
                f"there, {meaning}"
            )


def _errors(
    model: Model, report: Mapping[str, Any], remedy: Remedy, *, explained: bool
) -> Iterator[Finding]:
    """`explained`: another finding already says why some are not finite."""
    for residual, errors in report["residuals"].items():
        if not math.isfinite(errors["max"]):
            if not explained:
                yield Finding(
                    f"residual {residual!r} is not finite in some states; {remedy.text}", True
                )
            continue
        limits = tolerance_of(model.economy, residual)
        excess = {name: statistic(errors, name) / limit for name, limit in limits.items()}
        worst = max(excess, key=lambda name: excess[name], default=None)
        if worst and excess[worst] > 1:
            yield Finding(
                f"residual {residual!r} is inaccurate: its {worst.replace('.', ' ')} is "
                f"{percent(statistic(errors, worst))}, above the tolerance of "
                f"{percent(limits[worst])}; {remedy.text}",
                fails=excess[worst] > FAR_ABOVE and not remedy.cut_short,
            )


def _grids(economy: Economy, checks: Mapping[str, Any]) -> Iterator[Finding]:
    for name, share in checks["top_mass"].items():
        if share > TOP_MASS:
            yield Finding(
                f"the grid is too short: up to {percent(share)} of the mass of {name!r} sits on "
                f"its top point; raise options.{grids_of(economy.histograms())[name].top}",
                fails=share > FAR_ABOVE**2 * TOP_MASS,
            )
    for option, found in checks["grid_shift"].items():
        if found["shift"] > (limit := found.get("limit", GRID_SHIFT)):
            yield Finding(
                f"the grid is too coarse: on {2 * found['points']} points, not {found['points']}, "
                f"steady {found['variable']} moves by {percent(found['shift'])}; raise "
                f"options.{option}",
                fails=found["shift"] > FAR_ABOVE * limit,
            )


def _memory(checks: Mapping[str, Any], full_length: bool) -> Iterator[Finding]:
    memory = checks["memory"]
    if memory["gap"] > MEMORY_GAP:
        yield Finding(
            f"the memory is too short: paths that share their last {memory['periods']} shocks "
            f"still differ by {percent(memory['gap'])} in {memory['variable']}; raise "
            "history.memory",
            fails=full_length and memory["gap"] > FAR_ABOVE * MEMORY_GAP,
        )


def _dynamics(checks: Mapping[str, Any], full_length: bool) -> Iterator[Finding]:
    drift = checks["drift"]
    if drift["lasting_share"] > LASTING_SHARE and checks["escapes"]["share"] <= 0.5:
        yield Finding(
            f"the state drifts: {drift['variable']} does not return to its mean within "
            f"{drift['periods']} periods, and the method needs an economy that forgets its past; "
            "lower the shocks' persistence in calibration, or remove the trend from the model",
            fails=full_length,
        )
    if drift["mass_change"] > MASS_CHANGE:
        yield Finding(
            f"a histogram's mass drifts by {percent(drift['mass_change'])} over "
            f"{drift['periods']} periods; make every row of its transition matrix sum to 1",
            fails=drift["mass_change"] > 1e3 * MASS_CHANGE,
        )
