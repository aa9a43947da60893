"""A copula with its parameters."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from copularisk.copulas.family import Family
from copularisk.copulas.registry import FAMILIES
from copularisk.numerics import Array, clip_unit
from copularisk.numerics.optimize import with_numerical_scores
from copularisk.numerics.records import record
from copularisk.numerics.space import Space


class Row(NamedTuple):
    """One line of copula.parquet. An estimate knows its position in the model's vector; a summary has none."""

    component: str
    family: str
    parameter: str
    value: float
    position: int | None = None

    def within(self, component: str, offset: int) -> "Row":
        """The same line, as part of a larger model in whose vector this part starts at `offset`."""
        return self._replace(
            component=" / ".join(filter(None, (component, self.component))),
            position=None if self.position is None else self.position + offset,
        )


class Copula(ABC):
    """Immutable. Uniforms are (n, d) arrays within [EPSILON, 1 - EPSILON]."""

    name: str
    dimension: int
    vector: Array

    @property
    @abstractmethod
    def space(self) -> Space: ...

    def with_vector(self, vector: Array) -> Self:
        return replace(self, vector=vector)  # type: ignore[type-var]

    @abstractmethod
    def logpdf(self, u: Array) -> Array: ...

    def scores(self, u: Array) -> Array:
        """The derivatives of each row's log-density, (k, n)."""
        return with_numerical_scores(lambda x: self.with_vector(x).logpdf(u), self.space)(self.vector)[1]

    @property
    @abstractmethod
    def noise(self) -> int:
        """How many independent uniforms `sample` needs for one draw."""

    @abstractmethod
    def sample(self, w: Array) -> Array:
        """Draws (n, d) from independent uniforms (n, noise)."""

    @abstractmethod
    def mean_tau(self) -> float:
        """Kendall's tau, averaged over the pairs."""

    @abstractmethod
    def describe(self, assets: tuple[str, ...]) -> list[Row]: ...


@record
class FamilyCopula(Copula):
    """A member of a family: any pair, or an exchangeable copula in more dimensions."""

    name: str
    dimension: int
    vector: Array

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    @property
    def space(self) -> Space:
        return self.family.space_in(self.dimension)

    def logpdf(self, u: Array) -> Array:
        return self.family.joint_likelihood(u)(self.vector) if len(self.vector) else np.zeros(len(u))

    def cdf(self, u: Array) -> Array:
        return self.family.joint_cdf(u, self.vector)

    @property
    def noise(self) -> int:
        return self.family.noise(self.dimension)

    def sample(self, w: Array) -> Array:
        return clip_unit(self.family.sample(w, self.vector, self.dimension))

    def mean_tau(self) -> float:
        return self.family.tau(self.vector)

    def describe(self, assets: tuple[str, ...]) -> list[Row]:
        lower, upper = self.family.tail_dependence(self.vector)
        summaries = {"tau": self.mean_tau(), "lower_tail": lower, "upper_tail": upper}
        return [
            *(Row("", self.name, p.name, p.shown(self.vector[i]), i) for i, p in enumerate(self.space.parameters)),
            *(Row("", self.name, name, value) for name, value in summaries.items()),
        ]


def independence(dimension: int) -> FamilyCopula:
    return FamilyCopula("independence", dimension, np.zeros(0))
