"""One copula for all days."""

from dataclasses import replace
from typing import Self

from copularisk.config.dependence import StaticConfig
from copularisk.copulas.copula import Copula, Row
from copularisk.copulas.fitting import select_family
from copularisk.dependence.base import Day, Dependence, Observations, require_rows, rows_needed
from copularisk.numerics import Array
from copularisk.numerics.records import record
from copularisk.numerics.space import Space
from copularisk.numerics.status import Flags


@record
class Static(Dependence):
    copula: Copula
    flags: Flags = ()

    @property
    def vector(self) -> Array:
        return self.copula.vector

    @property
    def space(self) -> Space:
        return self.copula.space

    def with_vector(self, vector: Array) -> Self:
        return replace(self, copula=self.copula.with_vector(vector))

    def filter(self, seen: Observations) -> tuple[Array, None]:
        return self.copula.logpdf(seen.u), None

    def scores(self, seen: Observations) -> Array:
        return self.copula.scores(seen.u)

    @property
    def noise(self) -> int:
        return self.copula.noise

    def draw(self, state: None, w: Array) -> Array:
        return self.copula.sample(w)

    def advance(self, state: None, day: Day) -> None:
        return None

    def describe(self, assets: tuple[str, ...]) -> list[Row]:
        return [row if row.component else row._replace(component="copula") for row in self.copula.describe(assets)]


def fit_static(config: StaticConfig, seen: Observations, warm: Static | None) -> Static:
    require_rows(seen, rows_needed(len(seen.assets)))
    fit = select_family(config.families, config.criterion, seen.u, warm=warm.copula if warm else None)
    return Static(fit.copula, fit.flags)
