import json

import jsonschema
import pytest
import yaml

from copularisk.config.loader import load
from tests.support import INDICES, ROOT, cli

HEAD = f"data:\n  path: {INDICES}\n  columns: [FTSE, SP500]\n"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("marginal:\n  volatilty: garch\n", [":5: marginal.volatilty", "Did you mean 'volatility'"]),
        ("marginal:\n  volatility: garsh\n", [":5: marginal.volatility", "Did you mean 'garch'", "ewma"]),
        ("dependence:\n  families: [t, claytn]\n", [":5: dependence.families[1]", "Did you mean 'clayton'"]),
        ("risk:\n  levels: [99]\n", [":5: risk.levels[0]", "Did you mean 0.99"]),
        ("risk:\n  levels: [0.95, 0.01]\n", [":5: risk.levels[1]", "Did you mean 0.99"]),
        ("seed: 1\nseed: 2\n", [":5: seed: duplicate key", "line 4"]),
        ("risk:\n  portfolios:\n    a: {SP50: 1}\n", [":6: risk.portfolios.a.SP50", "Did you mean 'SP500'"]),
        ("backtest: {window: 12}\n", [":4: backtest.window", "needs at least"]),
        ("backtest: {start: 1991-08-01, window: 300}\n", [":4: backtest.start", "first forecast can be from"]),
        ("risk: {horizon: 1.5}\n", [":4: risk.horizon", "whole number"]),
        ("risk: [\n", ["not valid YAML"]),
        ("a: " + "[" * 100 + "]" * 100, ["nested 32 deep"]),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(25)), ["aliases"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_errors_name_the_place_and_the_remedy(tmp_path, body, expected):
    path = tmp_path / "bad.yaml"
    path.write_text(HEAD + body)
    message = cli("validate", path, code=2).stderr
    for part in ["bad.yaml", *expected]:
        assert part in message


def test_overrides_reach_inside_bare_names_and_lists(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text(HEAD + "marginal: {mean: ar}\nrisk: {levels: [0.9, 0.95]}\n")
    config = load(path, ["marginal.mean.order=3", "risk.levels.1=0.975", "backtest.scheme=fixed"]).config
    assert (config.marginal.mean.order, config.risk.levels, config.backtest.scheme) == (3, [0.9, 0.975], "fixed")
    assert "--set backtest.windw=5" in cli("validate", path, "--set", "backtest.windw=5", code=2).stderr


def test_the_schema_accepts_every_shipped_config_and_refuses_a_typo():
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    for path in (ROOT / "configs").rglob("*.yaml"):
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
    assert not validator.is_valid({"data": {"path": "a.csv"}, "marginal": {"mean": "setr"}})
