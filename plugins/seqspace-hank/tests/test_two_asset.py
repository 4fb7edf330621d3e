"""Expected values are those of `sequence-jacobian`'s two-asset example, on the same grids."""

import inspect

import pytest
from seqspace_hank import two_asset

import seqspace
from benchmarks.households import linear_responses
from seqspace.contract.evaluation import steady_period

# In thousandths, in periods 0, 1, 4 and 12.
RESPONSES = {
    ("monetary", "Y"): [-1.9565, -1.1612, -0.1872, 0.0717],
    ("monetary", "C"): [-0.6915, -0.4886, -0.1259, -0.0061],
    ("monetary", "I"): [-1.3488, -0.7671, -0.0713, 0.0858],
    ("monetary", "r"): [0.3031, 0.7245, 0.1643, -0.0005],
    ("tfp", "Y"): [2.0168, 1.6239, 0.8532, 0.1939],
    ("tfp", "C"): [0.6159, 0.6052, 0.3637, 0.1425],
    ("tfp", "I"): [1.3433, 1.0531, 0.5037, 0.05],
    ("tfp", "r"): [0.5839, -0.4009, -0.2012, -0.038],
    ("spending", "Y"): [0.3505, 0.1371, -0.063, -0.0319],
    ("spending", "C"): [-0.624, -0.6145, -0.4043, -0.135],
    ("spending", "I"): [-1.021, -0.8915, -0.497, -0.03],
    ("spending", "r"): [-0.4226, 0.226, 0.1969, 0.0455],
}


def test_it_takes_under_150_lines():
    assert len(inspect.getsource(two_asset).splitlines()) < 150


def test_the_steady_state_and_the_linear_responses():
    economy = seqspace.economy("two-asset")
    found = economy.steady.unknowns
    assert float(found.beta) == pytest.approx(0.97627, abs=0.002)
    assert (found.chi1, found.phi) == pytest.approx((6.4164, 1.7135), rel=0.01)
    responses = linear_responses(economy)
    for (shock, name), expected in RESPONSES.items():
        gap = (0.08 if shock == "spending" else 0.03) * max(map(abs, expected))
        path = 1000 * responses[shock][name].to_numpy()
        assert path[[0, 1, 4, 12]] == pytest.approx(expected, abs=gap), (shock, name)


def test_the_goods_market_clears_by_walrass_law():
    calibration = {"gamma": 1.5, "r_bar": 0.02, "K_bar": 8, "A_bar": 10, "G": 0.15, "omega": 0.01}
    options = {"points": 12, "illiquid_points": 16, "illiquid_top": 300}
    economy = seqspace.economy("two-asset", calibration=calibration, options=options)
    now, households = steady_period(economy, 1), economy.households
    own, held = households._own(now), 1.02 * households.illiquid_grid[:, None]
    cost = economy.steady.unknowns.chi1 / 2 * (own.a - held) ** 2 / (held + 0.25)
    uses = now.C + now.I + 0.15 + (own.mass * cost).sum() + 0.01 * now.B
    assert pytest.approx((1, 10, 8), rel=1e-6) == (uses, now.A, now.K)


@pytest.mark.parametrize(
    ("calibration", "cause"),
    [({"floor": 0.02}, "lower floor"), ({"K_bar": 12}, "lower K_bar"), ({"G": 0.7}, "after tax")],
)
def test_an_impossible_calibration_is_refused(calibration, cause):
    with pytest.raises(seqspace.InputError, match=cause):
        seqspace.economy("two-asset", calibration=calibration)
