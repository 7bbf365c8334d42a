"""What `compare` needs of each solver: to seed and limit a model, to tell it from others, and to solve it alone."""

import importlib
import re
import tempfile
import zlib
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from ._errors import InputError


class Ended(NamedTuple):
    status: str
    objective: float | None
    bound: float | None
    nodes: int


class Host(ABC):
    #: Of polarcut's module, and of the backend in a run log.
    name: str

    def __init__(self, model: Any) -> None:
        self.model = model

    @property
    def adapter(self) -> Any:
        return importlib.import_module(f"polarcut.{self.name}")

    @abstractmethod
    def version(self) -> str: ...

    @abstractmethod
    def maximizes(self) -> bool: ...

    @abstractmethod
    def gap_and_threads(self) -> tuple[float, int]: ...

    @abstractmethod
    def checksum(self) -> int: ...

    @abstractmethod
    def prepare(self, seed: int, time_limit: float) -> None: ...

    @abstractmethod
    def solve_alone(self) -> Ended: ...


def _checksum_of_words(write: Any, name: str) -> int:
    """Their order does not count, as it can follow addresses in memory."""
    with tempfile.TemporaryDirectory() as folder:
        write(str(Path(folder, name)))
        # Xpress writes the time into a comment.
        lines = [line for line in Path(folder, name).read_bytes().splitlines() if not line.startswith(b"*")]
    return sum(zlib.crc32(b" ".join(sorted(re.findall(rb"[\w.]+|[-=]", line)))) for line in lines) % 2**32


class _Gurobi(Host):
    name = "gurobi"

    def version(self) -> str:
        return "Gurobi " + ".".join(map(str, self.adapter.gp.gurobi.version()))

    def maximizes(self) -> bool:
        self.model.update()
        return bool(self.model.ModelSense < 0)

    def gap_and_threads(self) -> tuple[float, int]:
        return self.model.Params.MIPGap, max(self.model.Params.Threads, 0)

    def checksum(self) -> int:
        self.model.update()
        return int(self.model.Fingerprint) % 2**32

    def prepare(self, seed: int, time_limit: float) -> None:
        self.model.Params.OutputFlag, self.model.Params.Seed, self.model.Params.TimeLimit = 0, seed, time_limit

    def solve_alone(self) -> Ended:
        model = self.model
        model.optimize()
        status = self.adapter._STATUSES.get(model.Status, "interrupted")
        if model.Status == self.adapter.GRB.INF_OR_UNBD:
            raise InputError("the model is infeasible or unbounded; set DualReductions to 0 to learn which")
        objective = model.ObjVal if model.SolCount else None
        return Ended(status, objective, getattr(model, "ObjBound", None), int(model.NodeCount))


class _Scip(Host):
    name = "scip"

    def version(self) -> str:
        return f"SCIP {self.model.version()}"

    def maximizes(self) -> bool:
        return bool(self.model.getObjectiveSense() == "maximize")

    def gap_and_threads(self) -> tuple[float, int]:
        return self.model.getParam("limits/gap"), 1

    def checksum(self) -> int:
        return _checksum_of_words(lambda path: self.model.writeProblem(path, verbose=False), "model.cip")

    def prepare(self, seed: int, time_limit: float) -> None:
        self.model.hideOutput()
        self.model.setParams({"randomization/randomseedshift": seed, "limits/time": time_limit})

    def solve_alone(self) -> Ended:
        model = self.model
        model.optimize()
        if model.getStatus() == "inforunbd":
            raise InputError("the model is infeasible or unbounded; turn presolving off to learn which")
        status = self.adapter._STATUSES.get(model.getStatus(), "interrupted")
        objective = model.getPrimalbound() if model.getNSols() else None
        return Ended(status, objective, model.getDualbound(), model.getNTotalNodes())


class _Highs(Host):
    name = "highs"
    _STATUSES = {
        "kOptimal": "optimal",
        "kInfeasible": "infeasible",
        "kUnbounded": "unbounded",
        "kTimeLimit": "time_limit",
        "kIterationLimit": "work_limit",
        "kSolutionLimit": "solution_limit",
        "kObjectiveBound": "cutoff",
        "kObjectiveTarget": "objective_limit",
        "kMemoryLimit": "memory_limit",
        "kInterrupt": "interrupted",
    }

    def version(self) -> str:
        return f"HiGHS {self.model.version()}"

    def maximizes(self) -> bool:
        return bool(self.model.getLp().sense_.name == "kMaximize")

    def gap_and_threads(self) -> tuple[float, int]:
        options = self.model.getOptions()
        return options.mip_rel_gap, options.threads

    def checksum(self) -> int:
        self.model.silent()
        return _checksum_of_words(self.model.writeModel, "model.mps")

    def prepare(self, seed: int, time_limit: float) -> None:
        for name, value in {"output_flag": False, "random_seed": seed, "time_limit": time_limit}.items():
            self.model.setOptionValue(name, value)

    def solve_alone(self) -> Ended:
        self.model.run()
        status, info = self.model.getModelStatus(), self.model.getInfo()
        if status.name not in self._STATUSES:
            raise InputError(
                f"HiGHS alone ends with the status {status.name[1:]}. If that is for a quadratic objective over "
                "integers, let build_model give a linear formulation, and pass this one as with_polarcut"
            )
        objective = info.objective_function_value if info.primal_solution_status == 2 else None
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else objective if status.name == "kOptimal" else None
        return Ended(self._STATUSES[status.name], objective, bound, max(info.mip_node_count, 0))


class _Cplex(Host):
    name = "cplex"

    @property
    def engine(self) -> Any:
        return self.adapter.editor_of(self.model).engine

    def version(self) -> str:
        return f"CPLEX {self.engine.get_version()}"

    def maximizes(self) -> bool:
        return bool(self.engine.objective.get_sense() < 0)

    def gap_and_threads(self) -> tuple[float, int]:
        return self.model.parameters.mip.tolerances.mipgap.get(), self.model.parameters.threads.get()

    def checksum(self) -> int:
        self._silence()
        return _checksum_of_words(self.engine.write, "model.mps")

    def _silence(self) -> None:
        for stream in ("log", "results", "warning"):
            getattr(self.engine, f"set_{stream}_stream")(None)

    def prepare(self, seed: int, time_limit: float) -> None:
        self._silence()
        self.model.parameters.randomseed.set(seed)
        self.model.parameters.timelimit.set(time_limit)

    def solve_alone(self) -> Ended:
        self.model.solve()
        status, objective, _, bound, nodes = self.adapter.ended(self.engine)
        return Ended(status, objective, bound, nodes)


class _Xpress(Host):
    name = "xpress"

    def version(self) -> str:
        return f"Xpress {self.adapter.xp.__version__}"

    def maximizes(self) -> bool:
        return bool(self.model.attributes.objsense < 0)

    def gap_and_threads(self) -> tuple[float, int]:
        return self.model.controls.miprelstop, max(self.model.controls.threads, 0)

    def checksum(self) -> int:
        self.model.controls.outputlog = 0
        return _checksum_of_words(self.model.writeProb, "model.mps")

    def prepare(self, seed: int, time_limit: float) -> None:
        self.model.setControl({"outputlog": 0, "randomseed": seed, "timelimit": time_limit})

    def solve_alone(self) -> Ended:
        self.model.optimize()
        status, objective, _, bound, nodes = self.adapter.ended(self.model)
        return Ended(status, objective, bound, nodes)


#: By the package and the class of a model.
_HOSTS: dict[tuple[str, str], type[Host]] = {
    ("gurobipy", "Model"): _Gurobi,
    ("pyscipopt", "Model"): _Scip,
    ("highspy", "Highs"): _Highs,
    ("cplex", "Cplex"): _Cplex,
    ("docplex", "Model"): _Cplex,
    ("xpress", "problem"): _Xpress,
}


def host_of(model: Any) -> Host:
    for kind in type(model).__mro__:
        if host := _HOSTS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return host(model)
    packages = "gurobipy, PySCIPOpt, highspy, cplex, docplex or xpress"
    raise InputError(f"expected a model of {packages}, found {type(model).__name__}")
