"""A path stands wherever a name does, and a run needs none of the files that it came from."""

import json
import shutil

import pandas as pd
import pytest

import seqspace
from seqspace.cli import main
from seqspace.config import registry

pytestmark = pytest.mark.filterwarnings("ignore")
SHORT = ["--trainer.max_steps", "1", "--check.states", "64"]


def test_a_run_keeps_its_text(write, growth, tmp_path, capsys):
    text = growth(("alpha = 0.3;", '@#include "../shared/values.inc"'))
    values = "@#ifdef high\nalpha = 0.4;\n@#else\nalpha = 0.3;\n@#endif"
    file, run = write(text, {"../shared/values.inc": values}), tmp_path / "run"
    flags = ["--options.define", "{high: 1}", "--calibration.beta", "0.9", *SHORT]
    assert main(["solve", str(file), "--out", str(run), *flags]) == 0
    assert capsys.readouterr().err.count("read model.mod up to") == 1
    before = seqspace.load(run).simulate(periods=3)

    assert main(["solve", str(file), "--out", str(run), "--resume"]) == 0
    (tmp_path / "shared" / "values.inc").write_text(values.replace("0.4", "0.5"))
    assert main(["solve", str(file), "--out", str(run), "--resume"]) == 2
    assert "has changed since it began" in capsys.readouterr().err

    shutil.rmtree(file.parent)
    shutil.rmtree(tmp_path / "shared")
    moved = run.rename(tmp_path / "moved")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["moved"]
    pd.testing.assert_frame_equal(seqspace.load(moved).simulate(periods=3), before)
    assert main(["solve", str(moved), "--resume"]) == 0
    capsys.readouterr()
    assert main(["steady", str(moved / "config.yaml"), "--json"]) == 0
    steady = json.loads(capsys.readouterr().out)
    assert steady["economy"] == "model.mod"
    assert steady["variables"]["k"] == pytest.approx(0.36 ** (1 / 0.6))


def test_a_config_names_a_file_beside_it(write, growth):
    config = "economy: model.mod\ncalibration: {beta: 0.5}"
    file = write(growth(), {"patient.yaml": config})
    assert seqspace.steady(file.with_name("patient.yaml"))["k"] == pytest.approx(0.15 ** (1 / 0.7))
    with pytest.raises(seqspace.InputError, match=r"did you mean 'calibration\.beta'"):
        seqspace.steady(file, beta=0.5)


def test_assigning_a_calibration_reads_the_file_again(read, growth):
    economy = read(growth())
    economy.calibration = economy.calibration.replace(beta=0.5)
    assert seqspace.steady(economy)["k"] == pytest.approx(0.15 ** (1 / 0.7))


def test_without_the_plugin_a_path_says_what_to_install(write, growth, monkeypatch, capsys):
    monkeypatch.setattr(registry, "readers", list)
    assert main(["solve", str(write(growth()))]) == 2
    assert "pip install ./plugins/seqspace-dynare" in capsys.readouterr().err


def test_a_missing_file(capsys):
    assert main(["solve", "absent.mod"]) == 2
    assert "cannot read absent.mod" in capsys.readouterr().err
