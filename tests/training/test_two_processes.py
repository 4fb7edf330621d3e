"""DDP with real processes on the CPU."""

import json
import signal
import subprocess
import sys
import time

import pytest
import torch

import seqspace
from seqspace.runs.files import read_checkpoint
from tests.economies import true_gap

pytestmark = pytest.mark.filterwarnings("ignore:residual")

OWN_TRAINER = """
import torch
from lightning.pytorch import Trainer
import seqspace
from seqspace.base.streams import stream
from seqspace.newton.growth import Scope
from seqspace.newton.slopes import Conditions
from seqspace.newton.step import survey
from seqspace.newton.team import Team
from seqspace.training.newton import Ranks

for label, name, kind, training in [
    ("gradient", "growth", seqspace.EquilibriumModule, {"method": "gradient"}),
    ("targets", "krusell-smith", seqspace.TargetModule, {"target_rate": 0.1, "batch_size": 16}),
    ("newton", "growth", seqspace.EquilibriumModule, {"batch_size": 300, "tolerance": 0.01}),
    ("split", "growth", seqspace.EquilibriumModule, {"batch_size": 300, "split_batch": True}),
]:
    module = kind(seqspace.economy(name), training=training, check={"states": 32})
    data = seqspace.StateHistoryDataset(module)
    trainer = Trainer(max_steps=30, devices=2, accelerator="cpu", logger=False,
                      enable_checkpointing=False, enable_progress_bar=False)
    trainer.fit(module, data)
    torch.save({
        "weights": dict(module.named_parameters()),
        "history": data.snapshot()["pool"][0][1],
        "metrics": dict(trainer.callback_metrics),
    }, f"{label}-{trainer.global_rank}.pt")
    if label in ("gradient", "split"):
        seqspace.save(module, label)

# One more Newton step from a spoilt policy: on all the states alone, and on half of them each.
model, series, rank = module.model, module.model.network.series, trainer.global_rank
with torch.no_grad():
    series.weights *= 0.9
    states, moves = model.state_of(model.run(model.rest(600), 80, stream(0))), []
    half = states.selected(slice(rank, None, 2))
    # There is no room for new features, which rank 0 would fit to its own states.
    scope = Scope(len(series), 0, 1, count=0, enough=1, unexplained=1, kinked=True, noisy=False,
                  halo=1e-11, sound=1)
    seen = (lambda point, state, raw=None: state if model.network.sees_state else point.history)
    for team, own in ((Team(), states), (Ranks(module), half)):
        conditions = Conditions(model, own, model.quadrature, model.quadrature, seen, True)
        found = survey(conditions, series, torch.ones(len(own)).double(), scope, team, stream(1))
        step = found.projection.weights(found.direction(0.0).coefficients)
        moves.append(step.T @ series.features(seen(states, model.seen(states))))
torch.save(moves, f"moves-{rank}.pt")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    (folder / "fit.py").write_text(OWN_TRAINER)
    subprocess.run([sys.executable, "fit.py"], cwd=folder, check=True, timeout=600)
    return folder


@pytest.mark.parametrize(
    ("label", "paths"), [("gradient", 256), ("targets", 16), ("newton", 300), ("split", 150)]
)
def test_a_users_own_trainer_keeps_ranks_apart_in_paths_and_together_in_weights(
    folder, label, paths
):
    first, second = (torch.load(folder / f"{label}-{rank}.pt") for rank in (0, 1))
    assert len(first["history"]) == len(second["history"]) == paths
    assert not torch.equal(first["history"], second["history"])
    for part in ("weights", "metrics"):
        assert first[part]
        assert all(torch.equal(value, second[part][key]) for key, value in first[part].items())
    assert any(key.startswith("target_network") for key in first["weights"]) == (label == "targets")


def test_two_ranks_and_one_take_the_same_newton_step_on_the_same_states(folder):
    alone, together = torch.load(folder / "moves-1.pt")
    assert (alone - together).abs().mean() < 0.01 * alone.abs().mean()


def test_the_first_rank_saves_the_run(folder):
    assert seqspace.load(folder / "gradient").accuracy()["steps"] == 30


def test_two_ranks_that_split_a_batch_are_as_accurate_as_one_with_all_of_it(folder, fitted):
    solution = seqspace.load(folder / "split")
    assert solution.progress.finished
    # On so few states, the gap varies tenfold with the seed.
    alone = [true_gap(fitted("growth", training={"batch_size": 300}, seed=n)) for n in range(4)]
    assert true_gap(solution) < 3 * sum(alone) / len(alone)


def test_the_command_stops_cleanly_and_resumes_on_other_devices(command, tmp_path):
    words = [
        "solve",
        "growth",
        "--trainer.devices",
        "2",
        "--trainer.max_steps",
        "900",
        "--check.states",
        "512",
        "--training.method",
        "gradient",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "seqspace", *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        while not list(tmp_path.glob("runs/*/last.ckpt")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=600)[1]
    assert process.returncode == 130, errors
    assert "Traceback" not in errors
    (run,) = (tmp_path / "runs").iterdir()
    first, second = read_checkpoint(run / "last.ckpt")["seqspace"]["pools"]
    assert not torch.equal(first["generator"], second["generator"])

    limit = ("--trainer.max_time", "{milliseconds: 200}")
    assert command("solve", run, "--resume", "--trainer.devices", 1, *limit)[0] == 0
    assert len(read_checkpoint(run / "last.ckpt")["seqspace"]["pools"]) == 1

    # From Python the ranks are processes of their own, so the script is not run again.
    trainer = {"devices": 2, "max_time": None}
    arguments = f"'growth', out={str(run)!r}, resume=True, trainer={trainer}"
    script = f"import seqspace; seqspace.solve({arguments})"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=600)
    accuracy = json.loads((run / "accuracy.json").read_text())
    assert accuracy["steps"] == 900
    assert accuracy["residuals"]["euler"]["mean"] < 5e-5
    assert len(read_checkpoint(run / "last.ckpt")["seqspace"]["pools"]) == 2
