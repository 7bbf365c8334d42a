#!/usr/bin/env python3
"""Runs the snippets of docs/study.md, and draws its two pictures."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).parents[1] / "docs"
#: In km: within this, a sensor has its full chance.
REACH = 1.1


def draw_map(study: dict[str, Any]) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained", sharey=True)
    for panel, name in zip(panels, ["greedy", "proven"], strict=True):
        chosen = study[name] > 0.5
        detected = 1 - (1 - study["chances"][:, chosen]).prod(axis=1)
        homes = panel.scatter(*study["homes"].T, c=detected, s=7, cmap="plasma_r", vmin=-0.15, vmax=1)
        panel.scatter(*study["sites"][chosen].T, marker="^", s=70, c="white", edgecolors="black")
        for site in study["sites"][chosen]:
            panel.add_patch(plt.Circle(site, REACH, fill=False, color="grey", linewidth=0.7))
        panel.set(title=f"{name}: {detected.sum():.0f} homes", aspect=1, xlim=(0, 10), ylim=(0, 10), xlabel="km")
    figure.colorbar(homes, label="chance of detection", boundaries=np.linspace(0, 1, 51), ticks=[0, 0.5, 1])
    figure.savefig(DOCS / "study-map.png", dpi=100)


def trace(study: dict[str, Any]) -> Any:
    """The solution and the bound over time, from a run log."""
    count = {"upper": study["greedy"].sum(), "terms": [{"kind": "linear", "weights": [1] * len(study["sites"])}]}
    term = {"kind": "coverage", "matrix": study["chances"].tolist()}
    problem = {"binaries": len(study["sites"]), "sense": "maximize", "objective": [term], "constraints": [count]}
    with tempfile.TemporaryDirectory() as folder:
        file, log = Path(folder) / "sensors.json", Path(folder) / "runs.jsonl"
        file.write_text(json.dumps(problem))
        command = [sys.executable, "-m", "polarcut", "bench", str(file), "--cuts", "all", "--output", str(log)]
        subprocess.run(command, check=True)
        return json.loads(log.read_text())["trace"]


def draw_gap(study: dict[str, Any]) -> None:
    figure, panel = plt.subplots(figsize=(6.5, 3), layout="constrained")
    steps, greedy = trace(study), study["protected"](study["greedy"])
    for field, label, colour in [("bound", "bound", "#0072b2"), ("objective", "best solution", "#009e73")]:
        known = [(step["seconds"], step[field]) for step in steps if step[field] is not None]
        panel.step(*zip(*known, strict=True), where="post", label=label, color=colour, linewidth=2)
    panel.axhline(greedy, color="#d55e00", linestyle="--", label="greedy")
    panel.set(xscale="log", xlabel="seconds", ylabel="homes protected")
    panel.legend(frameon=False)
    figure.savefig(DOCS / "study-gap.png", dpi=100)


def main() -> None:
    study: dict[str, Any] = {}
    for snippet in re.findall(r"^```python\n(.*?)^```", (DOCS / "study.md").read_text(), re.M | re.S):
        exec(snippet, study)
    draw_map(study)
    draw_gap(study)


if __name__ == "__main__":
    main()
