import shutil

import pytest

from tests.support import ROOT


@pytest.fixture(scope="session")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH, so the book's pages were not opened")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture(scope="session")
def book():
    site = ROOT / "results" / "book"
    if not site.is_dir():
        pytest.skip("the book is not built: python noxfile.py -s pages")
    return site
