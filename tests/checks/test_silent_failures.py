import json

import pytest
import torch
from seqspace_growth import Growth

import seqspace
from seqspace.runs.files import read_checkpoint


def saved(folder):
    return json.loads((folder / "accuracy.json").read_text())


def warned(accuracy, *words):
    return any(all(word in line for word in words) for line in accuracy["warnings"])


@pytest.mark.parametrize("kind", ["filters", "window"])
def test_a_memory_of_three_periods_is_reported(quick_solve, tmp_path, kind):
    accuracy = quick_solve("growth", tmp_path, history={"memory": 3, "kind": kind}).accuracy()
    assert accuracy["checks"]["memory"]["gap"] > 0.005
    assert warned(accuracy, "memory is too short", "history.memory")


def test_a_nearly_permanent_shock_is_reported(quick_solve, tmp_path):
    calibration = {"rho": 0.99999, "sigma": 0.003}
    accuracy = quick_solve("growth", tmp_path, calibration=calibration).accuracy()
    assert warned(accuracy, "drifts", "persistence")


@pytest.mark.parametrize(
    ("options", "words"),
    [({"top": 16}, ("too short", "options.top")), ({"points": 15}, ("coarse", "options.points"))],
)
def test_a_grid_cut_short_or_of_15_points_is_reported(command, tmp_path, options, words):
    flags = [word for name, value in options.items() for word in (f"--options.{name}", value)]
    short = ["--trainer.max_steps", 1, "--check.states", 32, "--calibration.income_states", 3]
    short += ["--training.method", "gradient", "--training.batch_size", 8]
    command("solve", "krusell-smith", "--out", tmp_path, *short, *flags)
    assert warned(saved(tmp_path), *words)


class Brief(Growth):
    def recipe(self):
        untrained = {"training": {"method": "gradient"}, "network": {"linear": False}}
        return untrained | {"trainer": {"max_steps": 5}, "check": {"states": 64}}


def test_a_full_run_far_above_tolerance_exits_3_and_is_saved(command, tmp_path):
    status, _, errors = command("solve", "brief", "--out", tmp_path / "full")
    assert (status, saved(tmp_path / "full")["verdict"]) == (3, "failed")
    assert "'euler' is inaccurate" in errors
    assert command("check", tmp_path / "full")[0] == 3
    assert command("solve", "brief", "--out", tmp_path / "cut", "--trainer.max_steps", 4)[0] == 0
    with pytest.raises(seqspace.SolutionError, match="inaccurate"):
        seqspace.solve(Brief, out=tmp_path / "python")


class Poisoned(Growth):
    """Fails in training on purpose: in its loss from some call on, or now and then in its state."""

    calls = 0
    bad_calls = range(0)
    bad_shock = torch.inf

    def residuals(self, now, future):
        # The linear solution takes gradients too, but only training does so in float32.
        learning = now.K_next.requires_grad and torch.is_grad_enabled()
        self.calls += learning and now.K.dtype == torch.float32
        poison = torch.nan if self.training and self.calls in self.bad_calls else 1.0
        return {"euler": super().residuals(now, future)["euler"] * poison}

    def transition(self, now, shock):
        state = super().transition(now, shock)
        if self.training and shock.tfp.dim() == 1:
            state["K"] = torch.where(shock.tfp > self.bad_shock, torch.nan, state["K"])
        return state


def test_a_passing_non_finite_loss_or_state_is_skipped_and_counted(quick_solve, tmp_path):
    class Hiccup(Poisoned):
        bad_calls, bad_shock = range(20, 23), 3.0

    accuracy = quick_solve(Hiccup, tmp_path, 200).accuracy()
    assert accuracy["recovered"]["skipped_steps"] == 3
    assert 30 < accuracy["recovered"]["restarted_paths"] < 120  # 0.135% of 200 × 256 draws
    assert accuracy["residuals"]["euler"]["mean"] < 3e-4


def test_a_lasting_non_finite_loss_stops_with_its_name_and_step(command, tmp_path):
    class Doomed(Poisoned):
        bad_calls = range(60, 10**6)

    flags = ("--training.method", "gradient", "--check.states", 64)
    status, _, errors = command("solve", "doomed", "--out", tmp_path, *flags)
    assert status == 3
    assert "the loss of 'euler' was not finite at step 60" in errors
    state = read_checkpoint(tmp_path / "last.ckpt")["state_dict"]
    assert all(value.isfinite().all() for value in state.values() if torch.is_tensor(value))


def test_conditions_that_are_never_finite_stop_newton_steps_and_leave_a_run(command, tmp_path):
    class Hopeless(Growth):
        def residuals(self, now, future):
            euler = super().residuals(now, future)["euler"]
            return {"euler": torch.where(now.log_A.abs() > 1e-4, torch.nan, euler)}

    flags = ("--training.batch_size", 128, "--check.states", 64)
    status, _, errors = command("solve", "hopeless", "--out", tmp_path, *flags)
    assert (status, saved(tmp_path)["verdict"]) == (3, "failed")
    assert "not solved" in errors and "no solution" not in errors
    assert all(weight.isfinite().all() for weight in seqspace.load(tmp_path).model.parameters())


def test_a_binding_guard_is_reported(quick_solve, tmp_path):
    class Floored(Growth):
        def period(self, state, policy):
            now = super().period(state, policy)
            self.guard("productivity", state.log_A, minimum=0.0)
            return now

    accuracy = quick_solve(Floored, tmp_path, check={"states": 2000}).accuracy()
    assert accuracy["guards"]["productivity"] == pytest.approx(0.5, abs=0.05)
    assert warned(accuracy, "guard on productivity")
