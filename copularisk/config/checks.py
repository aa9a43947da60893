"""What the dependence sections share: the checks that wait until the data's assets are known."""

from collections.abc import Iterator
from typing import ClassVar

from copularisk.config.base import Key, Section
from copularisk.config.families import exists_in, members
from copularisk.config.marginal import AssetMarginalConfig
from copularisk.errors import choices

# What is wrong with a setting once the data's assets are known: its key, and a message with the remedy.
Problems = Iterator[tuple[Key, str]]
Assets = dict[str, AssetMarginalConfig]


def fewest_rows(assets: int) -> int:
    """The fewest days on which a copula of this many assets is fitted."""
    return max(20, assets + 10)


class DependenceSection(Section):
    elsewhere: ClassVar[dict[str, str]] = {"estimation": "at the top level, beside `dependence`"}

    @property
    def smooth(self) -> bool:
        """Whether its likelihood is a smooth function of fixed parameters, as full estimation needs."""
        return True

    def rows_needed(self, assets: int) -> int:
        return fewest_rows(assets)

    def problems(self, assets: Assets) -> Problems:
        yield from ()


def family_problems(families: list[str], dimension: int, *key: str | int) -> Problems:
    for i, name in enumerate(families):
        if not exists_in(name, dimension):
            yield (*key, i), f"'{name}' joins {4 if members(name)[1] else 2} assets only, not {dimension}. Remove it."


def asset_problems(names: dict[Key, str], assets: Assets) -> Problems:
    for key, name in names.items():
        if name not in assets:
            yield key, f"the data has no asset '{name}'. {choices(name, assets, 'Assets')}"
