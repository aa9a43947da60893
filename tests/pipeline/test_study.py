import pytest

from tests.support import ROOT, artifact, cli, write_config

NORMAL = {"mean": "constant", "volatility": "constant", "innovations": "normal"}
STATED = {name: NORMAL | {"parameters": {"mu": 0.001, "sigma": 0.02}} for name in "XYZ"}


def test_a_stated_model_has_the_textbook_sampling_spread(tmp_path):
    study = {
        "replications": 150,
        "rows": 400,
        "marginals": STATED,
        "copulas": [{"family": "gaussian", "parameters": {"rho": 0.5}}],
    }
    config = write_config(tmp_path, data=None, backtest=None, marginal=NORMAL, study=study)
    cli("validate", config)
    cli("study", config)
    rows = artifact(tmp_path, "study").set_index(["component", "parameter"])
    for key, truth, spread in [
        (("X", "mu"), 0.001, 0.02 / 20),
        (("Y", "sigma"), 0.02, 0.02 / 800**0.5),
        (("copula", "rho[X,Z]"), 0.5, 0.75 / 20),
    ]:
        assert rows.loc[key, "truth"] == truth
        assert abs(rows.loc[key, "bias"]) < 0.3 * spread
        assert rows.loc[key, "sd"] == pytest.approx(spread, rel=0.18)
    assert "without data" in cli("fit", config, code=2).stderr
    assert "from -0.4995 to" in cli("study", config, "--set", "study.copulas.0.parameters.rho=-0.9", code=2).stderr


def test_the_truth_can_be_the_fitted_model(tmp_path):
    cli("study", write_config(tmp_path, marginal=NORMAL, study={"replications": 20, "rows": 2000}))
    rho = artifact(tmp_path, "study").query("parameter == 'rho'").iloc[0]
    assert rho["truth"] == artifact(tmp_path, "copula")["value"][0]
    assert abs(rho["bias"]) < 0.015


def test_lcpd_delays_are_near_an_independent_implementations(tmp_path):
    config = ROOT / "configs" / "papers" / "ignatieva2005_jumps.yaml"
    cli("study", config, "--out", tmp_path / "out", "--set", "compare={}", "--workers", 1)
    delays = artifact(tmp_path, "study").query("rule == 0.4").set_index(["design", "jump"])["mean"]
    assert list(delays["to 3"]) == pytest.approx([7.0, 4.6], rel=0.3)
    assert list(delays["to 2"]) == pytest.approx([10.7, 7.8], rel=0.3)
