"""`riskbudget bench`: timing runs on generated universes, or on the user's own."""

from __future__ import annotations

from collections.abc import Iterator

import click
import numpy as np
from click.core import ParameterSource

from riskbudget._api.comparisons.decompose import decompose
from riskbudget._base.progress import progress_bar
from riskbudget._base.reporting import issue, remark
from riskbudget._base.types import METHODS, Method
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.flags import mandate_of
from riskbudget._cli.lists import CommandWithLists, list_option
from riskbudget._cli.outputs import check_destinations, save, show
from riskbudget._estimation.estimators import estimate
from riskbudget._io.covariance import read_covariance_file
from riskbudget._mandate import history as histories
from riskbudget._mandate.inputs import Inputs, input_paths
from riskbudget._mandate.settings import MODEL_FILES, SETTINGS
from riskbudget._mandate.settings.catalog import BENCH_SECONDS
from riskbudget._rebalance.estimates import Estimates
from riskbudget._studies.bench import chart, machine, report, table3, timing, universes
from riskbudget._studies.generated import Universe, generated_universe, mandates

_SIZES = (100, 1000, 3000)

# The paper says that the choice of algorithm matters from a hundred assets up.
_PAPER_SIZES = (100,)

_MANDATES = tuple(mandates(generated_universe(1)))


@click.command("bench", cls=CommandWithLists, also_tolerates=MODEL_FILES)
@list_option(
    "--sizes",
    click.IntRange(min=2),
    f"Numbers of assets.  [default: {','.join(map(str, _SIZES))}; for a file, all its assets]",
)
@list_option("--methods", click.Choice(METHODS), "Methods to time", ["auto"])
@list_option("--mandates", click.Choice(_MANDATES), "Mandates", ["erc,box,sector,turnover,full"])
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
    "--universe",
    type=click.Choice(universes.KINDS),
    default="easy",
    show_default=True,
    help=f"What to generate: stocks; stocks and hedges; or a model of {universes.FACTORS} factors.",
)
@click.option(
    "--paper",
    is_flag=True,
    help=f"Measure the paper's Table 3, on its example and at --sizes ({_PAPER_SIZES[0]}).",
)
@announce_compiling()
def command(
    *,
    sizes: list[int],
    methods: list[Method],
    mandates: list[str],
    repeat: int,
    seed: int,
    universe: universes.UniverseKind,
    paper: bool,
    **flags: object,
) -> None:
    """Time the solver, by size, method and mandate.

    It times generated universes, or the assets of --prices, --returns or --cov. Lists are
    separated by commas or spaces: --sizes 100,1000 --methods subspace ccd. A pass is the time of
    one NumPy product with the covariance, or a measure's returns. Compiling is timed apart.
    """
    _check_flags()
    settings = mandate_of(flags)
    check_destinations(settings)
    inputs, has_files = Inputs(settings), bool(input_paths(settings))
    estimates = _read_estimates(inputs, methods, paper, has_files)
    measure, title = estimates.measure, estimates.title
    if has_files:
        source, series = _from_file(inputs, sizes, seed, estimates)
    else:
        sizes = sizes or list(_PAPER_SIZES if paper else _SIZES)
        source = f"generated, {universe}" + f", {universes.DAYS:,} days" * bool(measure)
        series = universes.generated_series(universe, sizes, seed, history=bool(measure))

    first = table3.example_calls() if paper else []
    each = len(first) or len(mandates) * len(methods)
    rows: list[timing.Timing] = []
    with progress_bar("Timing", len(first) + each * max(len(sizes), 1)) as bar:
        limit = settings.time_limit or BENCH_SECONDS
        rows += timing.measure(table3.EXAMPLE.cov(), first, repeat, limit, bar.step)
        for made in series:
            calls = _calls(made, mandates, methods, paper)
            risk = (
                made.cov
                if made.returns is None or not measure
                else estimates.scenarios(made.returns)
            )
            rows += timing.measure(risk, calls, repeat, limit, bar.step)
            # Two large universes need not fit at once.
            del made, risk, calls

    # The file comes first, so that a reader who closes the pipe early does not lose it.
    save(settings, lambda: chart.figure_of(rows, by_variant=paper, measure=title))
    _print(rows, f"{source}, seed {seed}", settings.format, paper, title)


def _check_flags() -> None:
    """Refuse a flag that would be ignored."""
    context = click.get_current_context()
    given = {
        option.opts[0]
        for option in context.command.params
        if context.get_parameter_source(option.name or "") is not ParameterSource.DEFAULT
    }
    if model := sorted(given & {SETTINGS[name].flag for name in MODEL_FILES}):
        raise click.UsageError(
            f"{model[0]} is for solve: bench does not time a factor model's files. Try --universe"
            " factor, or see the time that solve reports."
        )
    if len(sources := sorted(given & {"--prices", "--returns", "--cov", "--universe"})) > 1:
        raise click.UsageError(f"Give only one of {' and '.join(sources)}.")
    if "--paper" in given and (fixed := sorted(given & {"--methods", "--mandates"})):
        raise click.UsageError(f"--paper has its own methods and mandate: leave out {fixed[0]}.")
    idle = sorted(given & {"--estimator", "--min-history"})
    if idle and not given & {"--prices", "--returns"}:
        raise click.UsageError(f"{idle[0]} needs --prices or --returns.")


def _read_estimates(
    inputs: Inputs, methods: list[Method], paper: bool, has_files: bool
) -> Estimates:
    estimates = histories.read_estimates(inputs)
    issue(*estimates.warnings)
    if estimates.measure is None and "bundle" in methods:
        raise click.UsageError(
            "--methods bundle does not budget volatility. Give --risk cvar, say."
        )
    if estimates.measure is not None and paper:
        raise click.UsageError("--paper times methods that budget volatility: leave out --risk.")
    if has_files:
        histories.require_history_for_a_measure(inputs)
    return estimates


def _from_file(
    inputs: Inputs, sizes: list[int], seed: int, estimates: Estimates
) -> tuple[str, Iterator[Universe]]:
    """What to call the user's assets, and their subsets."""
    settings, measure = inputs.settings, estimates.measure
    if settings.cov is not None:
        frame = inputs.table("cov", read_covariance_file)
        # Decomposing one asset checks Σ under the user's names, which the subsets do not carry.
        decompose(frame, np.eye(1, len(frame))[0])
        matrix = frame.to_numpy()
        return inputs.source("cov"), universes.subsets(
            lambda kept: matrix[np.ix_(kept, kept)], len(matrix), sizes, seed
        )
    # Under a measure, the covariance serves only to make up holdings.
    estimator = "sample" if measure else settings.estimator or "ledoit-wolf"
    if estimator == "pca":
        raise click.UsageError("--estimator pca gives no matrix to time. Try --universe factor.")
    history, _ = histories.load_history(inputs)
    returns = histories.shared_returns(history)
    basis = f"{len(returns):,} returns" if measure else estimator
    return f"{history.source}, {basis}", universes.subsets(
        lambda kept: np.asarray(estimate(returns.iloc[:, kept], estimator)),
        returns.shape[1],
        sizes,
        seed,
        returns.to_numpy() if measure else None,
    )


def _calls(
    universe: Universe, names: list[str], methods: list[Method], paper: bool
) -> list[timing.Call]:
    known = mandates(universe)
    if paper:
        return table3.calls("box", known["box"])
    return [timing.Call(name, method, known[name]) for name in names for method in methods]


def _print(
    rows: list[timing.Timing], source: str, output_format: str, paper: bool, measure: str | None
) -> None:
    if output_format == "csv":
        remark(machine.description())
        show(report.as_csv(rows, paper=paper, measure=measure), is_data=True)
    else:
        write = report.as_json if output_format == "json" else report.as_text
        show(write(rows, source, paper=paper, measure=measure), is_data=output_format == "json")
