"""How processes that each hold a part of the sample work together."""

from torch import Tensor

from seqspace.networks.series import Series


class Team:
    """One process alone. Training on several ranks overrides this."""

    size = 1
    leads = True

    def total(self, value: Tensor) -> Tensor:
        """The sum over all processes."""
        return value

    def share(self, value: Tensor) -> Tensor:
        """The leader's value, on this process's device."""
        return value

    def agree(self, series: Series) -> None:
        """Give every process the leader's series."""

    def mean(self, values: Tensor, weight: Tensor) -> Tensor:
        """The weighted mean [...] of everyone's `values` [batch, ...]."""
        return self.total(weight @ values) / self.total(weight.sum()).clamp_min(1e-300)
