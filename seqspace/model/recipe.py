"""The sections of a config that say how to train and check a solution."""

from typing import Any, Literal

from seqspace.base.errors import InputError
from seqspace.base.parameters import Parameters, parameter
from seqspace.networks.settings import Network


class History(Parameters):
    kind: Literal["filters", "window"] = parameter(
        "filters", "a bank of orthonormal filters, or the paper's window of raw shocks"
    )
    memory: int | None = parameter(
        None,
        "periods remembered; null derives it from how slowly the economy moves",
        within="[1, 100000]",
    )
    filters: int = parameter(12, "filters per shock", within="[1, 256]")
    fastest_pole: float | None = parameter(
        None, "where the filters' poles start; null derives it", within="[0, 1)"
    )
    slowest_pole: float | None = parameter(
        None, "where poles end unless memory is given; null derives it", within="[0, 1)"
    )
    poles: tuple[float, ...] | None = parameter(
        None, "the poles after each shock's first, in place of the four above", within="(-1, 1)"
    )
    product_features: int = parameter(
        3, "leading filters of each shock whose products are filtered too", within="[0, 16]"
    )
    product_filters: int = parameter(3, "filters per product", within="[1, 32]")


class Optimizer(Parameters):
    kind: Literal["soap", "adam"] = parameter("soap", "soap or adam")
    learning_rate: float = parameter(1e-2, "the peak rate", within="(0, inf)")
    momentum: float = parameter(0.95, "decay of the gradient's average", within="[0, 1)")
    # Gradients shrink fast as errors fall, and a longer average would hold the steps back.
    square_decay: float = parameter(0.95, "decay of its square's average", within="[0, 1)")
    epsilon: float = parameter(1e-20, "added to the update's denominator", within="(0, inf)")
    loss_scale: float = parameter(1e6, "keeps tiny gradients within float32", within="(0, inf)")
    refresh: int = parameter(20, "steps between updates of SOAP's basis", within="[1, inf)")
    max_rotated: int = parameter(
        512, "SOAP does not rotate a side of a matrix longer than this", within="[1, inf)"
    )
    warmup_steps: int = parameter(100, "steps over which the rate rises", within="[0, inf)")
    decay: Literal["linear", "none"] = parameter("linear", "linear to zero, or none")
    clip: float | None = parameter(
        5.0, "largest gradient norm, as a multiple of its recent average", within="(1, inf)"
    )


class Training(Parameters):
    method: Literal["newton", "gradient"] | None = parameter(
        None, "null takes Newton steps, unless a setting is changed that only gradient steps use"
    )
    tolerance: float | None = parameter(
        None,
        "Newton steps stop at this error, in standard deviations; null weighs it against the work",
        within="(0, 1)",
    )
    batch_size: int | None = parameter(
        None, "states per step on each device; null derives it", within="[1, inf)"
    )
    split_batch: bool = parameter(False, "share one batch of that size among the devices")
    pool_batches: int = parameter(1, "batches of simulated paths, used in turn", within="[1, inf)")
    quadrature: Literal["product", "monomial", "sobol"] | None = parameter(
        None, "how expectations over several Gaussian shocks are taken; null derives it"
    )
    nodes: int | dict[str, int] | None = parameter(
        None,
        "nodes per Gaussian shock, or a number for each; for sobol, in all; null derives it",
        within="[1, 1024]",
    )
    burn_in: int | None = parameter(
        None, "periods simulated before the first step; null derives it", within="[0, inf)"
    )
    spread: float = parameter(
        1.0, "widens the Gaussian draws that training sees, not the expectations", within="(0, 5]"
    )
    regime_mixing: float = parameter(
        0.0, "share of training's Markov draws that are uniform over states", within="[0, 1]"
    )
    weights: dict[str, float] = parameter(
        {}, "loss weights by name; 1 if absent", within="[0, inf)"
    )
    target_rate: float | None = parameter(
        None,
        "rate at which a target network follows the trained one; null for none",
        within="(0, 1]",
    )
    checkpoint_every: int = parameter(500, "steps between checkpoints", within="[1, inf)")
    threads: int | None = parameter(
        1, "CPU threads per process; null leaves PyTorch's choice", within="[1, inf)"
    )


class Check(Parameters):
    states: int | None = parameter(
        None,
        "fresh states on which errors are measured; null takes up to 8,192, by their cost",
        within="[1, inf)",
    )
    nodes: int = parameter(
        7, "Gauss-Hermite nodes per shock; at least 2 more than in training", within="[1, 100]"
    )


class Schedule(Parameters):
    """Moves a value from `start` to `end` over a stage."""

    start: float = 0.0
    end: float = 1.0
    power: float = parameter(1.0, "what is left of the move is (1 − t)^power", within="(0, inf)")


class Stage(Parameters):
    """A part of training. Outside its stage, a value is the config's own."""

    name: str = ""
    steps: int = parameter(1, "its length; stages stretch to max_steps", within="[1, inf)")
    weights: dict[str, float] = parameter({}, "loss weights by name", within="[0, inf)")
    learning_rate: float | None = parameter(None, "its own peak rate", within="(0, inf)")
    values: dict[str, Schedule | Any] = parameter(
        {}, 'constants or schedules, by names such as "calibration.beta" or "options.form"'
    )

    def validate(self) -> None:
        for name in self.values:
            if name.partition(".")[0] not in ("calibration", "options"):
                raise InputError(f"a stage moves calibration.NAME or options.NAME, not {name!r}")


class Recipe(Parameters):
    """Everything in a config except the economy itself."""

    seed: int = parameter(0, "seeds the weights and the simulated shocks", within="[0, 4294967295]")
    history: History = parameter(History(), "what the network sees")
    network: Network = parameter(Network())
    optimizer: Optimizer = parameter(Optimizer())
    training: Training = parameter(Training())
    stages: tuple[Stage, ...] = parameter((), "optional parts of training, in order")
    check: Check = parameter(Check(), "the check after training")
    trainer: dict[str, Any] = parameter({"max_steps": 3000}, "arguments of lightning.Trainer")
