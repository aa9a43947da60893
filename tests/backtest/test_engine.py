import typing

import numpy as np
import pytest

from copularisk.backtest import engine, forecasters
from copularisk.config import marginal
from copularisk.config.risk import BacktestConfig, RiskConfig
from copularisk.config.rivals import Baseline, BaselineConfig
from copularisk.dependence import registry
from copularisk.errors import FitError
from tests.models import MODELS
from tests.support import index_sample, model_config

EVERY = MODELS | {name: {"baseline": name} for name in typing.get_args(Baseline)}
EVERY["filtered portfolios"] = {"baseline": "filtered_historical", "filter": "portfolio"}
SAMPLE = index_sample(rows=330)


def job(model, sample=SAMPLE, days=6, horizon=1, **schedule):
    risk = RiskConfig(paths=1024, horizon=horizon)
    known = np.arange(260, 260 + days * horizon, horizon)
    return engine.Job(
        BaselineConfig(**model) if "baseline" in model else model_config(**model),
        BacktestConfig(**schedule),
        250,
        risk,
        1,
        sample,
        np.arange(400),
        known,
    )


def forecasts(job):
    return engine.joined([engine.run_block(job, block) for block in job.blocks()])


def names(kind):
    """Every `model` name that a config type accepts."""
    if hasattr(kind, "model_fields"):
        return set(typing.get_args(kind.model_fields["model"].annotation))
    return {name for part in typing.get_args(kind) for name in names(part)}


def test_every_registered_model_is_covered():
    configs = [model_config(**model) for model in MODELS.values()]
    assert {config.dependence.model for config in configs} == set(registry.MODELS)
    kinds = {
        "mean": marginal.MeanConfig,
        "volatility": marginal.VolatilityConfig,
        "innovations": marginal.InnovationsConfig,
    }
    for part, kind in kinds.items():
        assert {getattr(config.marginal, part).model for config in configs} == names(kind)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("schedule", [{"refit_every": 2}, {"scheme": "fixed", "horizon": 2}], ids=["rolling", "fixed"])
def test_later_data_changes_no_forecast(name, schedule):
    before = forecasts(job(EVERY[name], days=5, **schedule))
    cut = 260 + 3 * schedule.get("horizon", 1)
    values, levels = SAMPLE.values.copy(order="F"), SAMPLE.levels.copy(order="F")
    values[cut:], levels[cut:] = -3 * values[cut:] - 0.02, 0.5 * levels[cut:]
    after = forecasts(job(EVERY[name], SAMPLE._replace(values=values, levels=levels), days=5, **schedule))
    assert np.isfinite(before.var).all()
    np.testing.assert_array_equal(after.var[:4], before.var[:4])
    np.testing.assert_array_equal(after.es[:4], before.es[:4])
    assert after.realized[3] != before.realized[3]


@pytest.mark.parametrize("name", MODELS)
def test_stepping_day_by_day_equals_filtering(name):
    stepped = forecasters.fit_forecaster(model_config(**MODELS[name]), SAMPLE.rows(0, 250), None, None)
    for row in range(250, 262):
        stepped = stepped.after(SAMPLE, row)
    filtered, w = (
        stepped.over(SAMPLE.rows(0, 262)),
        np.random.default_rng(0).random((50, stepped.model.dependence.noise)),
    )
    np.testing.assert_allclose(
        stepped.model.draw(stepped.state, w).values, filtered.model.draw(filtered.state, w).values, atol=1e-8
    )


def test_blocks_can_run_in_any_order():
    long = job(MODELS["ar-garch-t"], days=56)
    np.testing.assert_array_equal(engine.run_block(long, long.blocks()[1]).var, forecasts(long).var[50:])


def test_a_failed_window_keeps_the_last_parameters_and_is_flagged(monkeypatch):
    def failing(config, sample, *rest):
        if sample.values[-1, 0] == SAMPLE.values[261, 0]:
            raise FitError("no luck")
        return forecasters.fit_forecaster(config, sample, *rest)

    monkeypatch.setattr(engine, "fit_forecaster", failing)
    result = forecasts(job(MODELS["static"]))
    assert list(result.status) == ["ok", "ok", "refit_failed", "ok", "ok", "ok"]
    assert np.isfinite(result.var).all()
    assert "no luck" in result.detail[2]
