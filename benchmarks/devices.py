"""What a second process gains, and what a GPU would have to launch: `benchmarks devices`."""

from contextlib import ExitStack
from typing import Any
from unittest import mock

import torch
from lightning.pytorch import Callback
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from benchmarks.commands import OURS, solved
from benchmarks.fitting import Clock, train
from benchmarks.publishing import ROOT, Row, Table, duration, judged, recall, record
from seqspace.base.console import percent
from seqspace.config.files import read_config
from seqspace.config.resolution import merge

SPLIT, LEAST_GAIN, PAPER_STEP_SECONDS = "retirement", 1.4, 5
_COUNTED_STEP = 2
_READS = ("_local_scalar_dense", "is_nonzero", "nonzero")


class _Counter(TorchDispatchMode, Callback):
    """Counts a step's operations with its simulation, less views, and its reads of the device.

    What `Tensor.cpu` gives is marked, since work on it would be the host's.
    """

    operations = reads = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **kwargs or {})
        if any(getattr(leaf, "on_host", False) for leaf in tree_leaves(args)):
            for leaf in filter(torch.is_tensor, tree_leaves(result)):
                leaf.on_host = True
        else:
            self.operations += not func.is_view
            self.reads += func.overloadpacket.__name__ in _READS
        return result

    def _reading(self, read: Any) -> Any:
        def counted(tensor: Any) -> Any:
            self.reads += not getattr(tensor, "on_host", False)
            copy = tensor.detach()
            copy.on_host = True
            return read(copy)

        return counted

    def on_train_batch_end(self, trainer: Any, *arguments: Any) -> None:
        if trainer.global_step == _COUNTED_STEP:
            self._stack = ExitStack()
            for name in ("cpu", "tolist"):
                counted = self._reading(getattr(torch.Tensor, name))
                self._stack.enter_context(mock.patch.object(torch.Tensor, name, counted))
            self._stack.enter_context(self)
        elif trainer.global_step > _COUNTED_STEP:
            self._stack.close()
            trainer.should_stop = True


def _operations(economy: str) -> Row:
    counter = _Counter()
    with mock.patch("seqspace.base.devices.is_host", lambda device: False):
        module = train({"economy": economy}, counter)[0]
    counts = {"operations": counter.operations, "reads": counter.reads}
    return {"method": module.recipe.training.method} | counts


def operations_table() -> Table:
    lines = [
        [f"`{row['economy']}`", row["method"], f"{row['operations']:,}", str(row["reads"])]
        for row in recall("operations")
    ]
    note = (
        "The third step with its simulation, in a GPU's chunks. Views are left out, and so are the "
        "waits inside PyTorch's own eigensolver."
    )
    header = ["economy", "method", "operations a step", "reads of the device"]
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
    if economy == "growth":
        record("operations", "zero-bound", [_operations("zero-bound")])
    if economy != SPLIT:
        return True
    shared = ("--trainer.devices", "2", "--training.split_batch", "true")
    rows = [solved(OURS, SPLIT), solved(OURS, SPLIT, *shared)]
    record("split", SPLIT, [{"step_seconds": _paper_step_seconds()}, *rows])
    return "missed" not in split_table().note
