"""Reads CVXPY's conic form: minimise ½·x′Px + c·x with b − Ax in a product of cones."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._cvxpy_powers import Affine, Power, Triple, combined, powers
from ._model import Body, Column, Graph, Model, StatedRow


class Reading:
    """CVXPY's columns come first in `model`."""

    def __init__(self, data: dict[str, Any], offset: float) -> None:
        matrix, sides, sizes, x = (-data["A"]).tocsr(), data["b"], data["dims"], data["param_prob"].x
        matrix.eliminate_zeros()
        starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        forms: list[Affine] = [
            (dict(zip(columns[first:last], values[first:last], strict=True)), float(side))
            for first, last, side in zip(starts, starts[1:], sides, strict=False)
        ]
        self._lower, self._upper = (
            np.full(x.size, default) if data[name] is None else np.array(data[name], dtype=float)
            for name, default in (("lower_bounds", -math.inf), ("upper_bounds", math.inf))
        )
        binaries, self._is_integer = [int(j[0]) for j in x.boolean_idx], np.zeros(x.size, dtype=bool)
        self._is_integer[binaries + [int(j[0]) for j in x.integer_idx]] = True
        self._lower[binaries] = np.maximum(self._lower[binaries], 0)
        self._upper[binaries] = np.minimum(self._upper[binaries], 1)
        self._added: list[Column] = []
        self._graph = Graph()
        self._formulas: list[tuple[str, float, int, float]] = []
        linear = sizes.zero + sizes.nonneg
        self._rows: list[StatedRow] = [
            (f"row {row}", 0.0, (constant, list(entries.items()), []), 0.0 if row < sizes.zero else math.inf)
            for row, (entries, constant) in enumerate(forms[:linear])
        ]
        ends = linear + np.cumsum([0, *sizes.soc, *[3] * (sizes.exp + len(sizes.p3d))])
        cones = [forms[first:last] for first, last in zip(ends, ends[1:], strict=False)]
        hessian = data["P"].tocoo() if "P" in data else None
        products = (
            []
            if hessian is None
            else list(zip(*(v.tolist() for v in (*hessian.coords, hessian.data / 2)), strict=True))
        )
        others = [form for k, cone in enumerate(cones) if len(cone) != 3 or k >= len(sizes.soc) for form in cone]
        # What could keep a column from rising, and what from falling.
        holds = np.stack([data["c"] > 0, data["c"] < 0])
        for form in (*forms[: sizes.zero], *others):
            holds[:, list(form[0])] = True
        for entries, _ in forms[sizes.zero : linear]:
            for column, a in entries.items():
                holds[int(a > 0), column] = True
        holds[:, [product[0] for product in products]] = True
        self.powers = self._add_cones(cones[: len(sizes.soc)], holds)
        kinds: list[tuple[str, float | None]] = [(f"exponential cone {k}", None) for k in range(sizes.exp)]
        kinds += [(f"power cone {k}", float(exponent)) for k, exponent in enumerate(sizes.p3d)]
        curved: list[tuple[str, float | None, list[Body]]] = [
            (*kind, [(constant, list(entries.items()), []) for entries, constant in cone])
            for kind, cone in zip(kinds, cones[len(sizes.soc) :], strict=True)
        ]

        names = _names(data["param_prob"])
        own = list(zip(names, self._lower.tolist(), self._upper.tolist(), self._is_integer.tolist(), strict=True))
        objective = (offset, [(j, a) for j, a in enumerate(data["c"].tolist()) if a], products)
        self.model = Model(
            own + self._added, False, objective, self._rows, self._graph.nodes, self._formulas, cones=curved
        )

    def _add_cones(self, cones: list[list[Affine]], holds: NDArray[np.bool_]) -> list[Power]:
        triples: dict[int, Triple] = {
            place: (cone[2], combined(cone[0], 1, cone[1]), combined(cone[0], -1, cone[1]))
            for place, cone in enumerate(cones)
            if len(cone) == 3
        }
        is_free = ~(holds.any(axis=0) | self._is_integer) & np.isinf(self._lower) & np.isinf(self._upper)
        found = [power for power in powers(triples, self._is_integer, is_free) if self._is_defined(power)]
        uses = np.bincount(
            [j for triple in triples.values() for form in triple for j in form[0]], minlength=len(is_free)
        )
        for power in found:
            # A column that nothing keeps from rising is never better off below 0.
            may_rise = not holds[0, power.column] and uses[power.column] == 1 and self._upper[power.column] >= 0
            self._add_power(power, power.is_nonnegative or may_rise)
        for place in sorted(set(range(len(cones))).difference(*(power.cones for power in found))):
            self._add_cone(f"cone {place}", cones[place][0], cones[place][1:])
        return found

    def _is_defined(self, power: Power) -> bool:
        entries, constant = power.base
        least = constant + sum(a * (self._lower if a > 0 else self._upper)[j] for j, a in entries.items())
        is_small = all(self._upper[j] - self._lower[j] <= 1 for j in entries)
        return is_small and bool(least > 0 or (least == 0 and power.exponent > 0) or power.exponent == 2)

    def _add_power(self, power: Power, is_nonnegative: bool) -> None:
        graph, name = self._graph, f"cone {power.cones[0]}"
        bound = graph.scaled(power.factor, graph.apply("^", self._node(power.base), graph.number(power.exponent)))
        for sign in (1,) if is_nonnegative else (1, -1):
            excess = graph.apply("-", graph.scaled(sign, graph.variable(power.column)), bound)
            self._formulas.append((name, 0.0, excess, math.inf) if power.is_above else (name, -math.inf, excess, 0.0))
        if is_nonnegative and not power.is_above:
            self._lower[power.column] = max(self._lower[power.column], 0)
        self._lower[power.inner] = self._upper[power.inner] = 0

    def _node(self, form: Affine) -> int:
        return self._graph.affine(form[0].items(), form[1])

    def _column(self, name: str, form: Affine, lower: float, is_new: bool = False) -> tuple[int, float]:
        """A column and the factor by which it gives the form."""
        entries = list(form[0].items())
        if not is_new and len(entries) == 1 and form[1] == 0 and (lower < 0 or entries[0][1] > 0):
            self._lower[entries[0][0]] = max(self._lower[entries[0][0]], lower)
            return entries[0]
        column = len(self._lower) + len(self._added)
        self._added.append((f"an entry of {name}", lower, math.inf, False))
        self._rows.append((name, 0.0, (form[1], [*entries, (column, -1.0)], []), 0.0))
        return column, 1.0

    def _add_cone(self, name: str, side: Affine, entries: list[Affine]) -> None:
        squares = [self._column(name, form, -math.inf) for form in entries if form[0]]
        constant = math.fsum(form[1] ** 2 for form in entries if not form[0])
        axis, slope = self._column(name, side, 0.0, is_new=any(column in side[0] for column, _ in squares))
        products = [(j, j, a * a) for j, a in squares] + [(axis, axis, -slope * slope)]
        self._rows.append((name, -math.inf, (constant, [], products), 0.0))


def _names(problem: Any) -> list[str]:
    """For each column, its variable's name and its place in that."""
    names = [""] * problem.x.size
    for variable in problem.variables:
        places = (index[::-1] for index in np.ndindex(*variable.shape[::-1]))
        for column, place in enumerate(places, problem.var_id_to_col[variable.id]):
            names[column] = variable.name() + (str(list(place)) if place else "")
    return names
