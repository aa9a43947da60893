"""Every family by name. `config.families` lists the same names, with the rotations that each has."""

from copularisk.config.families import FAMILY_NAMES
from copularisk.copulas.amh import AliMikhailHaq
from copularisk.copulas.bb1 import BB1
from copularisk.copulas.bb7 import BB7
from copularisk.copulas.clayton import Clayton
from copularisk.copulas.family import Family, Rotated
from copularisk.copulas.frank import Frank
from copularisk.copulas.galambos import Galambos
from copularisk.copulas.gaussian import Gaussian
from copularisk.copulas.gumbel import Gumbel
from copularisk.copulas.independence import Independence
from copularisk.copulas.joe import Joe
from copularisk.copulas.mixed_ev import MixedExtremeValue
from copularisk.copulas.plackett import Plackett
from copularisk.copulas.sjc import SymmetrisedJoeClayton
from copularisk.copulas.student_t import StudentT

_BASES = {
    family.name: family
    for family in (
        Independence(),
        Gaussian(),
        StudentT(),
        Clayton(),
        Gumbel(),
        Frank(),
        Joe(),
        AliMikhailHaq(),
        BB1(),
        BB7(),
        Galambos(),
        MixedExtremeValue(),
        Plackett(),
        SymmetrisedJoeClayton(),
    )
}

FAMILIES: dict[str, Family] = {
    name: Rotated(_BASES[base], degrees) if degrees else _BASES[base] for name, (base, degrees) in FAMILY_NAMES.items()
}
