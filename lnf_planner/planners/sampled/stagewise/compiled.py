"""The decorators that compile this search's inner loops."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from lnf_planner.planners.native import Compiler

# The loops allocate nothing. Without reference counts they compile sooner and run faster.
_COMPILER = Compiler(
    Path(__file__).parent,
    "compiling the stagewise search; this takes about 20 s, once after each install",
    _nrt=False,
    fastmath={"reassoc", "contract"},
)
compiled = _COMPILER.compiled
subroutine = _COMPILER.subroutine
inline = _COMPILER.inline

# A narrow field or a literal as an argument would compile another copy of the function.
wide = cast("Callable[[Any], int]", np.int64)
flag = cast("Callable[[Any], bool]", np.bool_)
# Numba tests a signed index for whether it counts from the end.
unsigned = cast("Callable[[Any], int]", np.uint64)
