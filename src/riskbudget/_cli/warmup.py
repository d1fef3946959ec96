"""`riskbudget warmup`: fills the compile cache, so that no later process has to compile."""

from __future__ import annotations

import click

from riskbudget._base.errors import InputError
from riskbudget._base.text import listing
from riskbudget._cli.console import announce_compiling
from riskbudget._kernels.jit import every_kernel
from riskbudget._studies.warmup import call_every_kernel

_ADVICE = "Set NUMBA_CACHE_DIR to a writable folder that lasts, here and wherever you solve."


@click.command("warmup")
@announce_compiling()
def command() -> None:
    """Compile every kernel now, as for an image or a cluster, and say where they are kept.

    Exits with 2 where they cannot be kept.
    """
    kernels = every_kernel()
    folder = kernels[0].cache_folder
    if folder is None:
        raise InputError(f"No folder for the compile cache can be written. {_ADVICE}")
    call_every_kernel()
    if lost := [kernel.source.__name__ for kernel in kernels if not kernel.is_cached()]:
        raise InputError(
            f"The compile cache in {folder} did not keep {listing(lost, most=3)}. Is the disk full?"
            f" {_ADVICE}"
        )
    click.echo(f"All {len(kernels)} kernels are compiled, and cached in {folder}")
