"""Builds a file for one calibration and one set of options, once."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from seqspace import InputError, ModelFile
from seqspace_dynare.economy import units
from seqspace_dynare.economy.analysis import Analysis, resting_values
from seqspace_dynare.economy.plan import Plan
from seqspace_dynare.language.reading import Text
from seqspace_dynare.refusals import Place
from seqspace_dynare.settings import Calibration, Options


@dataclass(frozen=True)
class Built:
    """values: every parameter's, as the file and the calibration leave it.
    earlier_plan: gives the plan that runs up to format 3 have."""

    calibration: Calibration
    values: dict[str, float]
    plan: Plan
    variables: list[str]
    rates: tuple[str, ...]
    summary: str
    cautions: list[str]
    earlier_plan: Callable[[], Plan]
    observed: dict[str, float]


def build(file: ModelFile, changes: Mapping[str, Any], options: Options) -> Built:
    define = json.dumps(options.define, sort_keys=True, default=lambda _: None)
    with _bounded(file):
        text, defaults = _read(file, define)
        try:
            calibration = defaults.replace(**{str(name): v for name, v in changes.items()})
        except InputError as error:
            raise InputError(f"calibration: {error}") from None
        own = defaults.to_dict()
        given = [(n, v) for n, v in calibration.to_dict().items() if v not in (None, own[n])]
        return _build(text, defaults, tuple(given), options.shock_scale)


@contextmanager
def _bounded(file: ModelFile) -> Iterator[None]:
    """Each kind of nesting has its limit, but several together can still be too deep."""
    try:
        yield
    except RecursionError:
        raise Place(file.name, 1).refusal(
            "the file nests too deeply; split it into steps"
        ) from None


@lru_cache(maxsize=4)
def _read(file: ModelFile, define: str) -> tuple[Text, Calibration]:
    """The text, and the parameters that it gives as plain numbers."""
    text = Text(file, json.loads(define), resting_values)
    plain, names = text.plain_parameters(), text.declared.of("parameters")
    values = {n: plain[n] if math.isfinite(plain.get(n, math.nan)) else None for n in names}
    return text, Calibration(values, {name: text.declared[name].long_name for name in names})


@lru_cache(maxsize=4)
def _build(
    text: Text, defaults: Calibration, given: tuple[tuple[str, float], ...], shock_scale: float
) -> Built:
    session = text.session(dict(given))
    model = text.model(session)
    analysis, variables = Analysis(model, shock_scale), model.declared.of("var")
    advice = analysis.cautions + units.shock_advice(analysis, variables, shock_scale)
    values = {name: value.item() for name, value in session.parameters.items()}
    entries, meanings = defaults.to_dict() | dict(given), {}
    for name, entry in entries.items():
        follows = (
            f"the file makes it {values[name]:.8g}" if entry is None and name in values else ""
        )
        meanings[name] = "; ".join(filter(None, [text.declared[name].long_name, follows]))
    return Built(
        Calibration(entries, meanings), values, Plan(analysis, variables), variables,
        units.rates(analysis, variables, model.linear), model.summary, model.cautions + advice,
        cache(lambda: Plan(analysis, variables, fewest=True)),
        {name: session.covariance.errors.get(name, 0.0) for name in text.observed},
    )  # fmt: skip
