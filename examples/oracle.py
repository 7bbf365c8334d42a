"""Places three sensors where they tell most: the log-determinant of a covariance is submodular."""

import numpy as np

import polarcut

sites = np.random.default_rng(0).uniform(0, 1, (10, 2))
covariance = np.eye(10) + 4 * np.exp(-10 * ((sites[:, None] - sites) ** 2).sum(axis=2))


def information(chosen: np.ndarray) -> float:
    return float(np.linalg.slogdet(covariance[np.ix_(chosen, chosen)])[1])


problem = polarcut.Problem(10, "maximize")
problem.add_objective(polarcut.oracle(information, 10, curvature="submodular"))
problem.add_constraint(polarcut.linear(np.ones(10)), upper=3)

result = polarcut.solve(problem)
print(result.status, result.objective, [name for name, value in result.solution.items() if value])
