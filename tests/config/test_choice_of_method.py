"""What the core chooses where a config is silent."""

import pytest

import seqspace
from seqspace.config.resolution import resolve
from tests.economies import SavingHead


def recipe(economy=SavingHead, **settings):
    return seqspace.EquilibriumModule(economy, **settings).recipe


def test_a_users_economy_gets_newton_steps_on_the_state():
    assert (recipe().training.method, recipe().network.sees) == ("newton", "state")


@pytest.mark.parametrize(
    "settings",
    [
        {"optimizer": {"learning_rate": 5e-3}},
        {"history": {"memory": 50}},
        {"network": {"depth": 3}},
        {"training": {"pool_batches": 2}},
        {"stages": [{"steps": 1}]},
        {"options": {"anchored": False}},
    ],
    ids=str,
)
def test_a_setting_that_only_gradient_steps_can_honour_brings_them(settings):
    assert recipe(**settings).training.method == "gradient"


@pytest.mark.parametrize("name", ["growth", "firms"])
def test_the_papers_economies_see_shocks_alone(name):
    assert seqspace.economy(name).recipe()["network"]["sees"] == "shocks"


@pytest.mark.parametrize("name", ["olg", "retirement"])
def test_the_others_have_no_recipe(name):
    assert not seqspace.economy(name).recipe()


@pytest.mark.parametrize("name", ["olg", "retirement"])
def test_asking_to_see_only_shocks_brings_the_settings_that_suit_it(name):
    shocks = {"network": {"sees": "shocks"}}
    assert resolve(shocks, name).recipe.training.pool_batches > 1
    assert (
        resolve(shocks | {"training": {"method": "newton"}}, name).recipe.training.pool_batches == 1
    )


def test_the_core_says_first_if_it_takes_gradient_steps(command, tmp_path):
    short = ("--trainer.max_steps", 2, "--check.states", 64, "--options.anchored", "false")
    messages = command("solve", "growth", *short, "--out", tmp_path / "chosen")[2]
    assert "takes 2 gradient steps, under a minute" in messages
    asked = ("--training.method", "gradient", "--out", tmp_path / "asked")
    assert "gradient steps" not in command("solve", "growth", *short, *asked)[2]
