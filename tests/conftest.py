import os
from pathlib import Path

import pytest
from hypothesis import settings

# No deadline: the first example of a run may compile kernels.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real prices, which is not part of the project."""
    folder = os.environ.get("RISKBUDGET_DATA")
    if not folder:
        pytest.skip("RISKBUDGET_DATA is not set")
    return Path(folder)
