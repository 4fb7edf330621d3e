"""Every installed economy keeps the contract, which includes training on the `meta` device."""

from pathlib import Path

import pytest
import torch

import seqspace
from seqspace.testing import check_economy
from seqspace.training import base
from seqspace.training.dataset import StateHistoryDataset

ECONOMIES = [entry["name"] for entry in seqspace.economies()]
PAPER = sorted((Path(__file__).parents[2] / "configs" / "paper").glob("*.yaml"))


@pytest.mark.parametrize("name", ECONOMIES)
def test_every_economy(name):
    check_economy(name)


def test_settings_that_ask_for_newton_steps_are_checked_with_gradient_steps():
    check_economy("growth", training={"method": "newton"})


@pytest.mark.parametrize("config", PAPER, ids=lambda path: path.stem)
def test_every_stage_of_the_papers_recipes(config):
    check_economy(config, network={"width": 8})


@pytest.mark.parametrize(
    ("owner", "part"),
    [
        (StateHistoryDataset, "advance"),
        (base, "guard_gradients"),
        (base.SolverModule, "_after_update"),
    ],
)
def test_a_read_anywhere_in_the_step_would_be_noticed(monkeypatch, owner, part):
    original = getattr(owner, part)

    def reading(*arguments):
        torch.ones((), device="meta").item()
        return original(*arguments)

    monkeypatch.setattr(owner, part, reading)
    with pytest.raises(seqspace.InputError, match="reads a tensor's value"):
        check_economy("growth")
