"""Which tests may be left out, which may not, and in what order they run."""

import os
import re

import pytest

from tests.support.requirements import NO_PUBLIC_SETS

_SERVER = re.compile(r"(\w+_)?(kafka|s3)(_\w+)?")


def pytest_itemcollected(item):
    """A test needs a server if a fixture of that name reaches it, or a parameter asks for one."""
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    if any(map(_SERVER.fullmatch, item.fixturenames)) or any(
        isinstance(value, str) and value == "s3" for value in parameters
    ):
        item.add_marker("server")
    if "shared_data" in item.fixturenames:
        item.add_marker("slow")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Files that wait on servers come first and quick ones last, so that no worker ends alone."""
    waiting, slow = (
        {item.path for item in items if item.get_closest_marker(name)}
        for name in ("server", "slow")
    )
    items.sort(key=lambda item: (item.path not in waiting, item.path not in slow))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip_in_ci((yield))


def _refuse_skip_in_ci(report):
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and os.environ.get("CI") == "true" and NO_PUBLIC_SETS not in report.longrepr[2]:
        report.outcome, report.longrepr = "failed", f"CI must run this test. {report.longrepr[2]}"
    return report
