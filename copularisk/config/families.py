"""The names of the copula families, and how a set of them is chosen from."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from copularisk.config.base import Section, as_list, problem
from copularisk.errors import choices


class Traits(NamedTuple):
    rotates: bool
    any_dimension: bool


BASE_FAMILIES = {
    "independence": Traits(rotates=False, any_dimension=True),
    "gaussian": Traits(rotates=False, any_dimension=True),
    "t": Traits(rotates=False, any_dimension=True),
    "clayton": Traits(rotates=True, any_dimension=True),
    "gumbel": Traits(rotates=True, any_dimension=True),
    "frank": Traits(rotates=False, any_dimension=True),
}


def rotated_name(base: str, degrees: int) -> str:
    return {0: base, 180: f"survival_{base}"}.get(degrees, f"{base}_{degrees}")


# Every family's name, with its base family and its rotation in degrees.
FAMILY_NAMES = {
    rotated_name(base, degrees): (base, degrees)
    for base, traits in BASE_FAMILIES.items()
    for degrees in ((0, 180, 90, 270) if traits.rotates else (0,))
}
_SYNONYMS = {"normal": "gaussian", "student": "t"} | {
    f"{base}_180": name for name, (base, degrees) in FAMILY_NAMES.items() if degrees == 180
}


def exists_in(name: str, dimension: int) -> bool:
    base, degrees = FAMILY_NAMES[name]
    return dimension <= 2 or (BASE_FAMILIES[base].any_dimension and degrees in (0, 180))


def _known(name: Any) -> str:
    name = _SYNONYMS.get(name, name)
    if name not in FAMILY_NAMES:
        raise problem(f"'{name}' is not a copula family. {choices(name, FAMILY_NAMES)}")
    return str(name)


FamilyName = Annotated[str, AfterValidator(_known), WithJsonSchema({"enum": [*FAMILY_NAMES, *_SYNONYMS]})]
Families = Annotated[list[FamilyName], Field(min_length=1), BeforeValidator(as_list)]


class FamilyChoice(Section):
    """Candidate families, and the rule that picks one."""

    families: Families = Field(["t"], description="The candidates. One name fixes the family.")
    criterion: Literal["aic", "bic", "loglik"] = Field("aic", description="How the family is chosen.")
