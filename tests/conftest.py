"""Fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, beside the project."""
    if not SHARED.is_dir():
        pytest.skip("other people's data (../shared) is not on this machine")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """With MOONFIX_REQUIRE_SYSTEM set, as in CI, a system test that skips has failed."""
    report = yield
    if report.skipped and os.environ.get("MOONFIX_REQUIRE_SYSTEM") and item.get_closest_marker("system"):
        report.outcome = "failed"
        report.longrepr = f"a system test was skipped: {report.longrepr}"
    return report
