"""Trains on PyTorch's `meta` device, whose tensors have no values, watching every operation."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from seqspace.base.errors import InputError
from seqspace.contract.mistakes import method_of, place
from seqspace.training.base import SolverModule
from seqspace.training.dataset import StateHistoryDataset
from seqspace.training.host import Host
from seqspace.training.launch import quiet_lightning
from seqspace.training.monitor import Monitor
from seqspace.training.precision import without_tf32

_READS = {"_local_scalar_dense", "item", "is_nonzero", "equal", "allclose"}
_SIZED_BY_VALUES = {"nonzero", "masked_select", "_unique2", "unique_dim", "unique_consecutive"}
_COPIES = {"_to_copy", "to", "copy_"}


class _Unfit(Exception):
    """An operation that would fail on a GPU, or make it wait for the host."""


class _Watch(TorchDispatchMode):
    """`meta` alone lets some operations mix devices, and says little when it refuses one."""

    def __torch_dispatch__(
        self, operation: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, Tensor)]
        if any(tensor.is_meta for tensor in tensors):
            _inspect(operation.overloadpacket.__name__, tensors, kwargs.get("device"))
        return operation(*args, **kwargs)


def _inspect(operation: str, tensors: Sequence[Tensor], destination: torch.device | None) -> None:
    to_host = (destination and destination.type == "cpu") or (
        operation == "copy_" and not tensors[0].is_meta
    )
    if operation in _READS or (operation in _COPIES and to_host):
        raise _Unfit(
            "it reads a tensor's value in Python, which stalls a GPU; use torch.where or clamp in "
            "place of if, float() and item(), and give loops a fixed length"
        )
    masked = operation == "index" and any(index.dtype == torch.bool for index in tensors[1:])
    if masked or operation in _SIZED_BY_VALUES:
        raise _Unfit(
            "a shape depends on a tensor's values, which stalls a GPU; multiply by the mask, or "
            "use torch.where"
        )
    # A GPU accepts single numbers and indices from the host.
    if operation in ("index", "index_put", "index_put_"):
        tensors = [t for t in tensors if t.is_floating_point() or t is tensors[0]]
    if operation not in _COPIES and any(t.dim() and not t.is_meta for t in tensors):
        raise _Unfit(
            "a tensor stays on the CPU when the economy moves; make constants in setup(), each as "
            "an attribute of its own, and other tensors with x.new_zeros() or torch.ones_like(x)"
        )


class _MetaAccelerator(CPUAccelerator):
    def setup_device(self, device: torch.device) -> None:
        pass


class _MetaStrategy(SingleDeviceStrategy):
    def reduce(self, tensor: Any, *args: Any, **kwargs: Any) -> Any:
        """Before the first step, Lightning reads whether the dataset is empty."""
        started = self.lightning_module is not None and self.lightning_module.global_step > 0
        return tensor if started else torch.ones(())

    def teardown(self) -> None:
        """Lightning would move the module back to the CPU, but it has no values to move."""


class _NoReview(Monitor):
    """The review every `log_every_n_steps` is the one place where training reads the device."""

    def measure(self, *arguments: Any, **named: Any) -> None:
        pass

    def review(self, module: Host) -> None:
        pass


def check_device(module: SolverModule) -> None:
    """Fit `module` with a real Trainer for a step in each stage, in float32. This spends it."""
    owner = type(module.model.economy).__name__
    module.monitor = _NoReview()
    module.losses = _in_float32(module.losses, owner)  # type: ignore[method-assign]
    with quiet_lightning():
        trainer = Trainer(
            accelerator=_MetaAccelerator(), strategy=_MetaStrategy("meta"), devices=1,
            max_steps=max(len(module.recipe.stages), 2), logger=False, enable_checkpointing=False,
            enable_progress_bar=False, enable_model_summary=False,
        )  # fmt: skip
        try:
            with without_tf32(), _Watch():
                trainer.fit(module, StateHistoryDataset(module))
        except Exception as error:
            # Python's operators turn an error inside PyTorch into others, so look for the first.
            unfit = error if isinstance(error, _Unfit) else error.__context__
            if not isinstance(unfit, _Unfit):
                raise
            method = method_of(error)
            where = f"{owner}.{method}()" if method else f"training {owner}"
            raise InputError(f"{where} does not suit a GPU{place(error)}: {unfit}") from error


def _in_float32(losses: Callable[..., Any], owner: str) -> Callable[..., Any]:
    def checked(*arguments: Any) -> Any:
        terms, today, future = losses(*arguments)
        for name, value in (*today.values.items(), *terms.items()):
            if value.dtype == torch.float64 or not value.is_meta:
                raise InputError(
                    f"in {owner}, {name!r} is {value.dtype} on {value.device} whatever training "
                    "uses; name no dtype or device, and make each constant in setup() as an "
                    "attribute of its own"
                )
        return terms, today, future

    return checked
