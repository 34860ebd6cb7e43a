import os
import shutil
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  (loads the BLAS that is limited below)
import threadpoolctl
from hypothesis import settings

from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of real public files, with `fields/` and `formats/` in it."""
    folder = os.environ.get("HLR_EXPLORER_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("no real data: HLR_EXPLORER_TEST_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def survey_fit():
    field = open_field("sample:survey")
    return fit_field(field, Analysis(field.source, family="exponential"))


@pytest.fixture(scope="session")
def chromium_path():
    names = (os.environ.get("HLR_EXPLORER_BROWSER", "chromium"), "chromium-browser", "chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no browser: put chromium on PATH, or name it in HLR_EXPLORER_BROWSER")
    return path


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI, the only excuse for a skip is that the folder of real data does not exist."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        data_exist = Path(os.environ.get("HLR_EXPLORER_TEST_DATA") or "\0").is_dir()
        if data_exist or "no real data" not in str(report.longrepr):
            report.outcome = "failed"
            report.longrepr = f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The dense twins' matrices are small, and idle BLAS threads spin on the kernels' cores.

    The processes that tests start get the same, so that their sums agree to the last bit.
    """
    with threadpoolctl.threadpool_limits(1, "blas"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield
