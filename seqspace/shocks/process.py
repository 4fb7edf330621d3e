"""All of an economy's shocks together: their draws, and the signals that histories keep."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.values import Values
from seqspace.shocks.kinds import Gaussian, Markov, Shock

_RARE, _MIXING = 0.002, 0.03


class _Chain(nn.Module):
    matrix: Tensor
    ergodic: Tensor
    whitening: Tensor
    surprise: Tensor

    def __init__(self, chain: Markov) -> None:
        super().__init__()
        matrix, ergodic = chain.matrix, chain.ergodic
        surprise = (ergodic.diag() - matrix.T @ ergodic.diag() @ matrix)[1:, 1:]
        variances, directions = torch.linalg.eigh(surprise)
        whitening = directions * variances.clamp_min(1e-4).rsqrt() @ directions.T
        self.register_buffer("matrix", matrix, persistent=False)
        self.register_buffer("ergodic", ergodic, persistent=False)
        self.register_buffer("surprise", surprise, persistent=False)
        self.register_buffer("whitening", whitening, persistent=False)


class ShockProcess(nn.Module):
    """Draws shocks, and turns them into signals: uncorrelated series of variance 1.

    `regimes` always holds the Markov shocks of the period before, each [..., states].
    """

    anchor: Tensor

    def __init__(self, shocks: Mapping[str, Shock]) -> None:
        super().__init__()
        if not shocks or not all(isinstance(kind, Shock) for kind in shocks.values()):
            raise InputError("shocks() must return a dict of at least one Gaussian or Markov")
        self.kinds = dict(shocks)
        self.gaussian = {n: kind for n, kind in shocks.items() if isinstance(kind, Gaussian)}
        self.markov = {n: kind for n, kind in shocks.items() if isinstance(kind, Markov)}
        self._chains = {name: _Chain(kind) for name, kind in self.markov.items()}
        self.chains = nn.ModuleList(self._chains.values())
        # Holds the device and dtype for a process with no other tensor.
        self.register_buffer("anchor", torch.zeros((), dtype=torch.float64), persistent=False)
        for index, kind in enumerate(self.gaussian.values()):
            self.register_buffer(f"gain_{index}", self._gain(kind), persistent=False)

    def _gain(self, kind: Gaussian) -> Tensor | None:
        """The factor, by state of a chain, that gives the shock's signal a variance of 1."""
        if kind.only_in and kind.volatility:
            raise InputError("a Gaussian shock takes only_in or volatility, not both")
        link = kind.only_in or kind.volatility
        if link is None:
            return None
        if link[0] not in self.markov:
            raise unknown_name("Markov shock", link[0], self.markov)
        ergodic = self.markov[link[0]].ergodic
        if kind.only_in:
            gain = (torch.arange(len(ergodic)) == kind.only_in[1]).double()
        else:
            gain = torch.tensor(link[1], dtype=torch.float64)
        if gain.shape != ergodic.shape or (kind.only_in and not gain.any()):
            raise InputError(f"{link!r} does not fit the {len(ergodic)} states of {link[0]!r}")
        variance = ergodic @ gain**2
        return gain * variance.rsqrt() if variance > 0 else gain

    @property
    def persistence(self) -> list[float]:
        """For each signal, the persistence of the process that it drives."""
        chains = [k.persistence for k in self.markov.values() for _ in range(k.states - 1)]
        return [kind.persistence for kind in self.gaussian.values()] + chains

    def ergodic(self) -> Values:
        """Each chain's stationary distribution [states]."""
        return Values({name: chain.ergodic for name, chain in self._chains.items()})

    def resting(self) -> Values:
        """Gaussian shocks at zero and chains at their stationary distribution; no batch."""
        return Values(dict.fromkeys(self.gaussian, self.anchor) | self.ergodic())

    def regimes(self, shock: Values) -> Values:
        """The Markov part of `shock`."""
        return Values({name: shock[name] for name in self.markov})

    def odds(self, name: str, regimes: Values) -> Tensor:
        """The probabilities [..., states] of a chain's next state."""
        return regimes[name] @ self._chains[name].matrix

    def noise(self, count: int, generator: torch.Generator | None) -> Values:
        """Randomness [count] for each shock: normal if it is Gaussian, and otherwise uniform."""
        noise = Values()
        for name in self.kinds:
            empty = self.anchor.new_empty(count)
            fill = empty.normal_ if name in self.gaussian else empty.uniform_
            noise[name] = fill(generator=generator)
        return noise

    def realise(
        self, noise: Values, regimes: Values, *, spread: float = 1.0, mixing: float | Tensor = 0.0,
        favour: Mapping[str, Tensor] | None = None,
    ) -> Values:  # fmt: skip
        """The shocks that `noise` gives after `regimes`.

        `spread` and `mixing` make the tails and the rare regimes more common, for training.
        `mixing` may be one for each path [batch]. `favour` multiplies a chain's odds.
        """
        shock = Values({n: noise[n] if spread == 1 else spread * noise[n] for n in self.gaussian})
        for name, kind in self.markov.items():
            odds = self.odds(name, regimes)
            if favour and name in favour:
                odds = odds * favour[name] + 1e-300
                odds = odds / odds.sum(-1, keepdim=True)
            if isinstance(mixing, Tensor) or mixing:
                uniform = mixing[:, None] if isinstance(mixing, Tensor) else mixing
                odds = (1 - uniform) * odds + uniform / kind.states
            state = (noise[name][..., None] >= odds.cumsum(-1)[..., :-1]).sum(-1)
            shock[name] = self.one_hot(name, state)
        return shock

    def one_hot(self, name: str, state: Tensor) -> Tensor:
        """A chain's state indices [...] as weights [..., states]."""
        indices = torch.arange(self.markov[name].states, device=self.anchor.device)
        return (state[..., None] == indices).to(self.anchor.dtype)

    def signals(self, shock: Values, regimes: Values) -> Tensor:
        """What is news in `shock`: [..., signals]."""
        columns = []
        for index, (name, kind) in enumerate(self.gaussian.items()):
            signal = shock[name]
            if kind.only_in:
                signal = signal * (shock[kind.only_in[0]] @ getattr(self, f"gain_{index}"))
            elif kind.volatility:
                signal = signal * (regimes[kind.volatility[0]] @ getattr(self, f"gain_{index}"))
            columns.append(signal[..., None])
        for name, chain in self._chains.items():
            columns.append((shock[name] - self.odds(name, regimes))[..., 1:] @ chain.whitening)
        return torch.cat(columns, -1) if len(columns) > 1 else columns[0]

    def surprises(self, shock: Values, regimes: Values) -> Tensor:
        """`shock` less its expectation, without each chain's first state: [..., signals]."""
        columns = [shock[name][..., None] for name in self.gaussian]
        columns += [(shock[name] - self.odds(name, regimes))[..., 1:] for name in self.markov]
        return torch.cat(columns, -1)

    def surprise_covariance(self) -> Tensor:
        """The covariance [signals, signals] of `surprises`."""
        blocks = [self.anchor.new_ones(1, 1) for _ in self.gaussian]
        return torch.block_diag(*blocks, *(chain.surprise for chain in self._chains.values()))

    def to_surprises(self) -> Tensor:
        """The matrix that takes signals to surprises, with Gaussian shocks scaled as signals."""
        blocks = [self.anchor.new_ones(1, 1) for _ in self.gaussian]
        return torch.block_diag(*blocks, *(c.whitening.inverse() for c in self._chains.values()))

    def milder(self, shock: Values, risk: float) -> Values:
        """`shock` as an economy gets it when its risk is this share of the true one."""
        rest = self.resting()
        return Values({n: rest[n] + risk * (value - rest[n]) for n, value in shock.items()})

    @property
    def mixing(self) -> float:
        """The share of Markov draws to make uniform, so that paths meet every state of a chain,
        even one that it leaves for good."""
        rare = any(kind.ergodic.min() < _RARE for kind in self.markov.values())
        return _MIXING if rare else 0.0

    def levels(self, shock: Values, names: list[str]) -> Tensor:
        """The centred indicators of the chains in `names`: [..., Σ (states − 1)]."""
        centred = [(shock[name] - self._chains[name].ergodic)[..., 1:] for name in names]
        return torch.cat(centred, -1)
