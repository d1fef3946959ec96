"""`riskbudget bench`: timing runs on generated universes, or on the user's own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import click
import numpy as np
from click.core import ParameterSource

from riskbudget._base.types import METHODS, Method
from riskbudget._cli import files
from riskbudget._cli.console import note, progress
from riskbudget._cli.inputs import load, load_history
from riskbudget._cli.outputs import check_destinations, save, show
from riskbudget._cli.settings import Settings, flag, read_settings
from riskbudget._inputs.estimators import estimate
from riskbudget._problem.problem import read_problem
from riskbudget._studies.bench import chart, machine, report, table3, timing, universes
from riskbudget._studies.generated import Universe, generated_universe, mandates

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SIZES = (100, 1000, 3000)

# The paper says that the choice of algorithm matters from a hundred assets up.
_PAPER_SIZES = (100,)

_MANDATES = tuple(mandates(generated_universe(1)))

_TIME_LIMIT = 10.0

# The flags that say how to read an ambiguous file, and that its messages may name.
_HINTS = ("encoding", "decimal", "date_order", "sheet", "field", "missing", "units")


class _Listed(click.ParamType):  # type: ignore[type-arg]
    """Values between commas."""

    name = "list"

    def __init__(self, item: Any) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [self._item.convert(word.strip(), param, ctx) for word in value.split(",")]


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A list may also have spaces between its values, which click does not allow for."""
        lists = {option.opts[0] for option in self.params if isinstance(option.type, _Listed)}
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in lists and not word.startswith("-"):
                words[-1] = f"{words[-1].rstrip(',')},{word}"
            else:
                words.append(word)
        return super().parse_args(ctx, words)


def _list_option(
    name: str, item: Any, help: str, default: Sequence[str] = ()
) -> Callable[[_Function], _Function]:
    def joined(_: object, __: object, lists: Sequence[Sequence[object]]) -> list[object]:
        return list(dict.fromkeys(value for values in lists for value in values))

    if isinstance(item, click.Choice):
        help += f": {', '.join(item.choices)}."
    return click.option(
        name,
        type=_Listed(item),
        multiple=True,
        callback=joined,
        default=default,
        show_default=bool(default),
        help=help,
    )


def _hint_option(name: str) -> click.Option:
    values = "|".join(files.CHOICES.get(name, ["TEXT"]))
    return click.Option([flag(name)], metavar=values, help="As in `riskbudget solve`.")


@click.command("bench", cls=_Command)
@_list_option(
    "--sizes",
    click.IntRange(min=2),
    f"Numbers of assets.  [default: {','.join(map(str, _SIZES))}; for a file, all its assets]",
)
@_list_option("--methods", click.Choice(METHODS), "Methods to time", ["auto"])
@_list_option("--mandates", click.Choice(_MANDATES), "Mandates", ["erc,box,sector,turnover,full"])
@click.option(
    "--repeat", type=click.IntRange(min=1), default=5, show_default=True, help="Timed runs a row."
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    help="For universes, subsets and mandates.",
)
@click.option(
    "--time-limit",
    metavar="SECONDS",
    help=f"For each solve, and for a row's repeats together.  [default: {_TIME_LIMIT:g}]",
)
@click.option(
    "--universe",
    type=click.Choice(universes.KINDS),
    default="easy",
    show_default=True,
    help=f"What to generate: stocks; stocks and hedges; or a model of {universes.FACTORS} factors.",
)
@click.option("--prices", metavar="FILE", help="Time the assets of this file of prices.")
@click.option("--returns", metavar="FILE", help="Time the assets of this file of returns.")
@click.option("--cov", metavar="FILE", help="Time this covariance matrix.")
@click.option(
    "--estimator",
    type=click.Choice(("sample", "ewma", "ledoit-wolf")),
    help="How returns become a covariance.  [default: ledoit-wolf]",
)
@click.option("--min-history", metavar="N", help="Drop the assets that have fewer than N dates.")
@click.option(
    "--paper",
    is_flag=True,
    help=f"Measure the paper's Table 3, on its example and at --sizes ({_PAPER_SIZES[0]}).",
)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(("table", "csv", "json")),
    default="table",
    show_default=True,
)
@click.option("--plot", metavar="FILE", help="Draw time against size: .png, .svg or .pdf.")
def command(
    *,
    sizes: list[int],
    methods: list[Method],
    mandates: list[str],
    repeat: int,
    seed: int,
    universe: str,
    paper: bool,
    output_format: str,
    **flags: Any,
) -> None:
    """Time the solver, by size, method and mandate.

    Lists are separated by commas or spaces: --sizes 100,1000 --methods subspace ccd. A pass is
    the time of one NumPy product with the covariance. Compiling is timed apart.
    """
    _check_flags()
    settings = read_settings(flags)
    check_destinations(settings)
    if settings.inputs:
        source, series = _from_file(settings, sizes, seed)
    else:
        sizes = sizes or list(_PAPER_SIZES if paper else _SIZES)
        source, series = f"generated, {universe}", universes.generated_series(universe, sizes, seed)

    first = table3.example_calls() if paper else []
    each = len(first) or len(mandates) * len(methods)
    rows: list[timing.Timing] = []
    with progress("Timing", len(first) + each * max(len(sizes), 1)) as step:
        limit = settings.time_limit or _TIME_LIMIT
        rows += timing.measure(table3.EXAMPLE.cov(), first, repeat, limit, step)
        for made in series:
            calls = _calls(made, mandates, methods, paper)
            rows += timing.measure(made.cov, calls, repeat, limit, step)
            # Two large universes need not fit at once.
            del made, calls

    # The file comes first, so that a reader who closes the pipe early does not lose it.
    save(settings, lambda: chart.figure_of(rows, by_variant=paper))
    _print(rows, f"{source}, seed {seed}", output_format, paper)


command.params += map(_hint_option, _HINTS)


def _check_flags() -> None:
    """Refuse a flag that would be ignored."""
    context = click.get_current_context()
    given = {
        flag(name)
        for name in context.params
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    }
    if len(sources := sorted(given & {"--prices", "--returns", "--cov", "--universe"})) > 1:
        raise click.UsageError(f"Give only one of {' and '.join(sources)}.")
    if "--paper" in given and (fixed := sorted(given & {"--methods", "--mandates"})):
        raise click.UsageError(f"--paper has its own methods and mandate: leave out {fixed[0]}.")
    idle = sorted(given & {"--estimator", "--min-history"})
    if idle and not given & {"--prices", "--returns"}:
        raise click.UsageError(f"{idle[0]} needs --prices or --returns.")


def _from_file(settings: Settings, sizes: list[int], seed: int) -> tuple[str, Iterator[Universe]]:
    """What to call the user's assets, and their subsets."""
    if settings.cov is not None:
        frame = load(files.read_covariance, settings.cov, settings.hints)
        # Checked once under the user's names, which the timed subsets do not carry.
        read_problem(frame)
        matrix = frame.to_numpy()
        return settings.cov, universes.subsets(
            lambda kept: matrix[np.ix_(kept, kept)], len(matrix), sizes, seed
        )
    history, _ = load_history(settings, shared_dates=True)
    returns, estimator = history.returns(), settings.estimator or "ledoit-wolf"
    return f"{history.source}, {estimator}", universes.subsets(
        lambda kept: estimate(returns.iloc[:, kept], estimator).to_numpy(),
        returns.shape[1],
        sizes,
        seed,
    )


def _calls(
    universe: Universe, names: list[str], methods: list[Method], paper: bool
) -> list[timing.Call]:
    known = mandates(universe)
    if paper:
        return table3.calls("box", known["box"])
    return [timing.Call(name, method, known[name]) for name in names for method in methods]


def _print(rows: list[timing.Timing], source: str, output_format: str, paper: bool) -> None:
    if output_format == "csv":
        note(machine.description())
        show(report.as_csv(rows, paper=paper), is_data=True)
    else:
        write = report.as_json if output_format == "json" else report.as_text
        show(write(rows, source, paper=paper), is_data=output_format == "json")
