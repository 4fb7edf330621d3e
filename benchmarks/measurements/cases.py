"""Economies as a user writes them, solved with default settings and held against true paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measurements import Request
from benchmarks.measurements.solving import against_truth, found_truth
from benchmarks.processes import apart
from benchmarks.records import Row

SECONDS = 180
_FOLDER = Path(__file__).parents[1] / "economies"


@dataclass(frozen=True)
class Case:
    """source: a Dynare file in economies/, "module:Class" under benchmarks, or a shipped name.
    truth: the method that gave its true path, if it has one."""

    source: str
    about: str
    truth: str = ""
    calibration: Mapping[str, float] = field(default_factory=dict)

    def economy(self) -> Any:
        module, _, kind = self.source.partition(":")
        if kind:
            return getattr(import_module(f"benchmarks.{module}"), kind)
        return _FOLDER / self.source if self.source.endswith(".mod") else self.source


_COHORTS, _PORTFOLIOS = "economies.cohorts:Cohorts", "economies.cohort_portfolios:CohortPortfolios"
# fmt: off
CASES = {
    "ar2": Case("economies.ar2:AR2", "growth with cycles in productivity", "projection"),
    "news": Case("economies.news:News", "growth with news shocks", "projection"),
    "countries": Case("economies.countries:Countries", "two countries", "projection"),
    "epstein_zin": Case("economies.epstein_zin:EpsteinZin", "recursive utility", "projection"),
    "zero_bound": Case("economies.zero_bound:ZeroBound", "a zero bound", "time iteration"),
    "irreversible": Case(
        "economies.irreversible:Irreversible", "a floor under investment", "time iteration"),
    "sudden_stop": Case(
        "economies.sudden_stop:SuddenStop", "a credit limit at market prices", "time iteration"),
    "buffer_stock": Case(
        "economies.buffer_stock:BufferStock", "a limit that binds at rest", "endogenous grid"),
    "long_run_risk": Case("long_run_risk.mod", "Bansal and Yaron's asset prices", "collocation"),
    "two_traders": Case(
        "economies.two_traders:TwoTraders", "Heaton and Lucas's two traders", "time iteration"),
    "cohorts": Case(_COHORTS, "25 cohorts, one asset", "closed form"),
    "cohort_portfolios": Case(_PORTFOLIOS, "20 cohorts, two assets", "closed form"),
    "olg": Case("olg", "72 cohorts, two assets, limits", "a larger solution"),
    "cohorts_working": Case(
        _COHORTS, "25 cohorts, of which 18 work", "", {"gamma": 4, "work": 18, "beta": 0.97}),
    "cohort_portfolios_working": Case(
        _PORTFOLIOS, "20 cohorts, of which 14 work", "", {"gamma": 3, "work": 14, "beta": 0.97}),
    "iid_lucas_tree": Case("iid_lucas_tree.mod", "a Lucas tree with independent growth"),
    "observed_nk": Case("observed_nk.mod", "a zero bound and three shocks"),
    "medium_nk": Case("medium_nk.mod", "a medium-scale New Keynesian model"),
    "medium_nk_bound": Case("medium_nk_bound.mod", "the same with a zero bound"),
    "portfolio": Case("literature.portfolio:Portfolio", "Devereux and Sutherland's portfolios"),
    "disasters": Case("literature.disasters:Disasters", "Gourio's disaster risk"),
    "regimes": Case("literature.regimes:Regimes", "Davig and Leeper's switching rule"),
    "habits": Case("literature.habits:Habits", "Jermann's habits"),
    "life_cycle": Case("economies.life_cycle:Pension", "30 ages with income risk"),
    "household_portfolios": Case(
        "economies.household_portfolios:HouseholdPortfolios", "Krusell and Smith's, with bonds"),
}
# fmt: on


def names(request: Request) -> list[str]:
    return list(CASES)


def measure(name: str, seed: int, request: Request) -> Row:
    return solved(name, {"seed": seed}, request.seconds or SECONDS)


def solved(name: str, settings: Mapping[str, Any], seconds: int) -> Row:
    truth = apart(SECONDS, found_truth, name)["truth"] if CASES[name].truth else None
    return apart(seconds, _solved, name, truth, settings)


def _solved(name: str, truth: pd.DataFrame | None, settings: Mapping[str, Any]) -> Row:
    case = CASES[name]
    return against_truth(case.economy(), truth, {**settings, "calibration": case.calibration})
