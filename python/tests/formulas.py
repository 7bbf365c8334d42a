"""Seeded random models in formulas, which any modelling language can state, and their optima by enumeration."""

import itertools
import math
import operator

import numpy as np


class Numbers:
    """The functions of a modelling language, on plain numbers."""

    sqrt, log, exp, sin, abs, min, max = math.sqrt, math.log, math.exp, math.sin, abs, min, max


class Recipe:
    """Five binaries and a small integer, or many binaries, at which a table cannot stand in for a term."""

    def __init__(self, seed, functions=("sqrt", "log", "exp", "sin", "abs"), is_large=False):
        self.random, self.functions, self.is_large = np.random.default_rng(seed), functions, is_large
        self.ranges = [(0, 1)] * 15 if is_large else [(0, 1)] * 5 + [(int(self.random.integers(-2, 1)), 2)]
        self.objective, self.row = self.sum(self.random.integers(1, 4)), self.sum(self.random.integers(0, 2))
        self.maximizes, self.spelling = self.random.random() < 0.5, self.random.integers(3)
        points = list(itertools.product(*(range(low, high + 1) for low, high in self.ranges)))
        points = [points[k] for k in self.random.choice(len(points), 40)]
        # The first two binaries are never both 0, and some terms are undefined where they are.
        self.limit = float(np.median([self.row(x, Numbers) for x in points if x[0] + x[1]])) + 1e-3

    def optimum(self):
        points = itertools.product(*(range(low, high + 1) for low, high in self.ranges))
        values = [self.objective(x, Numbers) for x in points if x[0] + x[1] and self.row(x, Numbers) <= self.limit]
        return max(values) if self.maximizes else min(values)

    def affine(self, low=-4, high=6, least=None):
        weights = self.random.integers(low, high, len(self.ranges)) * (self.random.random(len(self.ranges)) < 0.8)
        weights[:2] = self.random.integers(1, 5, 2)
        weights = (weights * self.random.choice([1, 0.37])).tolist()
        lowest = sum(min(w * a, w * b) for w, (a, b) in zip(weights, self.ranges, strict=True))
        offset = float(self.random.integers(-5, 5)) if least is None else least - lowest
        return lambda x, _: offset + sum(w * v for w, v in zip(weights, x, strict=True) if w)

    def positive(self, depth):
        if depth and self.random.random() < 0.4:
            inner = self.term(depth - 1)
            return lambda x, f: 1 + inner(x, f) ** 2
        return self.affine(0, 6, 0.0) if self.random.random() < 0.3 else self.affine(least=0.5)

    def term(self, depth):
        pick = self.random.choice([*self.functions, "power", "signed", "ratio", "product", "monomial"])
        a, b, base = self.affine(), self.affine(), self.positive(depth)
        if depth and self.random.random() < 0.4:
            a = self.term(depth - 1)
        exponent, whole = float(self.random.choice([0.3, 1.5, -0.5, -1, 2])), int(self.random.integers(2, 5))
        members = self.random.choice(len(self.ranges), self.random.integers(2, 6)).tolist()
        return {
            "sqrt": lambda x, f: f.sqrt(base(x, f)),
            "log": lambda x, f: f.log(base(x, f)),
            "exp": lambda x, f: f.exp(0.1 * b(x, f)),
            "sin": lambda x, f: f.sin(a(x, f)),
            "abs": lambda x, f: f.abs(a(x, f)),
            "min": lambda x, f: f.min(a(x, f), b(x, f)),
            "max": lambda x, f: f.max(a(x, f), b(x, f), 2.0),
            "power": lambda x, f: base(x, f) ** exponent,
            "signed": lambda x, f: (0.2 * b(x, f)) ** (2 * (whole // 2) if self.is_large else whole),
            "ratio": lambda x, f: a(x, f) / base(x, f),
            "product": lambda x, f: 0.2 * a(x, f) * b(x, f),
            "monomial": lambda x, f: 3 * math.prod(x[k] for k in members),
        }[pick]

    def sum(self, count):
        parts = [self.affine(), *(self.term(0 if self.is_large else 2) for _ in range(count))]
        scales = [0.5, *self.random.choice([-3, -1, 1, 2], count).tolist()]
        return lambda x, f: sum(map(operator.mul, scales, (part(x, f) for part in parts)))
