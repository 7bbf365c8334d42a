"""States a CBF file in a PySCIPOpt model, as that has no reader for the format."""

import gzip
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyscipopt


def cones(lines: list[list[str]], members: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    rest = iter(members)
    return ((kind, list(itertools.islice(rest, int(size)))) for kind, size in lines[1:])


def add_cone(model: Any, kind: str, members: list[Any]) -> None:
    if kind in ("Q", "QR"):
        factors, own = len(kind), [model.addVar(lb=0 if k < len(kind) else None) for k in range(len(members))]
        for variable, member in zip(own, members, strict=True):
            model.addCons(variable == member)
        model.addCons(pyscipopt.quicksum(v * v for v in own[factors:]) <= factors * own[0] * own[factors - 1])
    elif kind != "F":
        for member in members:
            model.addCons({"L+": member >= 0, "L-": member <= 0, "L=": member == 0}[kind])


def read(model: Any, path: Path) -> None:
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    kept = "\n".join(line.strip() for line in text.splitlines() if not line.startswith("#"))
    blocks = ([line.split() for line in block.splitlines() if line] for block in kept.split("\n\n"))
    sections = {block[0][0]: block[1:] for block in blocks if block}
    integers = {int(line[0]) for line in sections.get("INT", [])[1:]}
    x = [model.addVar(vtype="I" if j in integers else "C", lb=None) for j in range(int(sections["VAR"][0][0]))]
    parts: list[list[Any]] = [[] for _ in range(int(sections["CON"][0][0]))]
    for row, column, a in sections.get("ACOORD", [])[1:]:
        parts[int(row)].append(float(a) * x[int(column)])
    for row, b in sections.get("BCOORD", [])[1:]:
        parts[int(row)].append(float(b))
    rows = [pyscipopt.quicksum(part) for part in parts]
    for kind, members in (*cones(sections["VAR"], x), *cones(sections["CON"], rows)):
        add_cone(model, kind, members)
    costs = pyscipopt.quicksum(float(a) * x[int(column)] for column, a in sections.get("OBJACOORD", [])[1:])
    constant = float(sections.get("OBJBCOORD", [["0"]])[0][0])
    model.setObjective(costs + constant, "minimize" if sections["OBJSENSE"][0][0] == "MIN" else "maximize")
