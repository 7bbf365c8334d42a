"""Xpress's controls: the limits that the user has set, and what a solve beside polarcut needs."""

import math
from contextlib import ExitStack
from typing import Any

import xpress as xp

from ._indexed import Limits
from ._model import Setup

#: By default Xpress drops a node that is within these of its solution, whatever gap is asked for.
_USUAL_MARGINS = (1e-4, 1e-5)
_STEPS = xp.PresolveOperations
#: The steps of presolve that remove solutions, and those that replace a column.
_DUAL = int(_STEPS.DUALREDUCTIONS | _STEPS.STRONGDUALREDUCTIONS | _STEPS.DUPLICATECOLUMNREMOVAL)
_REPLACING = int(_STEPS.SINGLETONCOLUMNREMOVAL | _STEPS.DUPLICATECOLUMNREMOVAL | _STEPS.VARIABLEELIMINATIONS)
_DUAL_IN_TREE = int(xp.MipPresolve.DUAL_REDUCTIONS | xp.MipPresolve.SYMMETRY_REDUCTIONS)


def _finite(value: float) -> float:
    return value if abs(value) < xp.infinity else math.copysign(math.inf, value)


def limits(given: Any, is_idle: bool) -> Limits:
    """In a problem that holds nothing for polarcut, the gaps are as wide as Xpress's own, so that it keeps its path."""
    margins = zip((given.miprelcutoff, abs(given.mipaddcutoff)), _USUAL_MARGINS, strict=True)
    relative, absolute = (0.0 if own == usual and not is_idle else own for own, usual in margins)
    relative, absolute = max(given.miprelstop, relative), max(given.mipabsstop, absolute)
    gaps = (relative / max(1 - relative, _USUAL_MARGINS[0]) if is_idle else relative, absolute)
    return Limits(given.feastol, gaps, _finite(given.timelimit), _finite(given.mipabscutoff))


def needed(given: Any, setup: Setup, gaps: tuple[float, float], seconds: float) -> dict[str, float]:
    needs = {
        "timelimit": min(seconds, xp.infinity),
        "miptol": min(given.miptol, setup.integrality or 1.0),
        "miprelcutoff": min(given.miprelcutoff, gaps[0]),
        "mipaddcutoff": math.copysign(min(abs(given.mipaddcutoff), gaps[1]), given.mipaddcutoff),
        # Xpress's gap is a share of the bound where that is larger in size than the solution.
        "miprelstop": min(given.miprelstop, gaps[0] / (1 + gaps[0])),
    }
    steps = int(given.presolveops)
    if setup.rejects or setup.aggregates:
        # Xpress 9.9 can crash on a row over a replaced column, and also if such columns are kept by loadSecureVecs.
        steps = steps & ~_REPLACING | _STEPS.NOGLOBALDOMAINCHANGE
    if setup.rejects:
        # Refining a solution would lower each z again, and a restart can end the search early.
        needs |= {
            "refineops": int(given.refineops) & ~int(xp.RefineOps.MIPSOLUTION),
            "miprestart": 0,
            "rootpresolve": 0,
        }
    if setup.lazy_rows or setup.orders_blocks:
        # A control that is set overrules mipdualreductions, and the reductions on integers ignore it.
        needs |= {"mipdualreductions": 0, "symmetry": 0, "mippresolve": int(given.mippresolve) & ~_DUAL_IN_TREE}
        steps = steps & ~_DUAL | _STEPS.NOIPREDUCTIONS
    return needs | {"presolveops": int(steps)}


def hold(model: Any, controls: dict[str, float], undo: ExitStack) -> None:
    """Xpress treats a control that was set, even to its default, as the user's choice."""
    fresh = xp.problem()
    for name, value in controls.items():
        if (own := model.getControl(name)) != value:
            is_default = own == fresh.getControl(name)
            undo.callback(*((model.setDefaultControl, name) if is_default else (model.setControl, name, own)))
            model.setControl(name, value)
