"""Everything that can be checked without fitting."""

from copularisk.config.dynamic import LcpdConfig
from copularisk.config.study import JumpsConfig
from copularisk.dependence.lcpd import Lcpd
from copularisk.errors import FitError
from copularisk.marginals.fitting import require_fittable
from copularisk.pipeline.backtest import plan
from copularisk.pipeline.run import Run
from copularisk.pipeline.stress import replays
from copularisk.pipeline.study import jump_cases, recovery_study
from copularisk.risk.estimation import rows_needed


def check(run: Run) -> None:
    with run.checking():
        if isinstance(study := run.config.study, JumpsConfig):
            jump_cases(run, study)
        elif study is not None and study.marginals:
            recovery_study(run, study)
        if not run.config.has_data:
            return
        for i, asset in enumerate(run.sample.assets):
            try:
                require_fittable(run.config.marginal.of(asset), run.sample.series(i))
            except FitError as error:
                raise FitError(f"{asset}: {error}") from None
        if (rows := len(run.panel.days)) < (needed := rows_needed(run.config.model(), run.sample.assets)):
            raise FitError(
                f"{len(run.sample.assets)} assets need at least {needed} rows and have {rows}. Give it more data"
            )
        if isinstance(dependence := run.config.dependence, LcpdConfig) and len(run.sample.assets) > 1:
            Lcpd.of(dependence, len(run.sample.assets))
        replays(run)
        if {"backtest", "compare"} & run.config.model_fields_set:
            plan(run)
