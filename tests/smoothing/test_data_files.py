"""Data files as FRED, spreadsheets and pandas save them."""

import numpy as np
import pandas as pd
import pytest

from seqspace import InputError
from seqspace.smoothing.data_files import Names, read_data

NAMES = Names(["dy", "ffr", "Y"], ["dy", "ffr"], {"e": None})
EXPECTED = {"dy": [0.5, np.nan, -1.25], "ffr": [3.0, 2.5, np.nan]}


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "data.csv").write_bytes(text.encode(encoding))
        return read_data(tmp_path / "data.csv", NAMES)

    return written


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "date,dy,ffr\n2008Q1,0.5,3\n2008Q2,,2.5\n2008Q3,-1.25,\n",
        "observation_date,DY,FFR\r\n2008-01-01,0.5,3\r\n2008-04-01,.,2.5\r\n2008-07-01,-1.25,.\r\n",
        "US data;;\n;;\nDatum;dy;ffr\n1.1.2008;0,5;3\n1.4.2008;#NV;2,5\n;;\n1.7.2008;-1,25\n;;\n",
        "year\tquarter\tffr\tdy\n2008\t1\t3\t.5\n2008\t2\t2.5\tNA\n2008\t3\t#N/A\t(1.25)\n",
        "date,dy,ffr\n2008Q1,0.5,3\n2008Q2,,2.5\n,-1.25,\n",
        ",dy,ffr\n0,0.5,3\n1,,2.5\n2,-1.25,NaN\n",
    ],
)
def test_each_form_reads_like_the_clean_one(read, text):
    np.testing.assert_equal(read(text).series, EXPECTED)
    np.testing.assert_equal(read(text, "utf-16").series, EXPECTED)


def test_newest_first_is_turned_round(read):
    with pytest.warns(UserWarning, match="newest date first"):
        data = read("date,dy,ffr\n2008Q3,-1.25,\n2008Q2,,2.5\n2008Q1,0.5,3\n")
    np.testing.assert_equal(data.series, EXPECTED)
    assert data.listed([True, True, False]) == "2008Q1 to 2008Q2"


def test_without_dates_an_empty_row_is_a_period(read):
    with pytest.warns(UserWarning, match="counts as a period"):
        data = read("dy,ffr\n1,2\n,\n3,4\n")
    np.testing.assert_equal(data.series["dy"], [1, np.nan, 3])


def test_rows_that_were_dropped_from_a_frame_are_noticed():
    with pytest.warns(UserWarning, match="the index skips"):
        read_data(pd.DataFrame({"dy": [1, np.nan, 3], "ffr": [1, 2, 3]}).dropna(), NAMES)


def test_only_the_observed_series_are_read():
    frame = pd.DataFrame({"dy": [1.0], "Y": [2.0], "e": [0.0]})
    with pytest.warns(UserWarning) as caught:
        assert read_data(frame, NAMES).series == {"dy": [1.0]}
    assert "ignored 'Y', 'e'" in str(caught[0].message)
    assert "no column 'ffr'" in str(caught[1].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,dy,ffr\n2008Q1,1,1\n2008Q2,1,1\n2008Q4,1,1\n", "row 4: '2008Q4' is not the period"),
        ("date,dy,ffr\n-,-,-\n2008Q1,1,1\n2008Q2,1,1\n", "row 2 has no date"),
        ("dy,ffr\n1,2\n1,2.5%\n", r"row 3, column 'ffr': '2.5%' is not a number"),
        ("dy;ffr\n1.5;2\n1,5;2\n", "decimal mark"),
        ("dy,ffr,dy\n1,2,3\n", "both name 'dy'"),
        ("dy,ffrr\n1,2\n", "did you mean 'ffr'"),
        ("DATE,GDPC1\n2008-01-01,1\n", "no header that names a variable"),
        ("dy,ffr\n", "no rows of data"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
