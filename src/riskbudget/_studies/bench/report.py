"""A timing run as text, CSV or JSON. Text tables are also valid Markdown."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from riskbudget._base.text import Table, duration, rounded
from riskbudget._studies.bench import machine, table3
from riskbudget._studies.bench.timing import Timing

_FIGURES = ("median", "spread", "passes", "iterations", "residual")

_VARIANT_HEADINGS = ("(1) bisection", "(2) accelerated", "(3) adaptive phi", "our defaults")


def as_text(
    rows: Sequence[Timing], universe: str, *, paper: bool, measure: str | None = None
) -> str:
    """`measure` is the title of the risk, where that is not volatility."""
    footnotes = list(dict.fromkeys(row.note for row in rows if row.note))
    compiling = sum(row.compile_seconds for row in rows)
    parts = [
        f"{machine.description()}\nUniverse: {universe}\nRisk: {measure or 'volatility'}\n"
        f"Compiling or loading kernels, not counted below: {duration(compiling)}",
        _table3(rows, footnotes)
        if paper
        else _timings(rows, footnotes, "returns" if measure else "covariance"),
        "\n".join(f"[{number}] {note}" for number, note in enumerate(footnotes, 1)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _mark(row: Timing, footnotes: list[str]) -> str:
    return f" [{footnotes.index(row.note) + 1}]" if row.note else ""


def _timings(rows: Sequence[Timing], footnotes: list[str], matrix: str) -> str:
    lines = []
    for row in rows:
        figures = [row.status, *[""] * (len(_FIGURES) - 1)]
        if row.median_seconds is not None:
            figures = [
                duration(row.median_seconds),
                "" if row.runs == 1 else f"{row.spread:.0%}",
                f"{row.passes:,.0f}",
                f"{row.iterations:,}",
                f"{row.residual:.0e}",
            ]
        lines.append([f"{row.assets:,}", row.mandate, row.method + _mark(row, footnotes), *figures])
    units = {row.assets: row.pass_seconds or 0.0 for row in rows}
    passes = "; ".join(f"{duration(unit)} at {n:,}" for n, unit in units.items())
    table = Table([("assets", "mandate", "method", *_FIGURES), *lines], names=3).markdown()
    return f"{table}\n\nA pass is one NumPy product with the {matrix}: {passes}."


def _table3(rows: Sequence[Timing], footnotes: list[str]) -> str:
    def cell(row: Timing) -> str:
        measured: str = row.status
        if row.median_seconds is not None:
            ratio = table3.relative(row, rows)
            measured = duration(row.median_seconds) if ratio is None else rounded(ratio)
        published = table3.published(row)
        return measured + _mark(row, footnotes) + (f" ({published})" if published else "")

    parts = [
        "Table 3: time relative to the quickest of columns (1) to (3). In brackets, the paper's"
        " figure for its five assets."
    ]
    for (assets, mandate), group in groupby(rows, lambda row: (row.assets, row.mandate)):
        problem = list(group)
        cells = {(row.method, row.variant): cell(row) for row in problem}
        lines = [
            [method, *(cells.get((method, variant), "") for variant in table3.VARIANTS)]
            for method in table3.PUBLISHED
        ]
        unit = table3.unit_seconds(problem)
        parts += [
            f"{assets:,} assets, {mandate}" + (f": 1 is {duration(unit)}" if unit else ""),
            Table([("method", *_VARIANT_HEADINGS), *lines]).markdown(),
        ]
    return "\n\n".join(parts)


def _records(rows: Sequence[Timing], paper: bool, measure: str | None) -> list[dict[str, Any]]:
    records = [asdict(row) | ({"risk": measure} if measure else {}) for row in rows]
    if paper:
        for row, record in zip(rows, records, strict=True):
            record.update(relative=table3.relative(row, rows), published=table3.published(row))
    return records


def as_csv(rows: Sequence[Timing], *, paper: bool, measure: str | None = None) -> str:
    records, text = _records(rows, paper, measure), io.StringIO()
    writer = csv.DictWriter(text, records[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def as_json(
    rows: Sequence[Timing], universe: str, *, paper: bool, measure: str | None = None
) -> str:
    run = {
        "machine": machine.machine(),
        "versions": machine.versions(),
        "universe": universe,
        "compile_seconds": sum(row.compile_seconds for row in rows),
        "rows": _records(rows, paper, measure),
    }
    return json.dumps(run, indent=2) + "\n"
