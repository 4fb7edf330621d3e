"""The record of a training run that travels with its weights."""

from dataclasses import dataclass, field

_LONGEST_CURVE = 2000


@dataclass
class Progress:
    """Holds only primitives, so that checkpoints load without pickle.

    finished: training stopped by itself, because it was accurate or had `stalled`.
    failure, write_error: why training stopped early. outdated: set on loading, if the economy's
    equations are no longer those that were solved.
    """

    steps: int = 0
    max_steps: int = 0
    seconds: float = 0.0
    skipped_steps: int = 0
    restarted_paths: int = 0
    finished: bool = False
    stalled: bool = False
    failure: str | None = None
    interrupted: bool = False
    write_error: str | None = None
    outdated: str | None = None
    curve: list[dict[str, float]] = field(default_factory=list)

    @property
    def unfinished(self) -> bool:
        return self.steps < self.max_steps and not self.finished

    def record(self, row: dict[str, float]) -> None:
        """Add a point to the training curve, which is thinned to stay small."""
        if not self.curve or row["step"] - self.curve[-1]["step"] >= self.steps / _LONGEST_CURVE:
            self.curve.append(row)
        if len(self.curve) > _LONGEST_CURVE:
            self.curve = self.curve[::2]
