"""Polynomials over column indices, for a solver whose interface has no algebra."""

import collections


class Polynomial:
    """`terms` has a coefficient for each sorted tuple of indices. A comparison gives a body and its sense against 0."""

    __array_ufunc__ = None

    def __init__(self, terms):
        self.terms = terms

    @classmethod
    def of(cls, index):
        return cls({(index,): 1.0})

    @property
    def index(self):
        ((index,),) = self.terms
        return index

    @property
    def constant(self):
        return self.terms.get((), 0.0)

    def part(self, degree):
        """A list for each factor, and one of the coefficients."""
        terms = [(*key, a) for key, a in self.terms.items() if len(key) == degree and a]
        return [[term[k] for term in terms] for k in range(degree + 1)]

    def __index__(self):
        return self.index

    def __add__(self, other):
        terms = collections.Counter(self.terms)
        terms.update(terms_of(other))
        return Polynomial(dict(terms))

    def __mul__(self, other):
        terms = collections.defaultdict(float)
        for first, a in self.terms.items():
            for second, b in terms_of(other).items():
                terms[tuple(sorted(first + second))] += a * b
        return Polynomial(dict(terms))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return -1 * self

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __le__(self, other):
        return self - other, "L"

    def __ge__(self, other):
        return self - other, "G"

    def __eq__(self, other):
        return self - other, "E"


def terms_of(value):
    return value.terms if isinstance(value, Polynomial) else {(): float(value)}
