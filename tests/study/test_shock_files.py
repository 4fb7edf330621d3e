import re
import subprocess
import sys

import pandas as pd
import pytest

from seqspace import InputError
from seqspace.study.shock_files import Columns, read_file, read_frame

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

BOTH = Columns({"tfp": None, "regime": 2}, {"K", "r", "tfp_level"})
ONE = Columns({"tfp": None})
CLEAN = "t,tfp,regime\n0,0.5,0\n1,-1.25,1\n2,0.001,0\n"
VALUES = {"tfp": [0.5, -1.25, 0.001], "regime": [0, 1, 0]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, columns=BOTH):
        path = tmp_path / "shocks.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, columns)

    return read


SAVED_OTHERWISE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Scénario\n" + CLEAN).encode("cp1252"),
    "decimal commas": SEMICOLONS,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": 'tfp,regime\n"0,5",0\n"-1,25",1\n"0,001",0',
    "case and spaces": " T , TFP , Regime \n0, 0.5 ,0\n1, −1.25,1.0\n2,1E-3 , 0\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title that names the shocks": "Shocks:,tfp,regime\nExported,today\n\n" + CLEAN,
    "dates": "date,regime,tfp\n2020-01-01,0,.5\n2020-04-01,1,-1.25\n2020-07-01,0,+0.001\n",
    "index and empty column": ",tfp,regime,\n0,0.5,False,\n1,(1.25),True,\n2,0.001,False,\n",
    "numpy": "# tfp regime\n5e-01 0e+00\n-1.25e+00 1e+00\n# calm again\n1e-03 0e+00\n",
    "output file": "t,tfp,regime,K,r,tfp_level\n0,0.5,0,1,,1\n1,-1.25,1,1,,1\n2,0.001,0,1,,1\n",
    "pasted": "```csv\n" + CLEAN.replace("0.5", "０．５") + "```\n",
}


@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, form):
    assert read(SAVED_OTHERWISE[form]) == VALUES


def test_a_comma_in_a_single_column_is_a_decimal_mark(read):
    assert read("A tfp scenario\ntfp\n0,5\n-1,25\n2\n", ONE) == {"tfp": [0.5, -1.25, 2]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "title\nt,tpf,regime\n0,1,0\n",
            "row 2, column 2: 'tpf' is not a shock; did you mean 'tfp'",
        ),
        ("regimes\n1\n", "row 1, column 1: 'regimes' is not a shock; did you mean 'regime'"),
        ("eps_tfp,regime\n1,0\n", "did you mean 'tfp'"),
        ("tfp,TFP\n1,2\n", "row 1: columns 1 and 2 both name"),
        ("t,eps\n0,1\n", "no column names a shock"),
        ("0.5,1\n0.2,0\n", "no header"),
        ("", "no header"),
        ("tfp,regime\n", "no rows"),
        ("tfp,regime\n1,0\n\n,1\n", "row 4, column 'tfp': the cell is empty"),
        ("tfp,regime\n1\n", "row 2, column 'regime': the cell is empty"),
        ("tfp,regime\n1,2\n", "row 2, column 'regime': '2' is not a state"),
        ("tfp,regime\n1,0.5\n", "'0.5' is not a state"),
        ("tfp,regime\n1,-1\n", "'-1' is not a state"),
        ("tfp\n1\n#N/A\n2\n", "row 3, column 'tfp': '#N/A' is not a number"),
        ("tfp,regime\n1e999,0\n", "not a number"),
        ("tfp,regime\n5%,0\n", "not a number"),
        ("tfp,regime\n0,5,1\n", "row 2 has 3 cells and the header has 2"),
        ("tfp;regime\n0,5;0\n1.234;0\n", "row 3, column 'tfp': '1.234' has the decimal mark"),
        (CLEAN + "Total,-0.749,1\n", "row 5: 'Total' is no period"),
        (CLEAN + "#3,1,1\n", "row 5 starts with #"),
        ('tfp,regime,note\n1,0,"big\n2,0,\n3,0,\n', "row 2: a quote is never closed"),
    ],
)
def test_what_is_ambiguous_names_its_place(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize(
    ("content", "columns", "message", "expected"),
    [
        ("regime\n1\n0\n", BOTH, "no column 'tfp'.*zero", {"tfp": [0, 0], "regime": [1, 0]}),
        ("tfp,note\n1,boom\n", ONE, "ignored 'note'", {"tfp": [1]}),
        ("t,tfp\n0,1\n1,2\n5,3\n", ONE, "equal steps", {"tfp": [1, 2, 3]}),
        ("date,tfp\n2021Q1,1\n2020Q4,2\n", ONE, "equal steps", {"tfp": [1, 2]}),
        ("tfp\n\n1\n2\n", ONE, "blank rows, such as row 2", {"tfp": [1, 2]}),
        ("tfp\n-25\n", ONE, "-25 standard deviations", {"tfp": [-25]}),
    ],
)
def test_what_is_assumed_is_said(read, content, columns, message, expected):
    with pytest.warns(UserWarning, match=message):
        assert read(content, columns) == expected


def test_shocks_and_variables_that_differ_only_in_case_stay_apart(read):
    columns = Columns({"a": None, "z": None, "Z": None}, {"A"})
    assert read("A,a,Z,z\n9,1,2,3\n", columns) == {"a": [1], "Z": [2], "z": [3]}


def test_a_frame_follows_the_same_rules():
    frame = pd.DataFrame({"TFP ": VALUES["tfp"], "regime": [False, True, False], "K": None})
    assert read_frame(frame, BOTH) == VALUES
    with pytest.raises(InputError, match="row 1, column 'tfp'"):
        read_frame(pd.DataFrame({"tfp": [1, None]}), ONE)


def test_the_reader_does_not_import_torch():
    code = "import sys, seqspace.study.shock_files; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
