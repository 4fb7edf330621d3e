"""What one training step costs: under Lightning and without it, and as a problem grows."""

import statistics
import tempfile
import time
from collections.abc import Mapping
from typing import Any

import torch
from lightning.pytorch import Callback

from benchmarks.measure import hardware, publish
from seqspace.config import merge, resolve
from seqspace.memory import keep_freed_memory
from seqspace.runs.directory import RunDirectory
from seqspace.training.dataset import StateHistoryDataset
from seqspace.training.launch import build_trainer, fit, quiet_lightning
from seqspace.training.modules import module_for

WARM_UP = 20
GROWING = [
    ("olg", "calibration", "cohorts", (18, 72, 180, 720)),
    ("krusell-smith", "options", "points", (50, 100, 500, 1000)),
    ("growth", "history", "memory", (30, 100, 300, 1000)),
    ("growth", "training", "batch_size", (64, 256, 640, 2560)),
]


class _Clock(Callback):
    def __init__(self) -> None:
        self.times: list[float] = []

    def on_train_batch_start(self, *arguments: Any) -> None:
        self.times.append(time.perf_counter())


def step_seconds(settings: Mapping[str, Any], steps: int) -> float:
    """The mean time of a step as `solve` takes it, with its logging and checkpoints."""
    quick = {
        "trainer": {"max_steps": WARM_UP + steps + 1, "enable_progress_bar": False},
        "training": {"burn_in": 0},
    }
    config, clock = resolve(merge(settings, quick)), _Clock()
    with tempfile.TemporaryDirectory() as folder, quiet_lightning():
        trainer: Any = build_trainer(config, RunDirectory(folder), relaunch=False)
        trainer.callbacks.append(clock)
        fit(trainer, module_for(config), None)
    return (clock.times[-1] - clock.times[WARM_UP]) / steps


def bare_step_seconds(economy: str, steps: int) -> float:
    """The same arithmetic in a plain loop, with no Trainer and no logging."""
    module = module_for(resolve({"economy": economy, "training": {"burn_in": 0}})).float()
    data, optimizer, clock = StateHistoryDataset(module), module.configure_optimizers(), _Clock()
    for step, batch in zip(range(WARM_UP + steps + 1), data, strict=False):
        clock.on_train_batch_start()
        optimizer.param_groups[0]["lr"] = module.timetable.learning_rate(step)
        losses, today, _ = module.losses(batch, data.generator)
        data.advance(today)
        optimizer.zero_grad()
        module._total(losses, {}).backward()
        module.on_before_optimizer_step(optimizer)
        optimizer.step()
    return (clock.times[-1] - clock.times[WARM_UP]) / steps


def main() -> None:
    keep_freed_memory()
    torch.set_num_threads(1)
    rows = []
    for economy, steps in (("growth", 500), ("olg", 200)):
        pairs = [
            (step_seconds({"economy": economy}, steps), bare_step_seconds(economy, steps))
            for _ in range(3)
        ]
        full, bare = (statistics.median(times) for times in zip(*pairs, strict=True))
        rows.append(
            [f"`{economy}`", f"{1e3 * full:.2f}", f"{1e3 * bare:.2f}", f"{full / bare:.2f}"]
        )
    header = ["economy", "ms a step in `solve`", "in a bare loop", "ratio"]
    publish("accuracy.md", "overhead", header, rows, f"Medians of 3, on one of {hardware()}.")

    rows = []
    for economy, section, name, values in GROWING:
        times = [step_seconds({"economy": economy, section: {name: v}}, 60) for v in values]
        tenfold = max(times[2] / times[0], times[3] / times[1])
        listed = (" / ".join(map(str, values)), " / ".join(f"{1e3 * t:.1f}" for t in times))
        rows.append([f"`{economy}`, `{section}.{name}`", *listed, f"{tenfold:.1f}"])
    header = ["setting", "values", "ms a step", "largest rise for ten times the value"]
    publish("accuracy.md", "scaling", header, rows, "Means of 60 steps, on one thread.")


if __name__ == "__main__":
    main()
