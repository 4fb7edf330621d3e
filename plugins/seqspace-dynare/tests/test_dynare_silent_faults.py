"""Files that could give a wrong number in silence. Right values are by hand, or Dynare 5.3's."""

import math

import numpy as np
import pytest
from seqspace_dynare.economy.analysis import Analysis, resting_values
from seqspace_dynare.language.reading import Text

import seqspace
from seqspace import InputError
from seqspace.cli import main
from seqspace.contract.evaluation import watching_bounds
from seqspace.contract.kinks import has_kinks
from seqspace.solving.paths import Paths

SHOCK = "shocks; var e; stderr 0.01; end;"
LEVEL = (
    "var x y; varexo e; parameters a p; a = 3; p = 1;\n{before}\n"
    "model; x = 0.5*x(-1) + e; y = {y} + x; end; " + SHOCK + "\n{after}\nstoch_simul;"
)


@pytest.fixture
def level(read):
    def steady(y="p", before="", after="", **settings):
        text = LEVEL.format(y=y, before=before, after=after)
        return seqspace.steady(read(text, **settings))["y"]

    return steady


def linear(economy):
    module = seqspace.EquilibriumModule(economy)
    return Paths(module.model.linearised(), module.config)


@pytest.mark.parametrize(
    ("formula", "value"),
    [("2^-a^2", 2**-9), ("2^--a^2", 512), ("2^-a^-2", 2 ** -(1 / 9)), ("2^-a*2", 0.25),
     ("EXP(1) + Sqrt(4) + MAX(a, 1)", math.e + 5)],
)  # fmt: skip
def test_dynares_arithmetic_wherever_it_stands(level, formula, value):
    assert level(y=formula) == pytest.approx(value)
    assert level(before=f"p = {formula};") == pytest.approx(value)
    stated = f"steady_state_model; x = 0; p = {formula}; y = p; end;"
    assert level(after=stated) == pytest.approx(value)


def test_a_line_of_matlab_keeps_matlabs_powers(level):
    assert level(before="q = 2^-3^2;\np = q;") == 1 / 64


@pytest.mark.parametrize(
    ("macro", "value"),
    [("true == 1", 0), ("true != 1", 1), ("[true] == [1]", 0), ("1 in [true]", 0),
     ("length(0:0.1:0.3)", 3), ("length(0:0.1:1)", 11), ("length(1:0.1:2)", 10),
     ("length(1:-0.1:0.7)", 4), ("length([1, 1, 2] | [2, 3, 3])", 4), ("([2, 1] & [1, 2])[1]", 1)],
)  # fmt: skip
def test_macro_values_are_dynares(level, macro, value):
    assert level(before=f"p = @{{(real) ({macro})}};") == value


def test_a_parameter_that_reads_the_steady_state(read, level):
    after = "initval; y = 5; end; steady; p = y + 1;"
    assert level(after=after) == pytest.approx(2)
    assert level(after=f"{after} steady; p = 3*y;") == pytest.approx(6)
    assert level(after=after, calibration={"p": 1}) == pytest.approx(1)
    assert not read(LEVEL.format(y="p", before="", after=after)).cautions()


def test_a_calibration_that_equals_the_files_last_value(read, level):
    before = "a = 2; p = 10*a; a = 3;"
    assert level(before=before) == 20
    assert level(before=before, calibration={"a": 3}) == 30
    assert read(LEVEL.format(y="p", before="a = 2; a = 4;", after="")).calibration.a == 4


@pytest.mark.parametrize(
    "command", ["Sigma_e = [4 (0.5*2);\n 9];", "sigma_e = [4; 1, 9];", "Sigma_e = [4 1; 1 9];"]
)
def test_sigma_e(read, linear_path, command):
    text = f"var y; varexo e f; model; y = 0.5*y(-1) + e + f; end; {SHOCK}\n{command}"
    economy = read(text)
    impacts = linear_path(economy, e=[1, 0], f=[0, 1]).y
    assert impacts[0] ** 2 + (impacts[1] - impacts[0] / 2) ** 2 == pytest.approx(4 + 2 + 9)
    assert not economy.cautions()
    assert "was not followed" in read(text.replace(command, "Sigma_e = eye(2);")).cautions()[0]


CAPITAL = (33 / (1 / 0.99 - 0.975)) ** (1 / 0.67)
RETURN = "(0.33*y(+1)/k + 0.975)"
TINY = """var c k z y lam; varexo e;
model; y = 100*exp(z)*k(-1)^0.33; k = y - c + 0.975*k(-1); z = 0.9*z(-1) + e; {} end; {}"""
EULERS = {
    "plain": f"c^-5 = 0.99*c(+1)^-5*{RETURN}; lam = 0;",
    "multiplier": f"lam = c^-5; lam = 0.99*lam(+1)*{RETURN};",
    "slack constraint": f"c^-5 - lam = 0.99*c(+1)^-5*{RETURN}; [mcp='k > 1000'] lam = 0;",
}
STARTS = {
    "guess": "initval; k = 20000; y = 100*k^0.33; c = y - 0.025*k; end;",
    "rough": "initval; k = 20000; y = 2600; c = 2000; lam = 1; z = 0.1; end;",
    "stated": f"steady_state_model; k = {CAPITAL}; y = 100*k^0.33; c = y - 0.025*k; end;",
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("euler", EULERS)
def test_tiny_terms(read, linear_path, euler, start):
    economy = read(TINY.format(EULERS[euler], STARTS[start] + SHOCK))
    steady = seqspace.steady(economy)
    assert steady["k"] == pytest.approx(CAPITAL, rel=1e-8)
    wanted = steady["c"] ** -5 if euler == "multiplier" else 0
    assert steady["lam"] == pytest.approx(wanted, rel=1e-8, abs=1e-28)
    ratio = f"1 = 0.99*(c/c(+1))^5*{RETURN}; lam = 0;"
    usual = read(TINY.format(ratio, STARTS["stated"] + SHOCK))
    np.testing.assert_allclose(*(linear_path(e, e=[1, 0, 0]).c for e in (economy, usual)))


TAYLOR = (
    """var x pi i u; varexo e; model; x = x(+1) - (i - pi(+1)) + u; pi = 0.99*pi(+1) + 0.1*x;
u = 0.7*u(-1) + e; {} end;"""
    + SHOCK
)
SHARING = """var c d y r; varexo e; model; y = 0.5*y(-1) + e; r = max(-0.5, c(+1) - c); {} end;"""
EULER = "exp(-c) = exp(-c(+1))*(1 + d)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TAYLOR.format("i = max(-0.01, pi);"), "many stable solutions"),
        (TAYLOR.format("i = min(0.1, 0.8*pi);"), "many stable solutions"),
        (TAYLOR.format("[mcp='i > -0.01'] i = pi;"), "many stable solutions"),
        (TAYLOR.format("[mcp='i > -0.01'] 1.5*pi = i;"), "swap the equation's sides"),
        (TAYLOR.format("[mcp='i < 0.01'] 1.5*pi = i;"), "must then be below the right"),
        (SHARING.format("c + d = y; 2*c + 2*d = 2*y;") + SHOCK, "repeats another"),
        (SHARING.format("c + d = y; c(+1) + d(+1) = y(+1);") + SHOCK, "repeats another"),
        (SHARING.format("c + d = y; exp(c)*(c + d - y) = 0;") + SHOCK, "repeats another"),
        (SHARING.format(f"{EULER}; 3*{EULER}*3;") + SHOCK, "repeats another"),
        (TAYLOR.format("i = max(-0.01, 1.5*pi);").replace("0.7*u", "u"), "u has a unit root"),
    ],
)
def test_a_kink_excuses_no_undetermined_model(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


PORTFOLIO = """var c1 c2 w s b p q y z {more}; varexo e f;
model;
y = 0.5*y(-1) + e; z = 0.5*z(-1) + f;
w = s(-1)*(p + exp(y)) + b(-1);
c1 = w + exp(z) - p*s - q*b;
c1 + c2 = exp(y) + 2;
p = 0.95*c1/c1(+1)*(p(+1) + exp(y(+1)));
p = 0.95*c2/c2(+1)*(p(+1) + exp(y(+1)));
q = 0.95*c2/c2(+1);
{bond}
end;
steady_state_model; s = 0.5; p = 19; q = 0.95; w = 10; c1 = 1.5; c2 = 1.5; end;
shocks; var e; stderr 0.01; var f; stderr 0.01; end;"""
SAVER = (
    """var a c y mu; varexo e;
model; y = 0.6*y(-1) + e; c + a = exp(y) + {R}*a(-1); 1/c = 0.95*{R}/c(+1) + mu;
[mcp='a > 0'] mu = 0; end; initval; c = 1; a = {a}; mu = {mu}; end;"""
    + SHOCK
)


@pytest.mark.parametrize(
    "text",
    [
        PORTFOLIO.format(more="", bond="q = 0.95*c1/c1(+1);"),
        PORTFOLIO.format(more="mu", bond="q = 0.95*c1/c1(+1) + mu; [mcp='b > -1'] mu = 0;"),
        SAVER.format(R="1.02", a=0, mu=0.03),
        SAVER.format(R="(1/0.95)", a=1, mu=0),
        TAYLOR.format("i = max(0, 1.5*pi);"),
    ],
    ids=["portfolio", "with a limit", "binds at rest", "unit root", "rests on the kink"],
)
def test_what_limits_or_risk_may_settle_reaches_the_solver(read, text):
    assert not read(text).cautions()


@pytest.mark.parametrize(
    "rule",
    ["i = -0.01 + (n > -0.01)*(n + 0.01);", "i = (n >= -0.01)*n - 0.01*(n < -0.01);",
     "i = n - (n + 0.01 <= 0)*(n + 0.01);"],
)  # fmt: skip
def test_a_bound_written_with_a_comparison(read, rule):
    economy = read(TAYLOR.format(f"n = 1.5*pi; {rule}").replace("var x", "var n x"))
    model = seqspace.EquilibriumModule(economy).model
    assert has_kinks(economy)
    with watching_bounds(model.economy) as bounds:
        path = Paths(model, seqspace.EquilibriumModule(economy).config).simulate(50)
    assert len(bounds) == 1
    assert path.n.min() < -0.01
    np.testing.assert_allclose(path.i, np.maximum(path.n, -0.01), atol=1e-14)


def test_an_indicator_in_an_expectation_is_a_kink_and_a_root_is_none(read, growth):
    assert has_kinks(read(growth(("var y", "var p y"), ("c + k", "p = (z(+1) < -0.03); c + k"))))
    assert not has_kinks(read(growth(("k(-1)^alpha", "sqrt(k(-1))"), ("0.3", "0.5"))))


@pytest.mark.parametrize(
    ("equation", "is_rate"),
    [("v = 400*(Pi - 1)", True), ("v = Pi^4 - 1", True), ("Pi = 1 + v/400", True),
     ("v = 400*(R - Pi)", True), ("v = 0.4 + 100*(Y/Y(-1) - 1)", True), ("v = 100*Y", False),
     ("v = Y - 1.8", False), ("v = Y - Pi", False)],
)  # fmt: skip
def test_net_rates(read, equation, is_rate):
    text = f"""var Y Pi R v; varexo e; model; Y = 2*exp(e); 1 = 0.99*R/Pi(+1)*Y/Y(+1);
    R = 1.005/0.99*(Pi/1.005)^1.5; {equation}; end; initval; Y = 2; Pi = 1; R = 1; end;"""
    assert ("v" in read(text + SHOCK).rates) == is_rate


REPORTED = (
    """var u pi {names}; varexo e;
model(linear); u = 0.5*u(-1) + e; pi = 0.99*pi(+1) + 0.1*u; {equations} end;"""
    + SHOCK
)


def test_moments_of_a_slow_variable_that_is_only_reported(read):
    economy = read(REPORTED.format(names="debt", equations="debt = 0.998*debt(-1) - u;"))
    table = linear(economy).moments()
    variance = 1e-4 * (1 + 0.499) / (1 - 0.499) / (1 - 0.25) / (1 - 0.998**2)
    assert table["std"]["debt"] == pytest.approx(variance**0.5, rel=0.03)
    assert "output_correlation" not in table


def test_a_unit_root_has_no_moments_unless_it_is_filtered(read):
    equations = "p = p(-1) + pi; w = p + u; s = s(-1) + u - u(-1);"
    paths = linear(read(REPORTED.format(names="p w s", equations=equations)))
    with pytest.warns(UserWarning, match="'p', 'w' have a unit root"):
        table = paths.moments(20_000, correlations=True)
    assert table.loc[["p", "w"]].isna().all(axis=None)
    assert table["correlation_p"].isna().all()
    assert table["std"]["s"] == pytest.approx(0.01 / 0.75**0.5, rel=0.03)
    with pytest.warns(UserWarning, match="no mean"):
        assert paths.moments(5000, hp=1600)["std"].notna().all()


def test_a_large_model_is_solved_without_qz(read, write):
    """x = 0.5 x(+1) + the mean of z, and so each z counts 1 / (1 - 0.5 rho) times."""
    roots = np.linspace(0.3, 0.9, 260)
    names = [f"z{index}" for index in range(len(roots))]
    laws = "".join(f"{n} = {root}*{n}(-1) + e;" for n, root in zip(names, roots, strict=True))
    ahead = " + ".join(f"{name}(+1)" for name in names)
    text = f"var x {' '.join(names)}; varexo e; model; {laws} x = 0.5*x(+1) + {ahead}; end;{SHOCK}"
    parsed = Text(seqspace.ModelFile(write(text)), {}, resting_values)
    found = Analysis(parsed.model(parsed.session({})), 1.0).linear
    assert found.impact[0, 0] == pytest.approx(0.01 * (roots / (1 - 0.5 * roots)).sum())
    with pytest.raises(InputError, match="no unique stable solution"):
        read(text.replace("0.5*x(+1)", "1.5*x(+1)"))
    with pytest.raises(InputError, match="no stable solution"):
        read(text.replace("0.9*z259", "1.1*z259"))


@pytest.mark.parametrize(
    ("name", "start", "asked", "cause"),
    [
        ("m.mod.txt", "", "m.mod.txt", "rename it to m.mod"),
        ("m.mod.txt", "", "m.mod", "rename it to m.mod"),
        ("m.txt", "", "m.txt", "rename it to m.mod"),
        ("m.mod", "{\\rtf1\\ansi ", "m.mod", "is rich text"),
        ("m.mod.rtf", "{\\rtf1\\ansi ", "m.mod.rtf", "is rich text"),
        ("m.mod", "\n<!DOCTYPE html>", "m.mod", "is a web page"),
    ],
)
def test_a_file_that_an_editor_changed(growth, tmp_path, capsys, name, start, asked, cause):
    (tmp_path / name).write_text(start + growth())
    assert main(["steady", str(tmp_path / asked)]) == 2
    assert cause in capsys.readouterr().err
