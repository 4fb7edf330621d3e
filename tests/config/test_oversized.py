"""What cannot fit gets one line with an estimate, before the slow work starts."""

import re
import subprocess
import sys

import pytest
import torch
from seqspace_growth import Growth

import seqspace
from seqspace.base import memory
from seqspace.config.registry import economy_class
from seqspace.heads import Increasing
from seqspace.shocks.quadrature import Quadrature

ESTIMATE = r"error: [^\n]* [\d,.]+ GB of memory[^\n]*\n"


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 3 * 10**9)


def never(*_):
    pytest.fail("the slow work has started")


@pytest.mark.parametrize(
    "words",
    [
        "olg --calibration.cohorts 100000",
        "krusell-smith --options.points 20000",
        "krusell-smith --options.points 1000000000",
        "krusell-smith --training.batch_size 1000000",
        "den-haan --options.points 100000",
        "firms --options.k_points 50000",
        "firms --options.theta_points 1000000000",
        "retirement --options.points 20000",
        "retirement --options.points 1000000000",
    ],
)
def test_a_shipped_economy_is_refused_before_its_steady_state(
    small_machine, command, tmp_path, monkeypatch, words
):
    monkeypatch.setattr(economy_class(words.split()[0]), "steady_state", never)
    status, output, messages = command("solve", *words.split(), "--out", tmp_path / "run")
    assert (status, output) == (2, "")
    assert re.fullmatch(ESTIMATE, messages)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "words",
    [
        "growth --training.batch_size 1000000000",
        "growth --trainer.devices 1000 --trainer.accelerator cpu",
        "growth --network.width 1000000 --history.memory 100",
    ],
)
def test_an_oversized_recipe_is_refused(small_machine, command, tmp_path, words):
    status, _, messages = command("solve", *words.split(), "--out", tmp_path / "run")
    assert status == 2
    assert re.fullmatch(ESTIMATE, messages)


@pytest.mark.parametrize("name", ["krusell-smith", "den-haan", "firms", "retirement"])
def test_the_cells_counted_beforehand_are_those_of_the_steady_state(name):
    economy = seqspace.economy(name)
    values = [*economy.steady.state.values(), *economy.steady.policy.values()]
    assert economy.count_cells() == sum(value.numel() for value in values if value.dim() > 1)


@pytest.mark.parametrize(("method", "cells"), [("guess", 10**5), ("steady_state", 10**7)])
def test_an_authors_economy_is_refused_before_its_equations_run(
    small_machine, tmp_path, method, cells
):
    rest = seqspace.SteadyState(state={"k": torch.ones(cells)}, policy={"s": 0.5})
    methods = {"steady_state": seqspace.Economy.steady_state, method: lambda self: rest}
    calls = []

    def once(self, state, policy):
        """An exact steady state is tried on one state, to find its expectations and its choices."""
        calls.append(len(state.k))
        return {} if method == "steady_state" and calls in ([1], [1, 1]) else never()

    wide = type("Wide", (Growth,), methods | {"period": once})
    with pytest.raises(seqspace.InputError, match=f"{cells + 1:,} numbers.* GB of memory"):
        seqspace.solve(wide, out=tmp_path)


def test_a_head_too_large_to_whiten_is_refused(small_machine, tmp_path):
    rule = torch.linspace(1, 2, 20_000)

    class Fine(Growth):
        def steady_state(self):
            return seqspace.SteadyState(state={"k": 1.0}, policy={"rule": rule})

        def heads(self):
            return {"rule": Increasing(whiten=torch.ones_like(rule))}

    with pytest.raises(seqspace.InputError, match=r"20,000 knots.* GB of memory"):
        seqspace.solve(Fine, out=tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_ulimit_counts_as_a_limit():
    code = (
        "import resource; from seqspace.base.memory import available_bytes;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29)); print(available_bytes())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", code])) < 2**29


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("5:cpu:/a\n4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/", "memory.max"),
    ],
)
def test_a_jobs_control_group_counts_as_a_limit(tmp_path, monkeypatch, own, file):
    (tmp_path / "own").write_text(own)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("1000\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_bytes() <= 1000
    (tmp_path / file).write_text("max\n")
    assert memory.available_bytes() > 1000


def test_a_product_rule_for_ten_countries_is_refused_before_it_is_built(
    small_machine, command, tmp_path, monkeypatch
):
    monkeypatch.setattr(Quadrature, "__init__", never)
    flags = "--calibration.countries 10 --training.quadrature product --training.nodes 5"
    status, output, messages = command(
        "solve", "countries", *flags.split(), "--out", tmp_path / "r"
    )
    assert (status, output) == (2, "")
    assert re.fullmatch(ESTIMATE, messages)
    assert f"{5**11:,} nodes" in messages
    assert not (tmp_path / "r").exists()
