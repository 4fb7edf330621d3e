"""Adds runs of the present format to tests/runs/saved: python -m tests.runs.save_format [FOLDER]

Run it once, before a release that has a new format. It leaves the runs that are there alone.
Each run is tiny, and keeps a path of five periods for later releases to reproduce.
"""

import contextlib
import shutil
import signal
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import seqspace
from seqspace.runs.directory import FORMAT
from seqspace.training.base import SolverModule

MODEL_FILE = """\
var c k a;
varexo e;
parameters alpha beta delta rho;
alpha = 0.33; beta = 0.96; delta = 0.1; rho = 0.8;
model;
1 / c = beta / c(+1) * (alpha * exp(a(+1)) * k^(alpha - 1) + 1 - delta);
c + k = exp(a) * k(-1)^alpha + (1 - delta) * k(-1);
a = rho * a(-1) + e;
end;
initval;
c = 1; k = 3; a = 0;
end;
shocks;
var e; stderr 0.02;
end;
"""
NEWTON, GRADIENT = {"method": "newton", "batch_size": 256}, {"method": "gradient", "batch_size": 16}
SMALL_NETWORK = {"history": {"filters": 3}, "network": {"width": 4}}
RUNS = {
    "newton-state": ("zero-bound", {"training": NEWTON, "network": {"sees": "state"}}),
    "newton-shocks": ("growth", {"training": NEWTON, "network": {"sees": "shocks"}}),
    "gradient": ("growth", {"training": GRADIENT, **SMALL_NETWORK}),
    "large-state": (
        "krusell-smith",
        {
            "calibration": {"income_states": 3},
            "options": {"points": 70, "knots": 4},
            "training": NEWTON | {"batch_size": 32},
        },
    ),
    "by-rows": (
        "retirement",
        {"options": {"points": 32}, "training": {"batch_size": 64}, "network": {"width": 4}},
    ),
    "choices": (
        "olg",
        {"calibration": {"cohorts": 8}, "training": {"batch_size": 512, "nodes": 2}},
    ),
    "model-file": ("cycle.mod", {"training": NEWTON}),
    "interrupted": ("growth", {"training": NEWTON, "network": {"sees": "state"}}),
}


def interrupt(*_):
    signal.raise_signal(signal.SIGINT)


def solve(name, out):
    economy, settings = RUNS[name]
    common = {"out": out, "check": {"states": 32}, "trainer": {"max_steps": 20}}
    with contextlib.ExitStack() as stack:
        if name == "interrupted":
            stack.enter_context(mock.patch.object(SolverModule, "on_train_batch_start", interrupt))
            stack.enter_context(contextlib.suppress(KeyboardInterrupt))
        seqspace.solve(economy, **common | settings)


def main(saved):
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("cycle.mod").write_text(MODEL_FILE, "utf-8")
        for name in RUNS:
            target = saved / f"format-{FORMAT}-{name}"
            if target.exists():
                continue
            solve(name, name)
            seqspace.load(name).simulate(periods=5).to_csv(Path(name, "path.csv"), index=False)
            shutil.copytree(name, target, ignore=shutil.ignore_patterns("tensorboard", ".lock"))
            print(target)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("saved")).resolve())
