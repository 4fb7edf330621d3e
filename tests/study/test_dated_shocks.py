"""Time that skips or runs backwards draws a warning in any spelling; time in order draws none."""

import pandas as pd
import pytest

from seqspace.study.shock_files import Columns, read_file, read_frame

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

ONE = Columns({"tfp": None})
ROMAN = ["I", "II", "III", "IV"]
QUARTERS = pd.date_range("1999-04-01", periods=7, freq="QS")
MONTHS = pd.date_range("1999-08-31", periods=7, freq="ME")
DAY_FORMATS = [
    "%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%d%b%Y", "%d-%b-%y",
    "%B %d, %Y", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "%Y年%m月%d日",
]  # fmt: skip
MONTH_FORMATS = ["%Y-%m", "%Y%m", "%YM%m", "%b-%y", "%B %Y", "%m/%Y", "%Y.%m", "%Y:%m"]
QUARTER_FORMATS = [
    "{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{y}q{q}", "{y}:{q}", "{y}.{q}", "{y}{q}", "{q}Q{yy}",
    "{y}:{roman}", "{y} T{q}", "{fraction}", "{serial}",
]  # fmt: skip


def quarter(form, day):
    return form.format(
        y=day.year, yy=f"{day:%y}", q=day.quarter, roman=ROMAN[day.quarter - 1],
        fraction=day.year + (day.quarter - 1) / 4, serial=(day - pd.Timestamp("1899-12-30")).days,
    )  # fmt: skip


SPELLINGS = [
    *([*d.strftime(form)] for form in DAY_FORMATS + MONTH_FORMATS for d in (QUARTERS, MONTHS)),
    *([quarter(form, day) for day in QUARTERS] for form in QUARTER_FORMATS),
    list(pd.date_range("2020-12-10", periods=7, freq="W").strftime("%G-W%V")),
    list(pd.date_range("2020-12-10", periods=7, freq="W").strftime("%Y-%m-%d")),
    list(pd.bdate_range("2020-12-09", periods=7).strftime("%Y-%m-%d")),
    list(pd.date_range("2020-12-09 20:00", periods=7, freq="h").astype(str)),
    [str(year) for year in range(1990, 2025, 5)],
    [f"FY{year}" for year in range(1998, 2005)],
    [f"{MONTHS[n].year}.{MONTHS[n].month:02}".rstrip("0") for n in range(7)],
]  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(columns):
        table = pd.DataFrame(columns).assign(tfp=0.5)
        table.to_csv(tmp_path / "shocks.csv", index=False)
        assert read_file(tmp_path / "shocks.csv", ONE) == {"tfp": [0.5] * len(table)}

    return read


def disorders(cells):
    return cells[::-1], cells[:3] + cells[4:], cells[:3] + cells[2:]


@pytest.mark.parametrize("dates", SPELLINGS, ids=lambda dates: f"{dates[0]} {dates[1]}")
def test_every_spelling_of_a_date(read, dates):
    read({"date": dates})
    for wrong in disorders(dates):
        with pytest.warns(UserWarning, match="column 'date' does not rise in equal steps"):
            read({"date": wrong})


@pytest.mark.parametrize("title", ["observation_date", "TIME_PERIOD", "Datum", "sasdate", ""])
def test_dates_are_found_under_any_title(read, title):
    dates = list(QUARTERS.strftime("%Y-%m-%d"))
    read({"t": range(7), title: dates})
    with pytest.warns(UserWarning, match="equal steps"):
        read({"t": range(7), title: dates[::-1]})


@pytest.mark.parametrize(
    "columns",
    [
        {"year": QUARTERS.year, "quarter": QUARTERS.quarter},
        {"Quarter": [f"Q{q}" for q in QUARTERS.quarter], "Year": QUARTERS.year},
        {"year": MONTHS.year, "month": MONTHS.strftime("%b")},
        {"year": MONTHS.year, "quarter": MONTHS.quarter, "month": MONTHS.month},
        {"year": MONTHS.year, "month": MONTHS.month, "day": MONTHS.day},
        {"year": MONTHS.year, "period": MONTHS.strftime("M%m")},
        {"year": QUARTERS.year, "t": range(7)},
        {"quarter": QUARTERS.quarter},
        {"month": MONTHS.strftime("%B")},
    ],
    ids=",".join,
)
def test_a_date_spread_over_columns(read, columns):
    read(columns)
    for wrong in disorders(list(range(7))):
        with pytest.warns(UserWarning, match="equal steps"):
            read(pd.DataFrame(columns).iloc[wrong])


def test_a_year_written_once_covers_its_quarters(read):
    read({"year": ["2008", "", "2009", ""], "quarter": [3, 4, 1, 2]})
    with pytest.warns(UserWarning, match="equal steps"):
        read({"year": ["2008", "", "2010", ""], "quarter": [3, 4, 1, 2]})


@pytest.mark.parametrize(
    "columns",
    [{"t": [0, 10]}, {"date": ["2008Q4", "2020Q2"]}, {"date": ["2015-01-01", "2019-04-01"]}],
)
def test_two_rows_can_skip(read, columns):
    with pytest.warns(UserWarning, match="equal steps"):
        read(columns)


@pytest.mark.parametrize("dates", [["boom", "bust", "boom"], ["Okt 2019", "Nov 2019", "Dez 2019"]])
def test_labels_that_cannot_be_read_stay_quiet(read, dates):
    read({"date": dates})


@pytest.mark.parametrize(
    "index",
    [QUARTERS, MONTHS.tz_localize("UTC"), QUARTERS.to_period("Q"), pd.RangeIndex(3, 10),
     pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]),
     pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"])],
)  # fmt: skip
def test_an_index_tells_the_time_too(index):
    frame = pd.DataFrame({"tfp": 0.5}, index)
    assert read_frame(frame, ONE) == {"tfp": [0.5] * 7}
    for wrong in disorders(list(range(7))):
        with pytest.warns(UserWarning, match="the index does not rise"):
            read_frame(frame.iloc[wrong], ONE)


def test_a_dicts_periods_must_not_skip_but_stacked_tables_may_start_again():
    with pytest.warns(UserWarning, match="the index does not rise"):
        read_frame(pd.DataFrame({"tfp": {0: -2, 10: 1}}), ONE)
    part = pd.DataFrame({"tfp": [1, 2]})
    assert read_frame(pd.concat([part, part]), ONE) == {"tfp": [1, 2, 1, 2]}
