"""What a second process gains, and what a GPU would have to launch: `benchmarks devices`."""

from typing import Any

from lightning.pytorch import Callback
from torch.utils._python_dispatch import TorchDispatchMode

from benchmarks.commands import OURS, solved
from benchmarks.fitting import Clock, train
from benchmarks.publishing import ROOT, Row, Table, by_economy, duration, judged, recall, record
from seqspace.base.console import percent
from seqspace.config.files import read_config
from seqspace.config.resolution import merge

SPLIT, LEAST_GAIN, PAPER_STEP_SECONDS = "retirement", 1.4, 5
_COUNTED_STEP = 2


class _Counter(TorchDispatchMode, Callback):
    """Counts one step's operations, less those that only take a view."""

    count = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.count += not func.is_view
        return func(*args, **kwargs or {})

    def on_train_batch_start(self, trainer: Any, *arguments: Any) -> None:
        self.counting = trainer.global_step == _COUNTED_STEP
        if self.counting:
            self.__enter__()

    def on_train_batch_end(self, trainer: Any, *arguments: Any) -> None:
        if self.counting:
            self.__exit__(None, None, None)
            trainer.should_stop = True


def _operations(economy: str) -> Row:
    counter = _Counter()
    module = train({"economy": economy}, counter)[0]
    return {"method": module.recipe.training.method, "operations": counter.count}


def operations_table() -> Table:
    steps = {row["economy"]: row["steps"] for row in recall("shipped")}
    lines = [
        [f"`{economy}`", row["method"], f"{row['operations']:,}", f"{steps[economy]:,}"]
        for economy, (row,) in by_economy("operations").items()
    ]
    note = "Tensor operations in the third step, with its simulation and its optimiser, less views."
    header = ["economy", "method", "operations a step", "steps"]
    return Table("docs/speed.md", "operations", header, lines, note)


def _paper_step_seconds() -> float:
    clock, config = Clock(), read_config(ROOT / f"configs/paper/{SPLIT}.yaml")
    train(merge(config | {"stages": []}, {"trainer": {"max_steps": 4}}), clock)
    return (clock.times[-1] - clock.times[1]) / (len(clock.times) - 2)


def split_table() -> Table:
    (paper, one, two) = recall("split")
    lines = [
        [
            processes, duration(row["seconds"]), duration(row["train_seconds"]),
            percent(row["figures"]["consumption.mean"]),
        ]
        for processes, row in (("one", one), ("two", two))
    ]  # fmt: skip
    gain, step = one["seconds"] / two["seconds"], paper["step_seconds"]
    note = (
        f"Two are {gain:.2f} times as quick (bar: {judged(str(LEAST_GAIN), gain >= LEAST_GAIN)}), "
        f"on {one['hardware']}. A step of `configs/paper/{SPLIT}.yaml` takes {duration(step)} on "
        f"one (bar: {judged(f'{PAPER_STEP_SECONDS} s', step <= PAPER_STEP_SECONDS)})."
    )
    header = ["processes", "`solve`", "of that, training", "mean consumption error"]
    return Table("docs/speed.md", "split", header, lines, note)


def run(economy: str, jobs: int) -> bool:
    record("operations", economy, [_operations(economy)])
    if economy != SPLIT:
        return True
    shared = ("--trainer.devices", "2", "--training.split_batch", "true")
    rows = [solved(OURS, SPLIT), solved(OURS, SPLIT, *shared)]
    record("split", SPLIT, [{"step_seconds": _paper_step_seconds()}, *rows])
    return "missed" not in split_table().note
