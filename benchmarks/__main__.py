"""Runs benchmarks. Each writes JSON under benchmarks/results/ and its table in the docs.

`quick` is every part that is short, for `growth`. `full` is every part but `paper-run`, for
every economy. `tables` measures nothing, and writes the docs from the recorded results. The
status is 1 if a bar is missed.
"""

import argparse
import warnings

import torch

from benchmarks import (
    accurate,
    against_the_paper,
    bars,
    calibrations,
    classical,
    devices,
    paper_run,
    start_up,
    steps,
)
from benchmarks.error_against_steps import draw
from benchmarks.tables import publish_all
from seqspace.base.memory import keep_freed_memory

PARTS = {
    "bars": bars.run,
    "paper": against_the_paper.run,
    "classical": classical.run,
    "steps": steps.run,
    "start-up": start_up.run,
    "devices": devices.run,
    "accurate": accurate.run,
    "named": calibrations.run_named,
    "sweep": calibrations.run_sweep,
    "paper-run": paper_run.run,
}
SUITES = {
    "quick": ["bars", "paper", "classical", "steps", "start-up"],
    "full": [name for name in PARTS if name != "paper-run"],
    "tables": [],
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("what", choices=[*SUITES, *PARTS], help="a suite, or one part")
    parser.add_argument(
        "--only", nargs="+", choices=list(bars.BARS), metavar="ECONOMY",
        help="measure these; the tables keep the others' lines",
    )  # fmt: skip
    parser.add_argument("--jobs", type=int, default=1, help="whole solves at a time")
    arguments = parser.parse_args()
    economies = arguments.only or (["growth"] if arguments.what == "quick" else list(bars.BARS))
    keep_freed_memory()
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")  # Short runs warn of their own errors.
    try:
        met = [
            PARTS[part](economy, max(arguments.jobs, 1))
            for part in SUITES.get(arguments.what, [arguments.what])
            for economy in economies
        ]
    finally:  # A suite that is stopped keeps what it has measured.
        publish_all()
        draw()
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
