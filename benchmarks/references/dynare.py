"""What Dynare itself gives for a file at its first `stoch_simul`. Needs Dynare 5 and Octave."""

import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

_STAND_INS = Path(__file__).with_name("dynare_capture")
_SECONDS = 90


@dataclass(frozen=True)
class Reference:
    """steady [variables]; responses [shocks, periods, variables], to one standard deviation.

    paths [scales, 3 orders, periods, variables] follow draws [periods, shocks], with every
    standard deviation multiplied by each of the scales. They are None without a third order.
    seconds: Octave's processor time from its start to the highest order, without the preprocessor.
    """

    variables: list[str]
    shocks: list[str]
    linear: bool
    steady: np.ndarray
    responses: np.ndarray
    scales: np.ndarray | None
    draws: np.ndarray | None
    paths: np.ndarray | None
    seconds: float


def is_stochastic(file: Path) -> bool:
    command = rb"(?m)^\s*(stoch_simul|discretionary_policy|ramsey_policy)\b"
    return re.search(command, file.read_bytes()) is not None


def reference(file: Path, cached: Path) -> Reference | str:
    """Dynare's solution, or why it has none. Either is kept under the stem `cached`."""
    answer, failure = Path(f"{cached}.mat"), Path(f"{cached}.txt")
    if not answer.exists() and not failure.exists():
        cached.parent.mkdir(parents=True, exist_ok=True)
        # The command at the end is never reached, but has third derivatives written.
        reason = _run(file, answer, "\nstoch_simul(order=3);\n")
        if not answer.exists() and "preprocess" in reason.lower():
            reason = _run(file, answer, "")
        if not answer.exists():
            failure.write_text(reason)
    if not answer.exists():
        return failure.read_text()
    saved = loadmat(answer)
    variables, shocks = ("".join(saved[key]).split() for key in ("variables", "shocks"))
    higher = "paths" in saved
    return Reference(
        variables, shocks, bool(saved["linear"].item()), saved["steady"].ravel(),
        saved["responses"].reshape(len(shocks), 40, len(variables)),
        saved["scales"].ravel() if higher else None, saved.get("draws"), saved.get("paths"),
        float(saved["seconds"].item()),
    )  # fmt: skip


def _run(file: Path, answer: Path, ending: str) -> str:
    """Runs Dynare on a copy of the file's folder, and returns its first error."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(file.parent, Path(scratch, "model")))
        shutil.copytree(_STAND_INS, folder, dirs_exist_ok=True)
        (folder / file.name).write_bytes(file.read_bytes() + ending.encode())
        command = ["octave-cli", "-q", "--eval", f"dynare {file.stem} nolog nograph"]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=_SECONDS)
            errors = re.findall(r"(?m)^error: (.*)", done.stderr.decode(errors="replace"))
            reason = next((e for e in errors if "ignoring" not in e), "no stoch_simul is reached")
        except subprocess.TimeoutExpired:
            reason = f"not finished in {_SECONDS} s"
        if (folder / "captured.mat").exists():
            shutil.copy(folder / "captured.mat", answer)
    return reason
