"""Checks and prices a plan from the scenario alone, with no code of the planners.

This package is also the public function ``lnf_planner.verify(scenario, plan)``, which is
`lnf_planner.verify.api.verify`.

- A replan of a moving robot may exceed `max_acceleration` in two ways. A lead-in may steer
  freely for its first 0.25 s. At its start, or after that steering, it may brake harder, for no
  longer than a stop within the limit would take.
- A trajectory library's walks are checked when the library is loaded, and its edges' costs come
  from the scenario. The margin of a region with a notch is read from the same convex pieces as
  the planner's, but never counts for more than the true distance.
"""

import sys
from types import ModuleType

from lnf_planner.verify.api import verify


# Importing a package binds its name in the parent, which would hide a function of that name.
class _CallablePackage(ModuleType):
    __call__ = staticmethod(verify)


sys.modules[__name__].__class__ = _CallablePackage
__doc__ = verify.__doc__ or __doc__
