"""The report's verdict and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import torch

from seqspace.base.console import percent
from seqspace.base.parameters import Parameters, fields_of
from seqspace.checks import verdict as limits
from seqspace.checks.trust import steady_variables
from seqspace.contract.economy import Economy
from seqspace.report.markup import Html, folded, table, tag
from seqspace.study.variables import Variables

_VERDICTS = {
    "passed": ("Passed", "Errors are within tolerance, and no check found a problem."),
    "warning": ("Warning", "Read these warnings before you use the numbers below."),
    "failed": ("Failed", "This solution failed its check. Do not rely on the numbers below."),
}
_STATISTICS = ("mean", "p90", "p999")
_LONGEST_VALUE, _ROUNDING = 8, 1e-8
_MOMENTS = {"mean": "mean", "std": "s.d.", "autocorrelation": "autocorrelation"}


def verdict(outcome: str, warnings: list[str]) -> Html:
    title, advice = _VERDICTS[outcome]
    items = [tag("ul", *(tag("li", warning) for warning in warnings))] if warnings else []
    return tag("section", tag("h2", title), tag("p", advice), *items, class_=f"verdict {outcome}")


def parameters(values: Parameters, defaults: Parameters, computed: Mapping[str, float]) -> Html:
    """`computed` holds those that follow from a model file, and are null in its config."""
    usual, rows = defaults.to_dict(), []
    for name, value in values.to_dict().items():
        shown: object = _value(value)
        if value is None and name in computed:
            shown = _value(computed[name])
        elif value != usual.get(name, value):
            shown = tag("span", tag("mark", shown), tag("small", f" default {_value(usual[name])}"))
        rows.append([tag("code", name), shown, fields_of(values)[name].metadata.get("help", "")])
    return table(["parameter", "value", "meaning"], rows, numbers=False)


def _value(value: Any) -> str:
    if isinstance(value, list):
        rest = [f"… {len(value)} in all"] if len(value) > _LONGEST_VALUE else []
        return f"[{', '.join([*map(_value, value[:_LONGEST_VALUE]), *rest])}]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def path_errors(report: Mapping[str, Any]) -> list[Html]:
    """Nothing for a run whose check was saved before there was a path error."""
    rows = [
        [name, tag("b", percent(x), class_="over" * (x is None or x > limits.PATH_ERROR))]
        for name, x in report.get("path_error", {}).items()
    ]
    caption = (
        "The estimated mean gap between each variable's path and the exact solution's on the same "
        "shocks, as a share of its standard deviation. The error of a grid is not in it."
    )
    parts = (
        [tag("p", caption), table(["variable", "path error"], rows, numbers=True)] if rows else []
    )
    if shares := [[name, percent(share)] for name, share in report.get("bounds", {}).items()]:
        parts.append(table(["bound", "share of time binding"], shares, numbers=True))
    return parts


def accuracy(economy: Economy, report: Mapping[str, Any]) -> Html:
    rows = []
    for name, errors in report["residuals"].items():
        published, tolerance = economy.published.get(name, {}), limits.tolerance_of(economy, name)
        has_cells = any(errors["worst"][s] != errors[s] for s in _STATISTICS)
        if not has_cells:
            published = {s.removeprefix("worst."): value for s, value in published.items()}
            tolerance = {s.removeprefix("worst."): value for s, value in tolerance.items()}
        for prefix in ["", "worst."][: 1 + has_cells]:
            row: list[object] = [tag("small", "at the worst age or grid point") if prefix else name]
            for statistic in (prefix + s for s in _STATISTICS):
                ours = limits.statistic(errors, statistic)
                paper = published.get(statistic)
                flag = "over" if ours > tolerance.get(statistic, math.inf) else ""
                row.append(tag("b", percent(ours if ours < math.inf else None), class_=flag))
                if economy.published:
                    row.append(tag("small", f"{100 * paper:g}%" if paper else "–"))
            rows.append([*row, "" if prefix else percent(errors["max"])])
    beside = ["published"] if economy.published else []
    header = [title for name in ("mean", "p90", "p99.9") for title in (name, *beside)]
    return table(["residual", *header, "largest"], rows, numbers=True)


def checks(report: Mapping[str, Any]) -> Html:
    found = report["checks"]
    memory, drift = found["memory"], found["drift"]
    rows = [
        (
            f"Memory: gap in {memory['variable']} between paths that share their last "
            f"{memory['periods']} shocks",
            memory["gap"],
            limits.MEMORY_GAP,
        ),
        (
            f"Drift: share of the variance of {drift['variable']} that lasts over "
            f"{drift['periods']} periods",
            drift["lasting_share"],
            limits.LASTING_SHARE,
        ),
    ][0 if memory["periods"] else 1 :]
    for name, share in found["top_mass"].items():
        rows.append((f"Grid length: mass of {name} on its top point", share, limits.TOP_MASS))
    for name, grid in found["grid_shift"].items():
        label = f"Grid size: move in steady {grid['variable']} when {name} is doubled"
        rows.append((label, grid["shift"], grid.get("limit", limits.GRID_SHIFT)))
    binding = {f"Guard on {name}": share for name, share in report["guards"].items() if share != 0}
    for name, share in (binding or {"Guards": 0.0}).items() if report["guards"] else ():
        rows.append((f"{name}: share of values held at a floor", share, 0.0))
    cells = [
        [label, tag("b", percent(x), class_="over" * (x is None or x > limit)), percent(limit)]
        for label, x, limit in rows
    ]
    return table(["check", "found", "limit"], cells, numbers=True)


def moments(
    economy: Economy, variables: Variables, found: pd.DataFrame, errors: pd.DataFrame,
    linear: pd.DataFrame | None,
) -> list[Html]:  # fmt: skip
    """The aggregates' table with its standard `errors`, and folded away, one for each variable by
    age."""
    at_rest = steady_variables(economy)
    steady = torch.cat([at_rest[name].flatten() for name in variables.spans]).tolist()
    titles = {**_MOMENTS, "output_correlation": f"correlation with {economy.output}"}
    header = ["variable", "steady state"]
    for moment in found:
        header += [titles[str(moment)], *["linear"] * (linear is not None)]

    def row(index: int) -> list[object]:
        name = variables.names[index]
        cells: list[object] = [name, _moment("mean", steady[index])]
        for moment in map(str, found):
            value = found[moment].iloc[index]
            error = errors[moment].get(name, math.nan)
            unsure = found["std"].iloc[index] > 0 and error > _ROUNDING * abs(value)
            beside = [tag("small", f" ({error:.2g})")] if unsure else []
            cells.append(tag("span", _moment(moment, value), *beside))
            if linear is not None:
                cells.append(tag("small", _moment(moment, linear[moment].iloc[index])))
        return cells

    first = [row(variables.spans[name].start) for name in variables.aggregates]
    parts = [table(header, first, numbers=True)] if first else []
    for name, span in variables.spans.items():
        if name not in variables.aggregates:
            rows = map(row, range(span.start, span.stop))
            title = f"{variables.names[span.start]} to {variables.names[span.stop - 1]}"
            parts.append(folded(title, table(header, rows, numbers=True)))
    return parts


def _moment(moment: str, value: float) -> str:
    if math.isnan(value):
        return "–"
    if moment not in ("mean", "std"):
        return f"{value:.3f}"
    return f"{value:#.{4 if moment == 'mean' else 3}g}" if abs(value) > 1e-12 else "0"


def shares(found: pd.DataFrame) -> Html:
    rows = [
        [name, *("–" if math.isnan(share) else f"{share:.0%}" for share in row)]
        for name, row in zip(found.index, found.to_numpy(), strict=True)
    ]
    return table(["variable", *found.columns], rows, numbers=True)
