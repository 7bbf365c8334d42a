"""Seeded random functions, each with a formula that shares no code with the product."""

import math

import numpy as np

import polarcut

KINDS = 10


def random_function(random, kind, n, is_hard=False):
    w = 10 ** random.uniform(-9, 9, n) if is_hard else random.uniform(0, 10, n)
    signed = w * random.choice([-1, 1], n)
    if kind == 0:
        return polarcut.sqrt(w), lambda x: math.sqrt(w @ x)
    if kind == 1:
        exponent = random.choice([0.25, 1 / 3, 1.5, 2])
        return polarcut.power(w, exponent, offset=1), lambda x: (1 + w @ x) ** exponent
    if kind == 2:
        return polarcut.log(w, offset=0.5), lambda x: math.log(0.5 + w @ x)
    if kind == 3:
        small = 4 * signed / w.sum()
        return polarcut.exp(small), lambda x: math.exp(small @ x)
    if kind == 4:
        return polarcut.min(signed, 3), lambda x: min(3, signed @ x)
    if kind == 5:
        return polarcut.max(w), lambda x: max(w * x)
    if kind == 6:
        above = random.uniform(-5, 20, n)
        return polarcut.ratio(above, w, numerator_offset=2), lambda x: (2 + above @ x) / (1 + w @ x)
    if kind == 7:
        entries = [(i, j, signed[(i + j) % n]) for i in range(n) for j in range(i + 1) if random.random() < 0.6]
        return polarcut.quadratic(entries, n), lambda x: sum(q for i, j, q in entries if x[i] and x[j])
    if kind == 8:
        values = random.uniform(-5, 5, 2**n)
        return polarcut.table(values), lambda x: values[2 ** np.arange(n) @ x]

    def balance(x):
        return x.sum() * (n - x.sum()) + math.sqrt(w @ x)

    return polarcut.oracle(balance, n, curvature="submodular"), balance
