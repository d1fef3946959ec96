"""Draws budgets.png, the picture in the README and the first guide, beside this file."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import riskbudget as rb

names = ["Bonds", "Credit", "Equity", "Gold"]
entries = [[25, 20, -10, 10], [20, 64, 60, 10], [-10, 60, 324, 10], [10, 10, 10, 196]]
cov = pd.DataFrame(entries, names, names) / 1e4
result = rb.solve(cov)

figure, axes = plt.subplots(1, 3, figsize=(10, 2.1), sharey=True, layout="constrained")
rb.plot.risk(rb.decompose(cov, [0.25] * 4), ax=axes[0])
rb.plot.weights(result, ax=axes[1])
rb.plot.risk(result, ax=axes[2])
titles = ["Equal weights, unequal risk", "riskbudget's weights", "Their risk"]
for ax, title in zip(axes, titles, strict=True):
    ax.set_title(title, loc="left", fontweight="bold")
    ax.set_xlim(0, 0.7)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=150)
