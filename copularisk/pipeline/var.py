"""The stages simulate and var."""

import functools

import numpy as np
import pandas as pd

from copularisk.errors import FitError
from copularisk.numerics import Array
from copularisk.numerics.status import status
from copularisk.pipeline.fit import FIT_COPULA
from copularisk.pipeline.run import Product, Run, Stage
from copularisk.risk.contributions import contributions
from copularisk.risk.measures import Book, monte_carlo_errors, var_es
from copularisk.risk.scenarios import Simulation, scenarios

# No market has a typical log return this large in one period.
_IMPLAUSIBLE_RETURN = 0.15


def simulation(run: Run) -> Simulation:
    """From the last day of the data."""
    return Simulation(run.config.seed, int(run.panel.keys[-1]), run.config.risk.paths, run.config.risk.horizon)


def scale_warnings(run: Run) -> list[str]:
    """Compounding is the one step that depends on the returns' unit."""
    typical = run.panel.values.abs().median()
    if not Book.of(run.config.risk, run.sample).compound or typical.max() < _IMPLAUSIBLE_RETURN:
        return []
    return [
        f"{typical.idxmax()} typically moves by {typical.max():.0%} a period. If the file holds percentages, "
        "these figures are wrong: set data.units: percent."
    ]


def _simulate(run: Run) -> Product:
    model = run.kept(FIT_COPULA)
    state = model.filter(run.sample)
    chunks = scenarios(model, state, simulation(run), run.sample.returns)
    pieces = (pd.DataFrame(chunk, columns=list(model.assets)) for chunk in chunks)
    return Product({"scenarios": pieces}, model.forecast_flags(state))


def _var(run: Run) -> Product:
    risk, assets = run.config.risk, run.sample.assets
    book, levels = Book.of(risk, run.sample), np.array(risk.levels)
    losses = book.losses(piece.to_numpy() for piece in run.store.pieces("scenarios"))
    ordered = np.sort(losses, axis=1)
    var, es = var_es(ordered, levels)
    if not np.isfinite(es).all():
        raise FitError(
            "the scenarios overflow. For returns in percent set data.units: percent; or shorten risk.horizon"
        )
    var_se, es_se = monte_carlo_errors(losses, ordered, levels)

    @functools.lru_cache(maxsize=(1 << 24) // risk.paths)
    def gain(asset: int) -> Array:
        return book.gains(run.store.read("scenarios", [assets[asset]]).to_numpy()[:, 0])

    # Portfolio, then asset, then level.
    shares = np.array([contributions(gain, w, own, levels) for w, own in zip(book.weights, losses, strict=True)])
    shares_var, shares_es, alone_var, alone_es = shares.transpose(1, 0, 2, 3)
    when = {"origin": run.panel.days[-1], "horizon": risk.horizon}
    totals = {
        "var": var,
        "es": es,
        "var_se": var_se,
        "es_se": es_se,
        "var_diversification": alone_var.sum(axis=1) - var,
        "es_diversification": alone_es.sum(axis=1) - es,
    }
    parts = {
        "weight": np.broadcast_to(book.weights[:, :, None], shares_var.shape),
        "var_contribution": shares_var,
        "es_contribution": shares_es,
        "standalone_var": alone_var,
        "standalone_es": alone_es,
    }
    table = _long({"portfolio": book.names, "level": levels}, when, totals).assign(status=status(run.kept(SIMULATE)))
    held = _long({"portfolio": book.names, "asset": assets, "level": levels}, when, parts).query("weight != 0")
    return Product({"var": table, "contributions": held}, warnings=scale_warnings(run))


def _long(axes: dict[str, object], when: dict[str, object], columns: dict[str, Array]) -> pd.DataFrame:
    frame = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    for position, (name, value) in enumerate(when.items(), start=1):
        frame.insert(position, name, value)
    return frame.assign(**{name: values.ravel() for name, values in columns.items()})


SIMULATE = Stage("simulate", ("scenarios",), (FIT_COPULA,), lambda c: [c.seed, c.risk.paths, c.risk.horizon], _simulate)
VAR = Stage("var", ("var", "contributions"), (SIMULATE,), lambda c: c.risk, _var)
