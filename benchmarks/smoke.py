"""Proves that the asv suite still runs: once, at its smallest sizes, in this environment.

Usage: python benchmarks/smoke.py [more arguments for `asv run`]

It fails if a benchmark does, and writes nothing to the checkout or the home folder.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main():
    with tempfile.TemporaryDirectory() as folder:
        # asv's other paths are relative, and so fall inside the temporary folder.
        config = json.loads((ROOT / "asv.conf.json").read_text())
        config.update(repo=str(ROOT), benchmark_dir=str(ROOT / config["benchmark_dir"]))
        if sys.platform == "linux":
            # Forked processes need not each import the libraries and load the kernels.
            config["launch_method"] = "forkserver"
        Path(folder, "asv.conf.json").write_text(json.dumps(config))
        environment = os.environ | {
            "HOME": folder,
            "USERPROFILE": folder,
            "PYTHONDONTWRITEBYTECODE": "1",
            "RISKBUDGET_BENCH_QUICK": "1",
        }

        def asv(*arguments, **options):
            command = [sys.executable, "-m", "asv", *arguments]
            return subprocess.run(command, cwd=folder, env=environment, **options).returncode

        asv("machine", "--yes", stdout=subprocess.DEVNULL, check=True)
        return asv("run", "--python=same", "--quick", "--show-stderr", *sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
