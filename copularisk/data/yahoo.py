"""Adjusted daily closes from Yahoo Finance, through yfinance."""

import datetime as dt
from typing import Any

import pandas as pd

from copularisk.data.formats import require_extra
from copularisk.errors import DataError

# Quotes are delayed, and closing auctions run past the session's nominal end.
_SETTLING = pd.Timedelta(hours=1)


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def closes(symbol: str, start: dt.date | None) -> pd.Series:
    """The closes of finished sessions, by the exchange's own dates."""
    yfinance = require_extra("yfinance", "yahoo", "downloading from Yahoo")
    # Without either, yfinance gives one month. Its `end` is exclusive, and is left at its default of now.
    span = {"period": "max"} if start is None else {"start": start.isoformat()}
    try:
        ticker = yfinance.Ticker(symbol)
        bars = ticker.history(interval="1d", auto_adjust=True, actions=False, **span)
        # Most failures are only logged, and give an empty table. A rate limit or a broken connection may raise.
        prices = bars["Close"].dropna().astype(float) if len(bars) else pd.Series()
        if len(prices) and not _finished(prices.index[-1], ticker):
            prices = prices.iloc[:-1]
    except Exception as error:
        raise DataError(f"the request for {symbol} failed ({type(error).__name__}: {error})") from None
    if prices.empty:
        raise DataError(f"Yahoo gave no closes for {symbol}")
    return prices.set_axis(prices.index.tz_localize(None).normalize().as_unit("us"))


def _finished(day: pd.Timestamp, ticker: Any) -> bool:
    """During a session its bar holds the latest trade, which is no close. `day` is midnight at the exchange."""
    now = _now().tz_convert(day.tz)
    if day.date() != now.date():
        return bool(day.date() < now.date())
    end = ticker.get_history_metadata().get("currentTradingPeriod", {}).get("regular", {}).get("end")
    return isinstance(end, pd.Timestamp) and end.date() == day.date() and now >= end + _SETTLING
