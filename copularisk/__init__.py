"""Portfolio Value-at-Risk and Expected Shortfall with copulas.

The public Python API is what `__all__` names. Every submodule is internal and may change.
"""

from copularisk.api import compute
from copularisk.errors import CopulariskError

__version__ = "0.1.0"
__all__ = ["CopulariskError", "__version__", "compute"]
