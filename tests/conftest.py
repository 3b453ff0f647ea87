"""Fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

# As the command does. With a test on each core, BLAS's threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
NO_SHARED = "other people's data (../shared) is not on this machine"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, beside the project."""
    if not SHARED.is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With MOONFIX_NO_SKIPS set, as in CI, a test may skip only because ../shared is absent."""
    report = yield
    if report.skipped and os.environ.get("MOONFIX_NO_SKIPS") and NO_SHARED not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"a test was skipped: {report.longrepr}"
    return report
