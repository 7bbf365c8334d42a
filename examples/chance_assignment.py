"""Assigns operations to theatres, so that each theatre ends within eight hours with probability 0.95."""

from statistics import NormalDist

import numpy as np

import polarcut

random = np.random.default_rng(0)
operations, theatres = range(12), range(3)
minutes, deviations = random.uniform(50, 140, 12), random.uniform(5, 40, 12)
costs = random.uniform(1, 9, (12, 3))

names = np.array([[f"operation {i} in theatre {k}" for k in theatres] for i in operations])
problem = polarcut.Problem(names.flat)
problem.add_objective(polarcut.linear(costs.flatten()))
for i in operations:
    problem.add_constraint(polarcut.linear([1, 1, 1]), names[i], lower=1, upper=1)
for k in theatres:
    day = polarcut.linear(minutes) + NormalDist().inv_cdf(0.95) * polarcut.sqrt(deviations**2)
    problem.add_constraint(day, names[:, k], upper=480)

result = polarcut.solve(problem)
print(result.status, result.objective, result[names].argmax(axis=1))
