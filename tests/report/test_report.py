import re

import pytest

from tests.models import DEPENDENCE
from tests.support import artifact, cli, index_prices, write_config

PICTURES = {
    "static": "dependence",
    "threshold": "threshold_cells",
    "vine": "vine",
    "regime_switching": "regime_probabilities",
    "dcc": "dependence_path",
    "gas": "dependence_path",
    "lcpd": "lcpd_intervals",
}


@pytest.mark.parametrize("name", PICTURES)
def test_each_model_has_its_own_picture(tmp_path, name):
    cli("report", write_config(tmp_path, dependence=DEPENDENCE[name]))
    page = (tmp_path / "out" / "report.html").read_text()
    assert (tmp_path / "out" / "figures" / f"{PICTURES[name]}.png").read_bytes().startswith(b"\x89PNG")
    assert f"{artifact(tmp_path, 'var')['es'][1]:.2%}" in page
    assert "Not backtested" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert str(tmp_path) not in page


def test_names_stay_text_and_stale_results_stay_out(tmp_path):
    names = ["<script>alert(1)</script>", "[bold red]$x^{ [/oops]", "_a,b|c $\\frac$"]
    index_prices().iloc[-330:, :3].set_axis(names, axis=1).to_csv(tmp_path / "prices.csv")
    risk = {"portfolios": {"<b>[/]$^$": dict.fromkeys(names, 0.3)}, "paths": 2048}
    rivals = {"<i>[/x]": {"baseline": "riskmetrics"}}
    config = write_config(tmp_path, data={"path": "prices.csv"}, dependence="vine", risk=risk, compare=rivals)
    assert names[1] in cli("run", config).stdout
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not re.search("<(script|b|i)>", page)
    assert "League" in page
    assert "out of date" in cli("report", config, "--set", "seed=2").stderr
    assert "League" not in (tmp_path / "out" / "report.html").read_text()
    assert not (tmp_path / "out" / "figures" / "backtest.png").exists()
