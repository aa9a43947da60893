"""On a stand-in for yfinance: nothing here touches the network."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from copularisk.data import yahoo
from tests.support import cli, cli_json, index_prices, write_config

ZONES = {"^FTSE": "Europe/London", "^N225": "Asia/Tokyo"}
PRICES = index_prices()[["FTSE", "SP500"]].iloc[-300:].set_axis(list(ZONES), axis=1)


@pytest.fixture
def replies(monkeypatch):
    """Each symbol's closes, or the exception that its request raises."""
    replies = dict(PRICES.items())

    def ticker(symbol):
        def history(*, interval, auto_adjust, actions, period=None, start=None):
            assert interval == "1d"
            assert auto_adjust
            assert (period == "max") != (start is not None)
            if isinstance(reply := replies[symbol], Exception):
                raise reply
            return reply.loc[start:].tz_localize(ZONES[symbol]).to_frame("Close") if len(reply) else pd.DataFrame()

        end = pd.Timestamp("1998-08-14 16:30", tz=ZONES[symbol])
        metadata = {"currentTradingPeriod": {"regular": {"end": end}}}
        return SimpleNamespace(history=history, get_history_metadata=lambda: metadata)

    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(Ticker=ticker))
    return replies


def config(folder, path="new/prices.csv", **download):
    data = {"path": path, "download": {"provider": "yahoo", "symbols": {"UK": "^FTSE", "JP": "^N225"}, **download}}
    return write_config(folder, data=data, backtest=None)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
def test_a_download_can_be_read_and_repeated(tmp_path, replies, name):
    path = config(tmp_path, f"new/{name}", start="1997-09-01")
    assert "copularisk download" in cli("validate", path, code=3).stderr
    for _ in range(2):
        saved = cli_json("download", path)["path"]
    table = pd.read_parquet(saved) if name == "a.parquet" else pd.read_csv(saved, index_col=0, parse_dates=True)
    assert list(table.index) == list(PRICES.loc["1997-09-01":].index)
    np.testing.assert_array_equal(table, PRICES.loc["1997-09-01":])
    assert cli_json("validate", path)["data"]["assets"] == ["UK", "JP"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda closes: closes.iloc[:0], "no closes for ^N225"),
        (lambda closes: closes * np.nan, "no closes for ^N225"),
        (lambda closes: RuntimeError("Too Many Requests"), "Too Many Requests"),
        (lambda closes: closes.iloc[-20:], "lacks 280"),
        (lambda closes: closes.iloc[:-1], "JP, the first on 1998-08-14"),
        (lambda closes: closes.drop(closes.index[100]), "lacks 1"),
        (lambda closes: pd.concat([closes, closes.iloc[-1:]]), "no single finite close"),
        (lambda closes: closes.mask(closes.index == "1998-08-14", 0), "JP on 1998-08-14 is 0"),
        (lambda closes: closes.mask(closes.index == "1998-08-14", closes / 100), "jumps"),
    ],
)
def test_a_bad_reply_never_replaces_a_good_file(tmp_path, replies, change, message):
    cli("download", path := config(tmp_path))
    good = (tmp_path / "new/prices.csv").read_bytes()
    replies["^N225"] = change(replies["^N225"])
    assert message in cli("download", path, code=3).stderr
    assert [file.read_bytes() for file in (tmp_path / "new").iterdir()] == [good]


@pytest.mark.parametrize("content", ["date,MINE\n1998-08-13,5\n1998-08-14,6\n", "Notes\nthat are no table\n"])
def test_a_file_with_other_content_is_kept(tmp_path, replies, content):
    (tmp_path / "a.csv").write_text(content)
    cli("download", config(tmp_path, "a.csv"), code=3)
    assert (tmp_path / "a.csv").read_text() == content


@pytest.mark.parametrize(
    ("time", "finished"), [("05:00", [False, False]), ("15:45", [False, True]), ("20:00", [True] * 2)]
)
def test_a_session_that_is_still_open_is_left_out(tmp_path, replies, monkeypatch, time, finished):
    monkeypatch.setattr(yahoo, "_now", lambda: pd.Timestamp(f"1998-08-14 {time}", tz="UTC"))
    table = pd.read_csv(cli_json("download", config(tmp_path))["path"], index_col=0)
    assert list(table.reindex(["1998-08-14"]).notna().iloc[0]) == finished


def test_what_a_download_needs_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "pip install 'copularisk[yahoo]'" in cli("download", config(tmp_path), code=2).stderr
    assert "data.path" in cli("download", config(tmp_path, "a.xlsx"), code=2).stderr
    assert "data.download" in cli("download", write_config(tmp_path), code=2).stderr
