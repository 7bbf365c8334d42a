"""A mean-risk portfolio in highspy."""

import highspy
import numpy as np

import polarcut
from polarcut.highs import Plugin

returns, variances, prices = np.array([[62, 31, 27, 38, 21], [1444, 225, 121, 900, 36], [190, 95, 80, 110, 75]])
model = highspy.Highs()
x = model.addBinaries(5)
model.addConstr((prices * x).sum() <= 300)

plugin = Plugin(model)
risk = plugin.epigraph(polarcut.sqrt(variances), x)
model.setObjective(1.645 * risk - (returns * x).sum())
result = plugin.optimize()
print(result.status, result.objective, result[x])
