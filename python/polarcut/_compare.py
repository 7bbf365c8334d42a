"""A solver alone against the same solver with polarcut."""

import contextlib
import json
import math
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, as_completed
from typing import Any

from . import _native
from ._adapter import Linker
from ._errors import InputError
from ._hosts import Host, host_of

Run = dict[str, Any]
_Builder = Callable[[], Any]
#: The fields by which a logged run answers a planned one.
_IDENTITY = ("instance", "cuts", "seed", "settings", "solver")
_RESULT = ("status", "objective", "bound", "root_bound", "nodes", "cuts", "separation_seconds")


class Comparison:
    """It prints as tables, and shows plots too in a notebook. `runs` holds the lines of the run log."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs = runs
        self._text, self._html, disagreement = _native.report([json.dumps(run) for run in runs])
        if disagreement:
            warnings.warn(disagreement, stacklevel=3)
            self._text += f"Warning: {disagreement}\n"

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html


def compare(
    build_model: _Builder,
    *,
    with_polarcut: _Builder | None = None,
    seeds: int | Iterable[int] = 5,
    time_limit: float = 60.0,
    log: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    name: str | None = None,
    quiet: bool = False,
) -> Comparison:
    """Solves a fresh model from `build_model()` with and without polarcut, for each of the solver's random seeds.

    `with_polarcut()` may give another model for polarcut's runs, or a `Plugin` with declared functions.
    Runs are appended to `log`, and those that it holds are not repeated.
    """
    numbers = list(dict.fromkeys(map(int, seeds if isinstance(seeds, Iterable) else range(seeds))))
    if not numbers or not all(0 <= seed < 2 * 10**9 for seed in numbers):
        raise InputError("seeds is a positive count, or a list of numbers from 0 to 1,999,999,999")
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit must be positive and finite, not {time_limit}")
    builders = {"none": build_model, "all": with_polarcut or build_model}
    common, checksums = _describe(builders, name, float(time_limit))
    planned: list[Run] = [common | {"cuts": cuts, "seed": seed} for seed in numbers for cuts in builders]
    file = None if log is None else _native.RunLog(os.fspath(log))
    done = {_identity(run): run for run in map(json.loads, file.earlier if file else ())}
    jobs = [(builders[run["cuts"]], checksums[run["cuts"]], run) for run in planned if _identity(run) not in done]
    with contextlib.closing(_finished(jobs, executor)) as finished:
        for run in finished:
            done[_identity(run)] = run
            if file:
                file.append(json.dumps(run))
    comparison = Comparison([done[_identity(run)] for run in planned])
    if not quiet:
        print(comparison, end="")
    return comparison


def _identity(run: Run) -> str:
    return json.dumps([run.get(field) for field in _IDENTITY], sort_keys=True)


def _built(build: _Builder) -> tuple[Host, Any]:
    if not callable(build) or isinstance(build, type):
        raise InputError(f"expected a function that builds a fresh model, found {type(build).__name__}")
    made: Any = build()
    return (host_of(vars(made)["_model"]), made) if isinstance(made, Linker) else (host_of(made), None)


def _describe(builders: dict[str, _Builder], name: str | None, time_limit: float) -> tuple[Run, dict[str, int]]:
    """The fields that all runs share, and the checksum of each side's model."""
    (host, plugin), (other, _) = _built(builders["none"]), _built(builders["all"])
    if plugin is not None:
        raise InputError("build_model gives the model for the solver alone; pass the plugin's as with_polarcut")
    if (host.name, host.maximizes()) != (other.name, other.maximizes()):
        raise InputError("both models must be for the same solver, and have the same sense")
    checksums = {"none": host.checksum(), "all": other.checksum()}
    gap, threads = host.gap_and_threads()
    own_name = getattr(getattr(builders["none"], "func", builders["none"]), "__name__", "model").strip("<>")
    limits = {"time_limit": time_limit, "node_limit": None, "gap": float(gap), "threads": threads}
    return {
        "version": 1,
        "instance": {"name": name or own_name, "recipe": None, "checksum": sum(checksums.values()) % 2**32},
        "settings": {"backend": host.name, "driver": "auto", "paper_settings": False} | limits,
        "polarcut": _native.__version__,
        "solver": host.version(),
        "sense": "maximize" if host.maximizes() else "minimize",
        "trace": [],
    }, checksums


def _finished(jobs: list[tuple[_Builder, int, Run]], executor: Executor | None) -> Generator[Run, None, None]:
    """Each run as it ends. After a failure, those under way are still collected."""
    if executor is None:
        yield from (_measure(*job) for job in jobs)
        return
    futures, failure = [executor.submit(_measure, *job) for job in jobs], None
    try:
        for future in as_completed(futures):
            if not future.cancelled() and future.exception() is None:
                yield future.result()
            elif failure is None:
                failure = future
                for other in futures:
                    other.cancel()
    finally:
        for future in futures:
            future.cancel()
    if failure is not None:
        failure.result()


def _measure(build: _Builder, checksum: int, run: Run) -> Run:
    host, plugin = _built(build)
    if host.checksum() != checksum:
        raise InputError("the model differs from one call to the next; seed the random numbers that build it")
    host.prepare(run["seed"], run["settings"]["time_limit"])
    result: Run = {"root_bound": None, "cuts": {}, "separation_seconds": 0.0}
    start = time.perf_counter()
    if run["cuts"] == "none":
        result |= host.solve_alone()._asdict()
    else:
        found = host.adapter.optimize(host.model) if plugin is None else plugin.optimize()
        result |= {field: getattr(found, field) for field in _RESULT}
    result["seconds"] = time.perf_counter() - start
    if result["status"] == "interrupted":
        raise KeyboardInterrupt
    # Solvers write infinity as a large number.
    result |= {field: None for field in ("objective", "bound") if not abs(result[field] or 0) < 1e20}
    objective, bound = result["objective"], result["bound"]
    result["gap"] = abs(1 - bound / objective) if objective and bound is not None else None
    return run | {"result": result, "machine": _native.machine()}
