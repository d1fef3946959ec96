"""What the benchmarks share: the quick mode, and the figures that are tracked for every solve."""

import os
import statistics
import tracemalloc

import riskbudget as rb
from riskbudget._api.solving import solve_quietly
from riskbudget._studies.bench import timing, universes
from riskbudget._studies.generated import mandates

QUICK = os.environ.get("RISKBUDGET_BENCH_QUICK") == "1"


def grid(*axes):
    """A benchmark's parameters. asv starts a process for each, so quick mode keeps the first."""
    return [list(axis)[:1] if QUICK else list(axis) for axis in axes]


def unit(name):
    """Name the unit of a tracked figure."""

    def named(function):
        function.unit = name
        return function

    return named


def skip(reason):
    """In `setup`, this is how asv is told to show n/a."""
    raise NotImplementedError(reason)


def setup_cache():
    """Compile in a process of its own, so that no benchmark's peak memory counts the compiler."""
    universe = universes.generated("easy", 100)
    rb.solve(universe.cov, **mandates(universe)["full"])
    rb.solve(universe.cov)
    if not QUICK:
        for cov in (universe.cov, universes.generated("factor", 100).cov):
            for method in ("admm_ccd", "admm_qp"):
                rb.solve(cov, method=method, **mandates(universe)["full"])
        scenarios = rb.Scenarios(universes.with_history("easy", 100).returns)
        rb.solve(scenarios, **mandates(universe)["full"])


setup_cache.timeout = 600

if QUICK:
    # Where asv forks its processes from one that imported the suite, all inherit the kernels.
    setup_cache()


class _Prepared:
    """asv calls `setup` before every sample. This calls `prepare` once for each process."""

    timeout = 300
    _ready_for = None

    def setup(self, *parameters):
        if self._ready_for != parameters:
            self.prepare(*parameters)
            self._ready_for = parameters


class _Solve(_Prepared):
    """The figures of one call of `solve`, which a subclass's `prepare` states with `warm_up`."""

    number = 1
    rounds = 1
    # At least 3 runs and at most 25, stopping after 2 seconds.
    repeat = (3, 25, 2.0)
    warmup_time = 0

    def warm_up(self, cov, **arguments):
        self.cov, self.arguments = cov, arguments
        timing.settle()
        self.result = self.solve()

    def solve(self):
        return solve_quietly(self.cov, **self.arguments)[0]

    def time_solve(self, *_):
        self.solve()

    def peakmem_solve(self, *_):
        self.solve()

    @unit("bytes")
    def track_added_bytes(self, *_):
        tracemalloc.start()
        try:
            self.solve()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    @unit("passes")
    def track_passes(self, *_):
        runs = 5 if self.result.stats.seconds < 1.0 else 1
        seconds = statistics.median(timing.elapsed(self.solve) for _ in range(runs))
        return seconds / timing.pass_seconds(self.cov)

    @unit("iterations")
    def track_iterations(self, *_):
        return self.result.stats.iterations

    @unit("residual")
    def track_residual(self, *_):
        return self.result.residual
