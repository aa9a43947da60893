"""Small marginal configs that between them use every mean, volatility and law."""

MARGINALS = {
    "zero-constant-normal": {"mean": "zero", "volatility": "constant", "innovations": "normal"},
    "ar-garch-t": {"mean": {"model": "ar", "order": "auto"}, "volatility": "garch", "innovations": "t"},
    "setar-gjr-skew_t": {"mean": "setar", "volatility": "gjr", "innovations": "skew_t"},
    "constant-garch-gh": {"mean": "constant", "volatility": "garch", "innovations": "gh"},
}
