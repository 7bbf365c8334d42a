"""Seeded models of formulas, repeated blocks and quadratics, as a host's user states them, with every point's value."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from cases import KINDS, random_function
from formulas import Numbers, Recipe


def dot(weights, x):
    return sum(float(w) * v for w, v in zip(weights, x, strict=True) if w)


def language(host):
    """Gurobi takes an absolute value only as a constraint of its own."""
    if host.name == "cplex":
        return None
    if host.name == "xpress":
        return host.package
    if host.name == "scip":
        return SimpleNamespace(sqrt=host.package.sqrt, log=host.package.log, exp=host.package.exp, abs=abs)

    def size(expression):
        argument, own = host.variable(""), host.variable("")
        host.constrain(argument == expression)
        host.constrain(own == host.package.abs_(argument))
        return own

    functions = host.package.nlfunc
    return SimpleNamespace(sqrt=functions.sqrt, log=functions.log, exp=functions.exp, abs=size)


class Scenario:
    """Minimises costs·x plus multiples of some parts, under rows. A part may have a limit on the side of its cost."""

    def __init__(self, seed, declares, has_formulas=True, may_fix_factors=True):
        self.random = r = np.random.default_rng([seed, 1])
        self.seed, self.declares, self.parts = seed, declares, []
        self.ranges = [(0, 1)] * int(r.integers(2, 10))
        stated = ["formulas", "blocks"] * has_formulas + ["quadratics", "cones"]
        self.kind = r.choice(["functions", "blocks"] if declares else stated)
        getattr(self, self.kind)()
        self.points = np.array(list(itertools.product(*(range(low, high + 1) for low, high in self.ranges))))
        n = len(self.ranges)
        self.points = (
            self.points[self.points[:, 0] + self.points[:, 1] >= 1] if self.kind == "formulas" else self.points
        )
        self.table = np.array([[part.value(x) for part in self.parts] for x in self.points])
        self.is_symmetric = self.kind == "blocks" and r.random() < 0.4
        self.sign, self.unit = r.choice([1, -1]), r.choice([1, 1, 1, 0.01, 1e4])
        self.draw_costs()
        weights = self.repeated(r.integers(1, 30, n))
        least_side = 0 if may_fix_factors or self.kind != "quadratics" else weights.max()
        self.rows = [(weights, float(max(weights.sum() // 2, least_side)))] if r.random() < 0.8 else []
        self.rows += [(-np.eye(n)[:2].sum(axis=0), -1.0)] if self.kind == "formulas" else []
        for part, column in zip(self.parts, self.table.T, strict=True):
            # A limit is one of the values, or lies midway to the next. No other is near, so that no tolerance decides.
            values = np.unique(np.sign(part.cost) * column)
            steps = np.flatnonzero(np.diff(values) > 1e-3 * (1 + abs(values).max()))
            part.limit = None
            if len(steps) and r.random() < 0.35:
                part.limit = values[(k := r.choice(steps)) : k + r.integers(1, 3)].mean()
            part.is_equation, part.is_free = r.random() < 0.4, part.limit is not None and r.random() < 0.4

    def repeated(self, numbers):
        return np.resize(numbers[: self.width], len(numbers)) if self.is_symmetric else numbers

    def draw_costs(self):
        spread = np.ptp(self.table @ [part.cost for part in self.parts]) / len(self.ranges)
        self.costs = self.repeated((self.random.uniform(-3, 1, len(self.ranges)) * spread).round(2))

    def add(self, value, state, cost=None, is_exact=True):
        """`state` takes a host, x, and whether the part must not be too low. An exact one returns an expression."""
        cost = self.random.choice([-1, 1, 1, 2]) if cost is None else cost
        self.parts.append(SimpleNamespace(value=value, state=state, cost=float(cost), is_exact=is_exact))

    def add_formula(self, formula, cost=None):
        self.add(lambda x: formula(x.tolist(), Numbers), lambda host, x, _: formula(x, language(host)), cost)

    def add_function(self, function, value, places, cost=None):
        def state(host, x, is_above):
            return (host.plugin.epigraph if is_above else host.plugin.hypograph)(function, x[places])

        self.add(lambda x: value(x[places] > 0), state, cost, False)

    def functions(self):
        for kind in self.random.integers(KINDS, size=self.random.integers(1, 3)):
            self.add_function(*random_function(self.random, kind, len(self.ranges)), slice(None))

    def formulas(self):
        recipe = Recipe(self.seed, ("sqrt", "log", "exp", "abs"))
        self.ranges = recipe.ranges if self.random.random() < 0.5 else [(0, 1)] * len(recipe.ranges)
        for _ in range(self.random.integers(1, 3)):
            self.add_formula(recipe.term(self.random.integers(2)))

    def blocks(self):
        r = self.random
        self.width, count, cost = int(r.integers(2, 5)), int(r.integers(2, 4)), r.choice([-1, 1, 1])
        self.width = min(self.width, 9 // count)
        self.ranges, (a, b) = [(0, 1)] * (self.width * count), r.integers(1, 30, (2, self.width))
        function, value = random_function(r, r.integers(KINDS), self.width)
        formula = [
            lambda x, f: f.sqrt(dot(a, x)),
            lambda x, f: f.sqrt(dot(a, x) + 5 * f.sqrt(dot(b, x))),
            lambda x, f: 4 * f.log(1 + dot(a, x)),
            lambda x, f: 9 * dot(a, x) / (7 + dot(b, x)),
            lambda x, f: 0.02 * dot(a, x) * dot(b, x),
        ][r.integers(5)]
        for block in (slice(k * self.width, (k + 1) * self.width) for k in range(count)):
            if self.declares:
                self.add_function(function, value, block, cost)
            else:
                self.add_formula(lambda x, f, block=block: formula(x[block], f), cost)

    def quadratics(self):
        n = len(self.ranges)
        for _ in range(self.random.integers(1, 3)):
            low, high = [(-9, 10), (1, 10), (1, 2)][self.random.integers(3)]
            pairs = [pair for pair in itertools.combinations(range(n), 2) if self.random.random() < 0.7] or [(0, 1)]
            entries = [(*pair, int(self.random.integers(low, high)) or 1) for pair in pairs]
            self.add_formula(lambda x, _, entries=entries: sum(q * x[i] * x[j] for i, j, q in entries))

    def cones(self):
        r, n = self.random, len(self.ranges)
        for is_rotated in r.random(r.integers(1, 3)) < 0.4:
            weights, below = r.integers(1, 60, n) * (r.random(n) < r.choice([0.2, 1])), r.uniform(1, 5, n)
            weights[r.integers(n)] += 1

            def value(x, weights=weights, below=below, is_rotated=is_rotated):
                return weights @ x / (1 + below @ x) if is_rotated else math.sqrt(weights @ x)

            def state(host, x, _, weights=weights, below=below, is_rotated=is_rotated):
                level = other = host.variable("", 0)
                if is_rotated:
                    other, total = host.variable("", 0), 1 + dot(below, x)
                    host.constrain(other == total if weights.sum() % 2 else other <= total)
                host.constrain(dot(weights, [v * v for v in x]) <= level * other)
                return level

            self.add(value, state, r.choice([1, 2]), False)

    def values(self):
        """The minimised objective at each point, and infinity where it is no solution."""
        values = self.points @ self.costs + self.table @ [0 if part.is_free else part.cost for part in self.parts]
        for weights, side in self.rows:
            values[self.points @ weights > side] = math.inf
        for part, column in zip(self.parts, self.table.T, strict=True):
            values[np.sign(part.cost) * column > (math.inf if part.limit is None else part.limit)] = math.inf
        return self.unit * values

    def state(self, host):
        """Returns x, and what stands for each part."""
        x, levels = [host.variable(f"x{k}", *bounds, True) for k, bounds in enumerate(self.ranges)], []
        for weights, side in self.rows:
            host.constrain(dot(weights, x) <= side)
        for part in self.parts:
            level, side = part.state(host, x, part.cost > 0), math.copysign(1, part.cost)
            if part.is_exact:
                formula, level = level, host.variable("")
                is_equation = part.is_equation or (host.name == "gurobi" and self.kind != "quadratics")
                # CPLEX takes no quadratic equation.
                is_equation &= host.name != "cplex"
                host.constrain(level == formula if is_equation else side * formula <= side * level)
            if part.limit is not None:
                host.constrain(side * level <= float(part.limit))
            levels.append(level)
        self.aim(host, x, levels)
        return x, levels

    def aim(self, host, x, levels):
        costs = [*self.costs, *(0 if part.is_free else part.cost for part in self.parts)]
        host.aim(dot(self.sign * self.unit * np.array(costs), [*x, *levels]) + 0 * x[0], self.sign < 0)
