"""Scenarios: paths on which volatility, regimes and dependence all evolve."""

from collections.abc import Iterator
from typing import NamedTuple

from copularisk.dependence.base import Day
from copularisk.numerics import Array, sobol
from copularisk.risk.joint import JointModel, JointState

# Paths are simulated in chunks of about this many values.
_CHUNK = 1 << 20


class Simulation(NamedTuple):
    """`key` is the forecast origin as a number: with `seed`, it fixes every random number."""

    seed: int
    key: int
    paths: int
    horizon: int


def days(model: JointModel, state: JointState, simulation: Simulation, batches: range) -> Iterator[Day]:
    """Each day of the horizon in turn, on the paths of some batches."""
    seed, key, paths, horizon = simulation
    for step in range(horizon):
        day = model.draw(state, sobol.uniforms(seed, key, step, model.dependence.noise, paths, batches))
        yield day
        if step + 1 < horizon:
            state = model.advance(state, day)


def scenarios(model: JointModel, state: JointState, simulation: Simulation, returns: bool = True) -> Iterator[Array]:
    """Chunks (paths, assets) of log returns over the horizon, or of the values at its end."""
    together = max(_CHUNK * sobol.BATCHES // (simulation.paths * len(model.assets)), 1)
    for first in range(0, sobol.BATCHES, together):
        path = days(model, state, simulation, range(first, min(first + together, sobol.BATCHES)))
        outcome = next(path).values
        for day in path:
            outcome = outcome + day.values if returns else day.values
        yield outcome
