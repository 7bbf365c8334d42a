#!/usr/bin/env python3
"""Draws the two pictures of docs/cuts.md."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).parents[1] / "docs"
GREEN, ORANGE = "#009e73", "#d55e00"


def polar_cut(axes: Any) -> None:
    b = np.linspace(0, 1, 41)
    cone, cut = np.sqrt(9 + 16 * b**2), 3 + 2 * b
    axes.fill_between(b, cone, cut, color=ORANGE, alpha=0.15, linewidth=0, label="what the cut removes")
    axes.plot(b, cone, color=ORANGE, label="the cone, z ≥ √(9a² + 16b²)")
    axes.plot(b, cut, color=GREEN, label="the polar cut, z ≥ 3a + 2b")
    axes.plot([0, 1], [3, 5], "ko", label="the true values")
    axes.plot(0.5, 13**0.5, "x", color=ORANGE, markeredgewidth=2, label="the relaxation's point")
    axes.set(xlabel="b, with a = 1", ylabel="z")


def branching(axes: Any) -> None:
    t = np.linspace(0, 10, 61) ** 2
    axes.plot(t, np.sqrt(t), "k", label="the function, √t")
    axes.plot([0, 100], [0, 10], color=ORANGE, label="its secant before the branch")
    axes.plot([0, 25, 100], [0, 5, 10], color=GREEN, label="the secants of t ≤ 25 and t ≥ 25")
    axes.plot(25, 2.5, "x", color=ORANGE, markeredgewidth=2, label="the relaxation's point")
    axes.axvline(25, color="grey", linewidth=0.8, linestyle=":")
    axes.set(xlabel="t, the sum of the chosen variances", ylabel="z")


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "polarcut"})
    for name, draw in (("polar-cut", polar_cut), ("branching", branching)):
        figure, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
        draw(axes)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside right center", frameon=False)
        figure.savefig(DOCS / f"{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
