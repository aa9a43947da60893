"""Every family by name. `config.families` lists the same names, with the rotations that each has."""

from copularisk.config.families import FAMILY_NAMES
from copularisk.copulas.clayton import Clayton
from copularisk.copulas.family import Family, Rotated
from copularisk.copulas.frank import Frank
from copularisk.copulas.gaussian import Gaussian
from copularisk.copulas.gumbel import Gumbel
from copularisk.copulas.independence import Independence
from copularisk.copulas.student_t import StudentT

_BASES = {family.name: family for family in (Independence(), Gaussian(), StudentT(), Clayton(), Gumbel(), Frank())}

FAMILIES: dict[str, Family] = {
    name: Rotated(_BASES[base], degrees) if degrees else _BASES[base] for name, (base, degrees) in FAMILY_NAMES.items()
}
