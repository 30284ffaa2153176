import os

import pytest
from hypothesis import settings

# Importing antropy would compile for many seconds. This must come before any test imports numba, as MNE does.
os.environ["NUMBA_DISABLE_JIT"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI everything must be there, so a skip is a failure. Only a Pico image is not CI's to install."""
    report = yield
    if report.skipped and os.environ.get("CI") and "needs a Pico image" not in report.longrepr[2]:
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr[2]}"
    return report
