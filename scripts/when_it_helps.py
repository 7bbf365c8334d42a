#!/usr/bin/env python3
"""Times SCIP alone, with polarcut as a plain callback, and with polarcut's own search too, on generated models.

With --without, it times the plain callback with each of those switches off instead.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import pyscipopt
from user_models import MODELS

import polarcut

GAP = 1e-4
#: The value of `own_search` in each column.
SETTINGS = {"SCIP alone": None, "plain callback": False, "with the own search": True}


class Run(NamedTuple):
    seconds: float
    is_proven: bool
    #: The solution's value and the bound, as in a minimisation.
    objective: float
    bound: float


def solve(name: str, seed: int, own_search: bool | None, limit: float, without: str | None = None) -> Run:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    MODELS[name](model, np.random.default_rng(seed))
    start, sign = time.process_time(), 1 if model.getObjectiveSense() == "minimize" else -1
    if own_search is None:
        model.optimize()
        is_proven = model.getStatus() in ("optimal", "gaplimit")
    else:
        parameters = {without: False} if without else None
        is_proven = polarcut.scip.optimize(model, own_search=own_search, parameters=parameters).status == "optimal"
    seconds = time.process_time() - start if is_proven else limit
    return Run(seconds, is_proven, sign * model.getPrimalbound(), sign * model.getDualbound())


def mean_seconds(name: str, columns: list[list[Run]]) -> list[float]:
    """Each column has a run for each seed."""
    for runs in zip(*columns, strict=True):
        best = min(run.objective for run in runs)
        if any((run.objective if run.is_proven else run.bound) > best + 2 * GAP * abs(best) for run in runs):
            raise SystemExit(f"{name}: the runs contradict each other: {runs}")
    return [geometric_mean(run.seconds for run in runs) for runs in columns]


def slowdowns(name: str, seeds: int, limit: float, switches: list[str]) -> list[float]:
    """The time without each switch, over the default's. Empty unless the default proves every seed."""
    default = [solve(name, seed, False, limit) for seed in range(seeds)]
    if not all(run.is_proven for run in default):
        return []
    columns = [[solve(name, seed, False, limit, switch) for seed in range(seeds)] for switch in switches]
    usual, *others = mean_seconds(name, [default, *columns])
    return [other / usual for other in others]


def print_switches(switches: list[str], by_model: dict[str, list[float]]) -> None:
    print(f"{len(by_model)} models\n\n| switch | time without it | at most | on |\n|---|--:|--:|---|")
    for place, switch in enumerate(switches):
        ratios = [(own[place], name) for name, own in by_model.items()]
        most, name = max(ratios)
        print(f"| `{switch}` | {geometric_mean(ratio for ratio, _ in ratios):.2f} | {most:.1f} | {name} |")


def row(name: str, seeds: int, limit: float) -> str:
    columns = [[solve(name, seed, setting, limit) for seed in range(seeds)] for setting in SETTINGS.values()]
    means = mean_seconds(name, columns)
    cells = [f"{mean:.2g} ({sum(run.is_proven for run in runs)})" for mean, runs in zip(means, columns, strict=True)]
    gains = [f"{gain:.0f}" if gain >= 10 else f"{gain:.1f}" for gain in (means[0] / mean for mean in means[1:])]
    return f"| {' | '.join([name, *cells, *gains])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="only the models whose name holds one of these")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--without", nargs="+", metavar="SWITCH")
    given = parser.parse_args()
    names = [name for name in MODELS if any(word in name for word in given.words)]
    with ProcessPoolExecutor(given.jobs) as pool:
        if given.without:
            measure = partial(slowdowns, seeds=given.seeds, limit=given.time_limit, switches=given.without)
            measured = zip(names, pool.map(measure, names), strict=True)
            return print_switches(given.without, {name: ratios for name, ratios in measured if ratios})
        print(f"| model | {' | '.join(SETTINGS)} | gain, callback | gain, both |\n|---{'|--:' * 5}|")
        for line in pool.map(partial(row, seeds=given.seeds, limit=given.time_limit), names):
            print(line, flush=True)


if __name__ == "__main__":
    main()
