"""Files as they are published give the parameters and the steady state that Dynare would."""

import io
import math

import numpy as np
import pytest
import yaml
from scipy.io import savemat

import seqspace

CAPITAL = (0.3 * 0.95) ** (1 / 0.7)
INITVAL = "initval;\nk = 0.2; c = 0.4; y = 0.6;\nend;\n"
TEMPLATE = """function [ys,params,check] = model_steadystate(ys,exo,M_,options_)
beta = 0;  % so that MATLAB does not take it for its own function
for ii = 1:M_.param_nbr
  eval([ M_.param_names{ii} ' = M_.params(' int2str(ii) ');']);
end
check = 0;
LINES
y = k^alpha; c = y - k; z = 0;
params = NaN(M_.param_nbr, 1);
for ii = 1:length(M_.params)
  eval([ 'params(' num2str(ii) ') = ' M_.param_names{ii} ';' ])
end
for ii = 1:M_.orig_endo_nbr
  eval(['ys(' int2str(ii) ') = ' M_.endo_names{ii} ';']);
end
end

function gap = saving(share, beta, k)
gap = share*beta*k^(share - 1) - 1;
end
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac-roman"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(read, growth, encoding, ending):
    text = "% Galí's model; end;\n" + growth(("beta = 0.95;", "beta = /* é\n; */ 0.95; // ü"))
    economy = read(text.replace("\n", ending).encode(encoding))
    assert seqspace.steady(economy)["k"] == pytest.approx(CAPITAL, rel=1e-10)


def test_tags_long_names_locals_and_capitals(read, growth):
    text = growth(
        ("var y c", "VAR y ${y_t\\%}$ (long_name='output; in 100% // levels'), c,"),
        ("alpha beta", "alpha $\\alpha$ (long_name='share of capital') beta"),
        ("model;", "Model(use_dll);\n# m = beta*c/c(1);\n# r = alpha*y(1)/k;"),
        ("1/c = beta/c(+1)*alpha*y(+1)/k;", "[name='Euler [1]; a', source = \"p. 3\"]\nm*r - 1;"),
        ("exp(z)", "EXP(z)*sqrt(4)/2d0"),
    )
    economy = read(text)
    assert seqspace.steady(economy)["k"] == pytest.approx(CAPITAL, rel=1e-10)
    assert "share of capital" in seqspace.show(economy)


@pytest.mark.parametrize(
    "lines",
    [
        "share = 0.25 % no semicolon\nalpha = share + 0.15;",
        "P = [0.1 -0.2\n 0.3, 0.5];\nQ = (P*P')\\[1; 1]; x = P*P'*Q;\nalpha = P(2,2)-P(1)*x(end);",
        "par.a = 0.2; par.b = 2;\nalpha = par.a*par.b;",
        "x = 0;\nfor i = 1:4\n x = x + ...\n 0.1;\nend\nalpha = x;",
        "if beta > 1\nalpha = 0.1;\nelseif beta ~= 0.95\nalpha = 0.2;\nelse\nalpha = 0.4;\nend",
        "name = 'b';\nswitch name\ncase 'a'\nalpha = 0.1;\ncase 'b'\nalpha = 0.4;\nend",
        "alpha = 0.1;\nset_param_value('alpha', 4*alpha)",
        "alpha = 0.1;\nM_.params(strmatch('alpha', M_.param_names, 'exact')) = 0.4;",
        "verbatim;\nf = @(x) x^2 - 0.16;\nx = fzero(f, 1);\nend;\nalpha = x;",
        "calibrate;\nalpha = twice(half);",
        "load estimates\nalpha = mode.values(2);",
        "saved = load('estimates.mat');\nalpha = saved.mode.values(2);",
        "alpha = 0.4;\nfigure('Name', 'it''s (open');\ndisp(alpha')\nclose all",
    ],
)
def test_simple_matlab_sets_a_parameter(read, growth, lines):
    saved = io.BytesIO()
    savemat(saved, {"mode": {"values": np.array([9, 0.4])}})
    beside = {
        "calibrate.m": "half = 0.2;\n%{\nhalf = 9;\n%}",
        "twice.m": "function y = twice(x)\ny = 2*x;",
        "estimates.mat": saved.getvalue(),
    }
    economy = read(growth(("alpha = 0.3;\n", ""), ("rho = 0.8;", f"rho = 0.8;\n{lines}")), beside)
    assert economy.parameter_values["alpha"] == pytest.approx(0.4, abs=1e-9)
    assert not economy.cautions()


@pytest.mark.parametrize(
    "line",
    [
        "set_param_value('alpha', rand())",
        "M_.params(1) = rand();",
        "alpha = mystery(1);",
        "eval(['al' 'pha = 1']);",
        "load missing.mat",
        "retune(2);",
        "estimation(datafile=data);",
        "if rand() > 0.5, set_param_value('alpha', 0.5); end",
    ],
)
def test_a_skipped_line_that_could_change_a_parameter_draws_a_warning(read, growth, line):
    beside = {"retune.m": "function retune(x)\nglobal M_\nM_.params(1) = x;"}
    economy = read(growth(("stoch_simul", f"{line}\nstoch_simul")), beside)
    assert economy.parameter_values["alpha"] == 0.3
    (caution,) = economy.cautions()
    assert caution.startswith("model.mod, line 19 was not followed, and could change a parameter")


def test_nothing_is_run(read, growth, tmp_path):
    mark = tmp_path / "mark"
    lines = f"system('touch {mark}');\n!touch {mark}\nx = __import__('os').mkdir('{mark}');\n"
    assert read(lines + growth()).parameter_values["alpha"] == 0.3
    assert not mark.exists()


def test_it_stops_at_the_first_stoch_simul_and_says_what_it_skipped(read, growth, capsys):
    later = "alpha = 0.5;\nshocks; var e = 9; end;\nstoch_simul;\nplot(unclosed\nshocks;"
    economy = read(growth(("stoch_simul", "model_info;\ntic\nstoch_simul")) + later)
    assert economy.parameter_values["alpha"] == 0.3
    assert capsys.readouterr().err == (
        "read model.mod up to stoch_simul on line 21; skipped model_info, 1 line of MATLAB and all "
        "that follows\n"
    )


def test_derived_parameters_follow_the_calibration(write, growth, tmp_path):
    text = growth(
        ("alpha beta", "lambda alpha beta"), ("beta = 0.95", "lambda = 0.1;\nbeta = 1/(1 + lambda)")
    )
    shown = yaml.safe_load(seqspace.show(write(text)))
    assert shown["calibration"] == {"lambda": 0.1, "alpha": 0.3, "beta": None, "rho": 0.8}
    shown["calibration"]["lambda"] = 0.25
    (tmp_path / "edited.yaml").write_text(yaml.safe_dump(shown))
    assert seqspace.steady(tmp_path / "edited.yaml")["k"] == pytest.approx(0.24 ** (1 / 0.7))
    given = seqspace.steady(write(text), calibration={"lambda": 0.25, "beta": 0.95})
    assert given["k"] == pytest.approx(CAPITAL)
    with pytest.raises(seqspace.InputError, match="unknown parameter 'bta'; did you mean 'beta'"):
        seqspace.steady(write(text), calibration={"bta": 0.9})


def test_a_steady_state_block_may_set_a_parameter(read, growth):
    block = "steady_state_model;\nk = 0.1; y = k^alpha;\nbeta = k/y/alpha; c = y - k;\nend;\n"
    text = growth((INITVAL, block))
    assert read(text).parameter_values["beta"] == pytest.approx(0.1**0.7 / 0.3)
    with pytest.raises(seqspace.InputError, match="line 13: the steady state sets beta"):
        read(text, calibration={"beta": 0.9})


def test_a_variable_outside_the_model_is_its_steady_state(read):
    text = """var pi; varexo e; parameters double; model; pi = 0.5*pi(-1) + 1 + e; end;
    steady_state_model; pi = 2; end; steady; double = 2*pi; shocks; var e = 1; end;"""
    assert read(text).parameter_values["double"] == 4


def test_a_steady_state_is_found_with_no_guess(read, growth):
    assert seqspace.steady(read(growth((INITVAL, ""))))["k"] == pytest.approx(CAPITAL, rel=1e-9)


def test_a_steady_state_file_that_is_arithmetic_is_read(read, growth):
    lines = "k = 0.1;\n[alpha, gap, found] = fsolve(@(a) saving(a, beta, k), 0.3, optimset());"
    economy = read(growth((INITVAL, "")), {"model_steadystate.m": TEMPLATE.replace("LINES", lines)})
    alpha = economy.parameter_values["alpha"]
    assert seqspace.steady(economy)["k"] == pytest.approx(0.1)
    assert alpha * 0.95 * 0.1 ** (alpha - 1) == pytest.approx(1)


def test_a_steady_state_that_is_only_code_is_refused(read, growth):
    beside = {"model_steadystate.m": TEMPLATE.replace("LINES", "k = 0.1; alpha = fmincon(k);")}
    with pytest.raises(seqspace.InputError, match=r"model_steadystate.m, line 7: .* MATLAB code"):
        read(growth((INITVAL, "")), beside)


def test_correlated_shocks_take_a_cholesky_factor_in_the_order_declared(read, linear_path):
    text = """var a b c; varexo u idle v; model(linear); a = u; b = v; c = 0.5*c(-1) + idle; end;
    shocks; var u = 9; end;
    shocks(overwrite); corr v, u = 0.6; var v; stderr 2; var u = 0.25; end;"""
    economy = read(text, options={"shock_scale": 0.1})
    path = linear_path(economy, u=[1, 0], v=[0, 1])
    assert list(economy.shocks()) == ["u", "v"]
    np.testing.assert_allclose(path[["a", "b", "c"]], [[0.05, 0.12, 0], [0, 0.16, 0]], atol=1e-9)


def test_trends_are_divided_out(read):
    text = """var g; varexo e; trend_var(growth_factor=g) A; var(deflator=A) y k;
    model; log(g) = 0.02 + e; y = A^0.5*k(-1)^0.5; k = 0.2*y; end;
    initval; g = 1; y = 0.2; k = 0.04; end; shocks; var e = 1e-4; end;"""
    assert seqspace.steady(read(text))["y"] == pytest.approx(0.2 / math.exp(0.02))


def test_shocks_in_percent_are_noticed(read, growth):
    text = growth(("stderr 0.02", "stderr 2"))
    (caution,) = read(text).cautions()
    assert caution.endswith("try --options.shock_scale 0.01")
    assert not read(text, options={"shock_scale": 0.01}).cautions()
    linear = "var x; varexo e; model(linear); x = 0.9*x(+1) + e; end; shocks; var e = 100; end;"
    assert not read(linear).cautions()
