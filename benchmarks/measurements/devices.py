"""What a GPU would have to launch and wait for in a step, counted on the CPU."""

from contextlib import ExitStack
from typing import Any
from unittest import mock

import torch
from lightning.pytorch import Callback
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import seqspace
from benchmarks.measurements import Request
from benchmarks.measurements.fitting import trained
from benchmarks.processes import apart
from benchmarks.records import Row

SECONDS = 120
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


def names(request: Request) -> list[str]:
    return ["growth", "zero-bound", "krusell-smith"]


def measure(name: str, seed: int, request: Request) -> Row:
    return apart(request.seconds or SECONDS, _operations, name, seed)


def _operations(name: str, seed: int) -> Row:
    counter = _Counter()
    with (
        mock.patch("seqspace.base.devices.is_host", lambda device: False),
        mock.patch("seqspace.numerics.compiled._TYPES", ()),
    ):
        trained(seqspace.economy(name), counter, seed=seed)
    return {"operations": counter.operations, "reads": counter.reads}
