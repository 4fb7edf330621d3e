"""Every published table, made from the recorded results alone."""

from benchmarks import (
    accurate,
    against_the_paper,
    bars,
    calibrations,
    case_tables,
    classical,
    devices,
    dynare_tables,
    households,
    paper_run,
    race,
    shipped,
    start_up,
    steps,
)
from benchmarks.literature import catalogue
from benchmarks.publishing import Row, Table, duration, publish, recall

# For the README: each economy's plugin and description.
_ECONOMIES = {
    "growth": ("growth", "stochastic growth"),
    "olg": ("olg", "72 generations, two assets, disasters"),
    "krusell-smith": ("krusell-smith", "income risk and aggregate risk"),
    "den-haan": ("krusell-smith", "the same, with unemployment by regime"),
    "firms": ("firms", "firms and households, uncertainty shocks"),
    "retirement": ("retirement", "a life cycle with a discrete choice"),
    "hank": ("hank", "households, sticky prices and a zero bound"),
}


def _instead() -> dict[str, str]:
    """By economy, what a user would otherwise run, and its time."""
    iteration = next(row for row in recall("time_iteration") if "degree 5" in row["solver"])
    linear, races = recall("linear")[0], recall("race")
    hank = next(row for row in recall("households") if row.get("case") == "`hank`")
    ours = next(row["gap"] for row in races if row["setting"] == race.DEFAULT)
    seconds = {
        "growth": ("time iteration", iteration["seconds"]),
        "krusell-smith": ("sequence-jacobian, linear", linear["warm"]),
        "den-haan": ("Krusell and Smith's algorithm", race.soonest(races, "classic", ours)),
        "hank": ("sequence-jacobian, linear", hank["their_seconds"]),
    }
    return {economy: f"{name}: {duration(time)}" for economy, (name, time) in seconds.items()}


def readme_table() -> Table:
    runs: dict[str, Row] = {row["economy"]: row for row in recall("shipped")}
    instead = _instead()
    lines = [
        [
            f"[`{economy}`](plugins/seqspace-{plugin}/README.md)", description,
            duration(runs[economy]["seconds"]), runs[economy]["verdict"],
            shipped.largest(runs[economy]), instead.get(economy, ""),
        ]
        for economy, (plugin, description) in _ECONOMIES.items()
    ]  # fmt: skip
    header = ["name", "economy", "command to verdict", "verdict", "path error", "or else run"]
    note = (
        "On one core. The path error is in standard deviations of the worst variable. The other "
        "solvers' times leave\nout imports and compilation, and they check nothing. See "
        "[Speed](docs/speed.md) and [Accuracy](docs/accuracy.md)."
    )
    return Table("README.md", "economies", header, lines, note)


TABLES = (
    readme_table,
    case_tables.cases_table,
    case_tables.honesty_table,
    catalogue.table,
    shipped.table,
    devices.operations_table,
    devices.split_table,
    bars.table,
    accurate.table,
    calibrations.named_table,
    calibrations.sweep_table,
    against_the_paper.steps_table,
    paper_run.table,
    classical.time_iteration_table,
    race.table,
    classical.linear_table,
    steps.overhead_table,
    steps.scaling_table,
    start_up.table,
    households.table,
    *dynare_tables.TABLES,
)


def publish_all() -> None:
    for table in TABLES:
        publish(table())
