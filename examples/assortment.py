"""Chooses three coffees for a shelf, when two kinds of customer each buy by a logit model."""

import pandas as pd

import polarcut

# The last two columns hold each coffee's appeal, relative to buying nothing.
coffees = pd.DataFrame(
    {"price": [14, 11, 9, 6, 4], "gourmets": [0.9, 0.8, 0.4, 0.2, 0.1], "students": [0.02, 0.1, 0.3, 1.2, 2.5]},
    index=["single origin", "espresso", "filter", "house blend", "instant"],
)
problem = polarcut.Problem(coffees.index, "maximize")
for segment, share in {"gourmets": 0.3, "students": 0.7}.items():
    problem.add_objective(share * polarcut.ratio(coffees.price * coffees[segment], coffees[segment]))
problem.add_constraint(polarcut.linear([1] * len(coffees)), upper=3)

result = polarcut.solve(problem)
print(result.status, result.objective, list(coffees.index[result[coffees.index] > 0.5]))
