"""In CI a test may skip only for want of the data that cannot be committed."""

import os

import pytest

NEEDS_SHARED_DATA = "needs the real data in ../shared/data"


def _failed_if_unexpected(report):
    # pytest reports a declared miss as skipped too, although that test has run.
    was_skipped = report.skipped and not hasattr(report, "wasxfail")
    if was_skipped and os.environ.get("CI") and NEEDS_SHARED_DATA not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"An unexpected skip: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_if_unexpected((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_if_unexpected((yield))
