"""Where the newest forecasts stand: against their record, and against the limits."""

import numpy as np
import pandas as pd

from copularisk.backtest.coverage import BASEL_DAYS, traffic_light
from copularisk.config.daily import LimitConfig


def newest(table: pd.DataFrame) -> pd.DataFrame:
    """The last origin's rows, each with its last outcome and the traffic light of the last 250 that do not overlap."""
    latest, records = table[table["origin"] == table["origin"].max()], []
    known = dict(list(table.dropna(subset=["realized", "var"]).groupby(["portfolio", "level", "horizon"])))
    for row in latest.itertuples():
        own = known.get((row.portfolio, row.level, row.horizon), table.iloc[:0])
        hits = own["hit"].to_numpy(dtype=bool)[:: -row.horizon][:BASEL_DAYS]
        last = (own["realized"].iloc[-1], hits[0]) if len(hits) else (np.nan, None)
        records.append(
            (*last, int(hits.sum()), len(hits), traffic_light(hits, 1.0 - row.level).verdict if len(hits) else None)
        )
    extra = pd.DataFrame(records, latest.index, ["last_realized", "last_hit", "hits", "n", "traffic_light"])
    return latest.join(extra)


def breaches(latest: pd.DataFrame, limits: list[LimitConfig], value: float | None) -> pd.DataFrame:
    found = []
    for limit in limits:
        for row in latest.to_dict("records"):
            if limit.portfolio in (None, row["portfolio"]) and limit.level in (None, row["level"]):
                for measure, ceiling in limit.ceilings.items():
                    name, in_money, _ = measure.partition("_amount")
                    if (forecast := row[name] * (value if in_money else 1.0)) > ceiling:
                        found.append((row["portfolio"], row["level"], measure, forecast, ceiling))
    return pd.DataFrame(found, columns=["portfolio", "level", "measure", "forecast", "limit"])
