"""Each default recipe on seeds 0 to 2, against the figures that it must reach."""

import seqspace
from benchmarks.measure import solve_all
from benchmarks.publishing import Table, by_economy, judged, measured_on, unrecorded
from seqspace.base.console import percent

SEEDS = (0, 1, 2)
# The tails need more states than the check gives a dear economy by itself.
STATES = 8192


def _percents(residual: str, **limits: float) -> dict[str, float]:
    return {f"{residual}.{n.replace('_', '.')}": limit / 100 for n, limit in limits.items()}


_OLG = {"mean": 0.01, "worst_mean": 0.05, "worst_p90": 0.08, "worst_p999": 0.25}
_HOUSEHOLDS = _percents("consumption", mean=0.002, p999=0.03, worst_mean=0.03, worst_p999=0.1)
BARS: dict[str, dict[str, float]] = {
    "growth": {
        **_percents("euler", mean=0.0005, p999=0.006),
        "policy_mean": 1e-5, "policy_p999": 8e-5, "seconds": 30, "gigabytes": 2,
    },
    "olg": {
        **_percents("bond", **_OLG), **_percents("capital", **_OLG),
        "seconds": 300, "gigabytes": 2,
    },
    "krusell-smith": {
        **_HOUSEHOLDS, "steady_K_gap": 1e-3, "K_response_gap": 5e-3, "C_response_gap": 5e-3,
        "seconds": 60, "gigabytes": 2,
    },
    "den-haan": {**_HOUSEHOLDS, "classic_K_gap": 1e-3, "seconds": 60, "gigabytes": 2},
    "firms": {
        **_percents("firm_euler", worst_mean=0.035, worst_p90=0.07, worst_p999=0.2),
        **_percents("consumption", worst_mean=0.025, worst_p90=0.05, worst_p999=0.1),
        **_percents("price", mean=0.02, p90=0.04, p999=0.1),
        **_percents("asset_demand", p999=0.02),
        "steady_K": 1e-3, "steady_p": 1e-3, "seconds": 300, "gigabytes": 4,
    },
    "retirement": {
        **_percents("consumption", mean=0.0005, p999=0.015),
        **_percents("participation", mean=0.01, p999=0.2),
        "consumption_brute_force": 1e-4, "steady_K": 1e-3, "steady_L": 1e-3,
        "steady_participation": 1e-3, "seconds": 120, "gigabytes": 2,
    },
}  # fmt: skip
_UNITS = {"seconds": ("training time", "{:.0f} s"), "gigabytes": ("peak memory", "{:.2g} GB")}


def table() -> Table:
    lines = []
    for economy, rows in by_economy("bars").items():
        published = seqspace.economy(economy).published
        for index, (name, bar) in enumerate(BARS[economy].items()):
            values = [row["figures"][name] for row in rows]
            met = all(value is not None and value <= bar for value in values)
            residual, _, statistic = name.partition(".")
            paper = published.get(residual, {}).get(statistic)
            label, write = f"`{name}`", percent
            if name in _UNITS:
                label, write = _UNITS[name][0], _UNITS[name][1].format
            lines.append([
                "" if index else f"`{economy}`", label, *map(write, values),
                judged(write(bar), met), percent(paper) if paper else "",
            ])  # fmt: skip
    header = ["economy", "figure", *(f"seed {seed}" for seed in SEEDS), "bar", "the paper"]
    note = f"Each solve on one thread of {measured_on('bars')}.{unrecorded('bars')}"
    return Table("docs/accuracy.md", "bars", header, lines, note)


def run(economy: str, jobs: int) -> bool:
    config = {"economy": economy, "check": {"states": STATES}}
    solve_all("bars", [config | {"seed": seed} for seed in SEEDS], jobs)
    return table().met_by(economy)
