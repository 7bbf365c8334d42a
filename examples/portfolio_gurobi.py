"""A mean-risk portfolio in gurobipy, whose matrix calls need SciPy."""

import gurobipy as gp
import numpy as np

import polarcut
from polarcut.gurobi import Plugin

returns, variances, prices = np.array([[62, 31, 27, 38, 21], [1444, 225, 121, 900, 36], [190, 95, 80, 110, 75]])
model = gp.Model()
x = model.addMVar(5, vtype="B")
model.addConstr(prices @ x <= 300)

plugin = Plugin(model)
risk = plugin.epigraph(polarcut.sqrt(variances), x)
model.setObjective(1.645 * risk - returns @ x)
result = plugin.optimize()
print(result.status, result.objective, x.X)
