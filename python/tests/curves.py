"""Seeded random models with curves of any sum, and their values on a grid.

A grid holds every whole point. Where variables are continuous, it gives solutions that an optimum must not miss.
"""

import math
from types import SimpleNamespace

import numpy as np

#: The functions of a modelling language on arrays. A point outside a domain gets no finite value.
ARRAYS = SimpleNamespace(
    sqrt=lambda t: ARRAYS.power(t, 0.5),
    log=np.log,
    exp=np.exp,
    power=lambda t, p: np.where((t > -1e-9) & (t < 1e-12), 0.0, t) ** p,
    entropy=lambda x, y: np.where(x == 0, np.where(y >= 0, 0.0, np.nan), np.where(x > 0, x * np.log(x / y), np.nan)),
)
STEPS = 41


def language(functions):
    def entropy(x, y):
        return x * functions.log(x / y)

    return SimpleNamespace(sqrt=functions.sqrt, log=functions.log, exp=functions.exp, power=pow, entropy=entropy)


def dot(weights, x):
    return sum(float(w) * v for w, v in zip(weights, x, strict=True) if w)


class Grid:
    """Variables as (lower, upper, is_integer), and linear rows as (weights, upper side)."""

    def __init__(self, seed, is_discrete):
        self.random = r = np.random.default_rng([seed, 27])
        if is_discrete:
            # Too many for a table.
            self.columns = [(0, 1, True)] * 15 + [(int(r.integers(-1, 1)), 2, True)]
        else:
            flows = [(float(r.choice([0, 0, 0, -2, 0.5])), float(r.choice([3, 5, 8])), False) for _ in range(2)]
            self.columns = [(0, 1, True)] * 3 + [(0, 4, True), *flows]
        axes = [np.arange(a, b + 1.0) if whole else np.linspace(a, b, STEPS) for a, b, whole in self.columns]
        self.points = [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]
        weights, unit = r.integers(0, 6, len(axes)), np.eye(len(axes))
        self.rows = [(weights + unit[0], float(np.median(dot(weights + unit[0], self.points))))]
        self.rows += [(-unit[0] - unit[1], -1.0)] * int(r.random() < 0.4)
        for flow in (4, 5) * (not is_discrete):
            if self.columns[flow][0] == 0 and r.random() < 0.5:
                self.rows.append((unit[flow] - self.columns[flow][1] * unit[2], 0.0))

    def weights(self, low=-4):
        weights = self.random.integers(low, 6, len(self.columns)) * 1.0
        is_short = len(weights) < 15 and self.random.random() < 0.5
        weights *= self.random.random(len(weights)) < (0.1 if is_short else 0.8 if len(weights) < 15 else 1)
        weights[-int(self.random.integers(1, 3))] = self.random.integers(1, 4)
        return weights * self.random.choice([1, 0.375])

    def sum_from(self, least):
        """Weights and an offset, at which the sum is at least `least`."""
        weights = self.weights(self.random.choice([-4, 0]))
        return weights, least - float(dot(weights, self.points).min())

    def meets_rows(self, x, tolerance=0.0):
        return np.all([dot(weights, x) <= side + tolerance for weights, side in self.rows], axis=0)


class Formulas(Grid):
    """Minimises a formula under the rows and one more formula."""

    KINDS = ("power", "whole", "log", "exp", "entropy", "mean", "softplus", "nested", "switched", "chances", "inverse")

    def __init__(self, seed, is_discrete):
        super().__init__(seed, is_discrete)
        r, self.kinds = self.random, []
        self.objective = self.quotient() if r.random() < 0.15 else self.sum(r.integers(1, 4))
        self.row = self.quotient() if r.random() < 0.1 else self.sum(r.integers(0, 2))
        self.spelling, self.sign = r.integers(3), int(r.choice([1, -1]))
        values = self.values(self.row, self.points)
        self.limit = float(np.median(values[np.isfinite(values)])) + 0.00123

    @staticmethod
    def values(formula, x):
        with np.errstate(all="ignore"):
            return formula(x, ARRAYS)

    def best_on_grid(self):
        objective, row = self.values(self.objective, self.points), self.values(self.row, self.points)
        is_solution = self.meets_rows(self.points) & np.isfinite(objective) & np.isfinite(row) & (row <= self.limit)
        return objective[is_solution].min(initial=math.inf)

    def affine(self, least=None):
        weights, offset = (self.weights(), 1.0) if least is None else self.sum_from(least)
        return lambda x: offset + dot(weights, x)

    def quotient(self):
        r, gain = self.random, self.affine(-1.0)
        loadings, own = [self.weights() for _ in range(2)], r.integers(1, 9, len(self.columns))
        floor, exponent = float(len(own) < 15 or self.columns[-1][0] < 0), float(r.choice([0.5, 0.5, 1]))
        self.kinds.append("quotient")

        def variance(x):
            return floor + sum(dot(row, x) ** 2 for row in loadings) + dot(own, [v * v for v in x])

        return lambda x, _: -gain(x) / variance(x) ** exponent

    def term(self, sign):
        """It is bounded below when it is multiplied by `sign`."""
        r = self.random
        kind, exponent = r.choice(self.KINDS), float(r.choice([0.3, 0.5, 0.7, 1.5, 2.5, -0.5, -1, -2]))
        has_safe_pole = sign > 0 if kind in ("power", "inverse") else sign < 0
        is_whole = all(column[2] for column in self.columns)
        cut = self.affine(float(r.choice([0.5, 0, -1.5])) if has_safe_pole or is_whole else 0.5)
        root, positive, signed = self.affine(float(r.choice([0, 0, -1.5]))), self.affine(0.5), self.affine()
        chances, whole = r.choice([0, 0.1, 0.3, 0.6, 1], len(self.columns)), int(r.integers(2, 6))
        chances[:3] = r.uniform(0.1, 0.9, 3).round(2)
        binaries = [k for k, column in enumerate(self.columns) if column == (0, 1, True) and chances[k]]
        self.kinds.append(f"{sign:+} {kind} {exponent} {whole}")
        if kind in ("entropy", "mean") and (sign > 0) == (kind == "mean"):
            return lambda x, f: 0.2 * f.entropy(root(x), 2.0)
        base = root if exponent > 0 else positive if exponent.is_integer() else cut
        return {
            "power": lambda x, f: f.power(base(x), exponent) * (0.1 if exponent > 1 else 3),
            "whole": lambda x, f: (0.15 * signed(x)) ** (whole if len(x) < 15 else 2 * (whole // 2)),
            "log": lambda x, f: 4 * f.log(cut(x)),
            "exp": lambda x, f: f.exp(0.15 * signed(x)),
            "entropy": lambda x, f: 0.3 * f.entropy(root(x), positive(x)),
            "mean": lambda x, f: f.power(root(x), 0.4) * positive(x) ** (0.6 if whole % 2 else 0.3),
            "softplus": lambda x, f: f.log(1 + f.exp(0.3 * signed(x))),
            "nested": lambda x, f: 3 * f.log(1 + f.sqrt(root(x))),
            "switched": lambda x, f: 2 * x[0] * positive(x) ** 0.6,
            "chances": lambda x, f: 20 * math.prod(1 - float(chances[k]) * x[k] for k in binaries),
            "inverse": lambda x, f: 9 / positive(x),
        }[kind]

    def sum(self, count):
        line, scales = self.affine(), self.random.choice([-3, -1, 1, 2], count).tolist()
        terms = [self.term(np.sign(scale)) for scale in scales]
        return lambda x, f: 0.5 * line(x) + sum(scale * term(x, f) for scale, term in zip(scales, terms, strict=True))

    def check(self, value, x):
        """The value is that of the point, which is a solution, and none on the grid is better."""
        best, x = self.best_on_grid(), np.array(x, dtype=float)
        # A sum that should be 0 may be a little beside it, where roots are steep.
        near = x[:, None] + np.hstack([np.zeros((len(x), 1)), 1e-6 * self.random.uniform(-1, 1, (len(x), 200))])
        objective, row = self.values(self.objective, near), self.values(self.row, near)
        noise = 2e-5 * max(abs(value), 1)
        assert self.meets_rows(x, 1e-5) and np.nanmin(row) <= self.limit + 1e-4, "it is no solution"
        assert np.nanmin(objective) - noise <= value <= np.nanmax(objective) + noise, f"{value} is not its value"
        assert value <= best + noise, f"{value} misses {best}"
