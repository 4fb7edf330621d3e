"""The commands that end in a verdict: solve, calibrate and check."""

import json
import shlex
import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seqspace.base.console import say
from seqspace.checks import check as checking
from seqspace.cli.economies import settings_from
from seqspace.cli.runs import names_in, start_from
from seqspace.cli.tables import print_accuracy, print_table
from seqspace.runs.directory import RunDirectory
from seqspace.solving.calibration import calibrated
from seqspace.solving.loading import open_run
from seqspace.solving.request import Request, run_request
from seqspace.solving.solution import Solution


def solve(arguments: Namespace) -> int:
    out, source = arguments.out, Path(arguments.source)
    if arguments.resume and out is None:
        folder = source.parent if source.name == "config.yaml" else source
        if RunDirectory(folder).manifest.exists():
            out, arguments.source = folder, source
    settings = settings_from(arguments)
    if arguments.seed is not None:
        settings["seed"] = arguments.seed
    solution = run_request(
        Request(
            settings=settings, out=out, resume=arguments.resume, overwrite=arguments.overwrite,
            init_from=arguments.init_from, cover=start_from(arguments, None),
            relaunch=arguments.own_process,
        )
    )  # fmt: skip
    return 0 if solution is None else _concluded(arguments, solution)


def calibrate(arguments: Namespace) -> int:
    request = Request(
        settings=settings_from(arguments), out=arguments.out, overwrite=arguments.overwrite
    )
    free = names_in(arguments.free) or []
    solution, values, table = calibrated(
        request, free, arguments.targets, log=arguments.log, hp=arguments.hp
    )
    print_table(["parameter", "value"], [[n, f"{v:.6g}"] for n, v in values.items()], numbers=True)
    print()
    rows = [[name, *(f"{value:.6g}" for value in pair)] for name, pair in table.items()]
    print_table(["moment", "target", "found"], rows, numbers=True)
    print()
    return _concluded(arguments, solution)


def _concluded(arguments: Namespace, solution: Solution) -> int:
    accuracy = solution.accuracy()
    print_accuracy(solution.economy, accuracy)
    status = _status(accuracy)
    folder_text = shlex.quote(str(solution.path))
    imports = "".join(f" --import {shlex.quote(script)}" for script in arguments.scripts)
    say(
        f"\nsaved in {solution.path}. Next:\n"
        f"  seqspace report {folder_text}{imports}\n"
        f"  seqspace simulate {folder_text}{imports} --periods 1000 --out path.csv\n"
        f"  tensorboard --logdir {folder_text}"
    )
    return status


def check(arguments: Namespace) -> int:
    solution = open_run(RunDirectory(arguments.run_directory))
    accuracy = checking.check(solution, states=arguments.states, seed=arguments.seed, show=True)[0]
    if arguments.json:
        print(json.dumps(accuracy, indent=2))
    else:
        print_accuracy(solution.economy, accuracy)
    return _status(accuracy)


def _status(accuracy: Mapping[str, Any]) -> int:
    sys.stdout.flush()
    for warning in accuracy["warnings"]:
        say(f"warning: {warning}")
    return 3 if accuracy["verdict"] == "failed" else 0
