"""A timing run as text, CSV or JSON. Text tables are also valid Markdown."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from riskbudget._base.text import duration, rounded
from riskbudget._studies.bench import machine, table3
from riskbudget._studies.bench.timing import Row

_FIGURES = ("median", "spread", "passes", "iterations", "residual")

_VARIANT_HEADINGS = ("(1) bisection", "(2) accelerated", "(3) adaptive phi", "our defaults")


def markdown(headings: Sequence[str], lines: Sequence[Sequence[str]], names: int) -> str:
    """An aligned table. The first `names` columns are set left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(headings, *lines, strict=True)]
    rule = ["-" * (width - 1) + ("-" if i < names else ":") for i, width in enumerate(widths)]

    def aligned(cells: Sequence[str]) -> str:
        padded = (f"{cell:{'<' if i < names else '>'}{widths[i]}}" for i, cell in enumerate(cells))
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(aligned, (headings, rule, *lines)))


def as_text(rows: Sequence[Row], universe: str, *, paper: bool) -> str:
    notes = list(dict.fromkeys(row.note for row in rows if row.note))
    compiling = sum(row.compile_seconds for row in rows)
    parts = [
        f"{machine.description()}\nUniverse: {universe}\n"
        f"Compiling or loading kernels, not counted below: {duration(compiling)}",
        _table3(rows, notes) if paper else _timings(rows, notes),
        "\n".join(f"[{number}] {note}" for number, note in enumerate(notes, 1)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _mark(row: Row, notes: list[str]) -> str:
    return f" [{notes.index(row.note) + 1}]" if row.note else ""


def _timings(rows: Sequence[Row], notes: list[str]) -> str:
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
        lines.append([f"{row.assets:,}", row.mandate, row.method + _mark(row, notes), *figures])
    units = {row.assets: row.pass_seconds or 0.0 for row in rows}
    passes = "; ".join(f"{duration(unit)} at {n:,}" for n, unit in units.items())
    table = markdown(("assets", "mandate", "method", *_FIGURES), lines, 3)
    return f"{table}\n\nA pass is one NumPy product with the covariance: {passes}."


def _table3(rows: Sequence[Row], notes: list[str]) -> str:
    def cell(row: Row) -> str:
        measured = row.status
        if row.median_seconds is not None:
            ratio = table3.relative(row, rows)
            measured = duration(row.median_seconds) if ratio is None else rounded(ratio)
        published = table3.published(row)
        return measured + _mark(row, notes) + (f" ({published})" if published else "")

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
            markdown(("method", *_VARIANT_HEADINGS), lines, 1),
        ]
    return "\n\n".join(parts)


def _records(rows: Sequence[Row], paper: bool) -> list[dict[str, Any]]:
    records = [asdict(row) for row in rows]
    if paper:
        for row, record in zip(rows, records, strict=True):
            record.update(relative=table3.relative(row, rows), published=table3.published(row))
    return records


def as_csv(rows: Sequence[Row], *, paper: bool) -> str:
    records, text = _records(rows, paper), io.StringIO()
    writer = csv.DictWriter(text, records[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def as_json(rows: Sequence[Row], universe: str, *, paper: bool) -> str:
    run = {
        "machine": machine.machine(),
        "versions": machine.versions(),
        "universe": universe,
        "compile_seconds": sum(row.compile_seconds for row in rows),
        "rows": _records(rows, paper),
    }
    return json.dumps(run, indent=2) + "\n"
