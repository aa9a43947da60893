"""One small config for every registered model. `test_engine` checks that none is missing."""

from tests.marginal_models import MARGINALS

PLAIN = {"mean": "constant", "volatility": "ewma", "innovations": "normal"}
GAUSSIAN = {"model": "static", "families": ["gaussian"]}

DEPENDENCE = {
    "static": {"model": "static", "families": ["t", "clayton"]},
    "threshold": {"model": "threshold", "candidates": 4, "families": ["gaussian", "gumbel"]},
}

MODELS = (
    {name: {"marginal": marginal, "dependence": GAUSSIAN} for name, marginal in MARGINALS.items()}
    | {name: {"marginal": PLAIN, "dependence": dependence} for name, dependence in DEPENDENCE.items()}
    | {
        "copula-tar": {
            "marginal": PLAIN | {"mean": {"model": "setar", "threshold_on": "level"}},
            "dependence": "threshold",
        },
        "full": {"marginal": PLAIN, "dependence": GAUSSIAN, "estimation": "full"},
    }
)
