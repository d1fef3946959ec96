import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def prices():
    steps = np.random.default_rng(6).normal(0, 0.01, (60, 3))
    return pd.DataFrame(
        ([40, 990, 2500] * np.exp(steps.cumsum(axis=0))).round(4),
        index=pd.bdate_range("2024-01-02", periods=60, name="Date"),
        columns=["NA", "Société", "S&P 500"],
    )


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes, or what a function of the path writes, and gives the path."""

    def save(content):
        path = tmp_path / "table"
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
