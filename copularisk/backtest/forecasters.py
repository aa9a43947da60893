"""What the engine needs of a model: to fit it, to show it another day, and to draw its scenarios."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from copularisk.config.root import ModelConfig
from copularisk.numerics import Array
from copularisk.numerics.status import Flags
from copularisk.risk.estimation import fit_joint
from copularisk.risk.joint import JointModel, JointState
from copularisk.risk.sample import Sample
from copularisk.risk.scenarios import Simulation, scenarios


class Forecaster(Protocol):
    """A fitted model that has seen the days up to some origin."""

    def after(self, sample: Sample, row: int) -> "Forecaster":
        """The same parameters, having seen one more day."""

    def over(self, sample: Sample) -> "Forecaster":
        """The same parameters, having seen a sample that starts where the fitted one did."""

    def scenarios(self, simulation: Simulation, returns: bool) -> Iterator[Array]: ...

    def flags(self) -> Flags: ...


class JointForecaster(NamedTuple):
    model: JointModel
    state: JointState

    def after(self, sample: Sample, row: int) -> "JointForecaster":
        return self._replace(state=self.model.advance(self.state, self.model.witness(self.state, sample, row)))

    def over(self, sample: Sample) -> "JointForecaster":
        return self._replace(state=self.model.filter(sample))

    def scenarios(self, simulation: Simulation, returns: bool) -> Iterator[Array]:
        return scenarios(self.model, self.state, simulation, returns)

    def flags(self) -> Flags:
        return self.model.forecast_flags(self.state)


def fit_forecaster(config: ModelConfig, sample: Sample, warm: Forecaster | None) -> Forecaster:
    return JointForecaster(*fit_joint(config, sample, warm.model if isinstance(warm, JointForecaster) else None))
