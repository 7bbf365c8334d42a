"""polarcut for a highspy model. HiGHS has no cut callback, so the embedded HiGHS solves a copy of the model."""

import math
import warnings
from typing import Any

from . import _native
from ._adapter import Linker
from ._errors import InputError, needing
from ._function import Function
from ._model import Body, Column, Cuts, Driver, Model, Parameters, Settings, finish
from ._result import Result

with needing("highs"):
    import highspy

__all__ = ["Plugin", "optimize"]

_Kind = highspy.HighsVarType
_SEMI = (_Kind.kSemiContinuous, _Kind.kSemiInteger)


class Plugin(Linker):
    """Set functions in your model. Its time limit, gap, other options and start carry over to the solve."""

    def __init__(
        self, model: Any, *, cuts: Cuts = "all", driver: Driver = "auto", parameters: Parameters | None = None
    ) -> None:
        super().__init__()
        self._model, self._settings = model, Settings(cuts, driver, parameters=parameters)
        self._links: list[tuple[Function, list[Any], Any, bool]] = []
        self._start: list[float] = []

    def optimize(self) -> Result:
        """Solves the model. Afterwards `model.val(x)` gives values, as `result[x]` does."""
        model = self._model
        if model.getNumLinearObjectives():
            raise InputError("multiple objectives are not supported")
        if any(callback.callbacks for callback in model.callbacks):
            warnings.warn("polarcut solves a copy of the model, so its highspy callbacks do not run", stacklevel=2)
        self._keep_start()
        links = [(f, list(map(self._key, x)), self._key(z), is_epigraph) for f, x, z, is_epigraph in self._links]
        result = finish(_native.solve_highs_model(_extract(model), links, _options(model), self._start, self._settings))
        model.clearSolver()
        if result.solution is not None:
            solution = highspy.HighsSolution()
            solution.col_value = list(result._by_index.values())
            model.setSolution(solution)
        return result

    def _keep_start(self) -> None:
        """Adding a column makes HiGHS forget its start."""
        solution = self._model.getSolution()
        # A sparse start is infinite where it is open.
        if solution.value_valid or (math.inf in solution.col_value and min(solution.col_value) < math.inf):
            self._start = list(solution.col_value)

    def _key(self, variable: Any) -> int:
        if isinstance(variable, highspy.highs.highs_var) and variable.highs != self._model:
            raise InputError("a variable does not belong to the plugin's model")
        index = int(variable)
        if not 0 <= index < self._model.getNumCol():
            raise InputError(f"column {index} is not in the model")
        return index

    def _own(self, variables: list[Any]) -> list[Any]:
        for variable in variables:
            self._key(variable)
        return variables

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> tuple[Any, Any]:
        columns = _columns(self._model.getLp())
        _native.check_link(function, [(index, columns[index]) for index in map(self._key, x)], is_epigraph)
        self._keep_start()
        z = self._model.addVariable(lb=-highspy.kHighsInf) if z is None else z
        self._links.append((function, x, z, is_epigraph))
        return z, self._links[-1]

    def _unlink(self, z: Any, parts: Any) -> None:
        self._links = [link for link in self._links if link is not parts]


def optimize(
    model: Any, *, cuts: Cuts = "all", driver: Driver = "auto", parameters: Parameters | None = None
) -> Result:
    """Solves a model whose quadratic objective over binaries HiGHS alone would refuse, or any other that it holds."""
    return Plugin(model, cuts=cuts, driver=driver, parameters=parameters).optimize()


def _columns(lp: Any) -> list[Column]:
    names, kinds = lp.col_names_ or [""] * lp.num_col_, lp.integrality_ or [_Kind.kContinuous] * lp.num_col_
    columns = []
    for index, (name, lower, upper, kind) in enumerate(zip(names, lp.col_lower_, lp.col_upper_, kinds, strict=True)):
        name = name or f"column {index}"
        if kind in _SEMI:
            lower, upper = min(lower, 0.0), max(upper, 0.0)
        columns.append((name, lower, upper, kind not in (_Kind.kContinuous, _Kind.kSemiContinuous)))
    return columns


def _entries(matrix: Any) -> list[tuple[int, int, float]]:
    """A compressed matrix as (outer index, inner index, value)."""
    starts, inner, values = matrix.start_, matrix.index_, matrix.value_
    return [(i, inner[k], values[k]) for i in range(len(starts) - 1) for k in range(starts[i], starts[i + 1])]


def _extract(model: Any) -> Model:
    whole = model.getModel()
    lp = whole.lp_
    bodies: list[Body] = [(0.0, [], []) for _ in range(lp.num_row_)]
    is_by_columns = lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise
    for outer, inner, value in _entries(lp.a_matrix_):
        row, column = (inner, outer) if is_by_columns else (outer, inner)
        bodies[row][1].append((column, value))
    sides = zip(lp.row_lower_, bodies, lp.row_upper_, strict=True)
    rows = [(f"row {index}", lower, body, upper) for index, (lower, body, upper) in enumerate(sides)]
    products = [(i, j, q / 2 if i == j else q) for i, j, q in _entries(whole.hessian_)]
    objective = (lp.offset_, list(enumerate(lp.col_cost_)), products)
    bounds = enumerate(zip(lp.integrality_, lp.col_lower_, lp.col_upper_, strict=False))
    semi = [(index, lower, upper) for index, (kind, lower, upper) in bounds if kind in _SEMI]
    return Model(_columns(lp), lp.sense_ == highspy.ObjSense.kMaximize, objective, rows, semi_continuous=semi)


def _options(model: Any) -> list[tuple[str, bool | int | float | str]]:
    """Those that differ from their defaults."""
    own, defaults = model.getOptions(), highspy.HighsOptions()
    known = [name for name in _native.HIGHS_OPTIONS if hasattr(own, name)]
    return [(name, getattr(own, name)) for name in known if getattr(own, name) != getattr(defaults, name)]
