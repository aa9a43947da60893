import numpy as np
import pandas as pd
import pytest

from copularisk.config.data import DataConfig
from copularisk.data.panel import load_panel
from tests.support import INDICES, index_prices


def panel(**settings):
    return load_panel(DataConfig.model_validate(settings))


def test_calendars_are_aligned_on_prices(tmp_path):
    (tmp_path / "a.csv").write_text(
        "date,A,B\n2020-01-02,100,50\n2020-01-03,110,\n2020-01-06,121,55\n2020-01-07,121,54\n"
    )
    loaded = panel(path=tmp_path / "a.csv")
    np.testing.assert_allclose(loaded.values.iloc[0], np.log([1.21, 1.1]))
    assert list(loaded.dropped) == [pd.Timestamp("2020-01-03")]


def test_every_layout_gives_the_same_returns(tmp_path):
    prices = index_prices()[["FTSE", "DAX"]].iloc[:80]
    expected = np.log(prices).diff().iloc[1:]
    prices.to_parquet(tmp_path / "wide.parquet")
    prices.to_csv(tmp_path / "undated.csv", index=False)
    expected.to_csv(tmp_path / "log.csv")
    (100 * np.expm1(expected)).to_csv(tmp_path / "percent.csv")
    for asset in prices:
        prices[asset].rename("Close").to_csv(tmp_path / f"{asset}.csv")
    for settings in (
        {"path": tmp_path / "wide.parquet"},
        {"path": tmp_path / "undated.csv"},
        {"path": tmp_path / "log.csv", "kind": "returns"},
        {"path": tmp_path / "percent.csv", "kind": "simple_returns", "units": "percent"},
        {"files": {asset: tmp_path / f"{asset}.csv" for asset in prices}},
    ):
        np.testing.assert_allclose(panel(**settings).values, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "rule"), [({"frequency": "weekly", "weekday": "wed"}, "W-WED"), ({"frequency": "monthly"}, "ME")]
)
def test_lower_frequencies_take_each_finished_periods_last_close(settings, rule):
    closes = pd.read_csv(INDICES, index_col="date", parse_dates=True).resample(rule).last().iloc[:-1]
    np.testing.assert_allclose(panel(path=INDICES, **settings).values, np.log(closes).diff().iloc[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [("none", [2, 8, 4]), ("log", np.log([2, 8, 4])), ("difference", [6, -4]), ("log_difference", np.log([4, 0.5]))],
)
def test_levels_are_transformed_and_kept(tmp_path, transform, expected):
    (tmp_path / "a.csv").write_text("date,A\n2020-01-01,2\n2020-02-01,8\n2020-03-01,4\n")
    loaded = panel(path=tmp_path / "a.csv", kind="levels", transform=transform)
    np.testing.assert_allclose(loaded.values["A"], expected)
    assert list(loaded.levels["A"]) == [2, 8, 4][-len(expected) :]
    assert loaded.levels.index.equals(loaded.days)
