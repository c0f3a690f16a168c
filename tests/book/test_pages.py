"""The built site is sound in a browser, and each check of that can fail."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.book import reader

pytestmark = pytest.mark.book


@pytest.fixture
def server(book):
    handler = partial(SimpleHTTPRequestHandler, directory=book)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as made:
        threading.Thread(target=made.serve_forever).start()
        yield f"http://127.0.0.1:{made.server_port}"
        made.shutdown()


@pytest.mark.parametrize("half", [0, 1])  # one for each core
def test_no_page_has_a_fault(browser, book, half):
    found = reader.faults(browser, book, share=slice(half, None, 2))
    assert not found, "\n".join(found)


def test_search_and_mathematics_work_from_files_and_from_a_server(browser, book, server):
    for address in (book.as_uri(), server):
        with browser.new_page() as page:
            page.goto(f"{address}/search.html?q=sphere_radii")
            page.wait_for_selector("#search-results a[href*='reference/']")
            page.goto(f"{address}/notebooks/gcei.html")
            page.wait_for_selector("mjx-container")


def test_each_check_can_fail(browser, book, server, tmp_path):
    shutil.copytree(book / "_static" / "mathjax", tmp_path / "_static")
    spoilt = {
        "raw TeX": "<p>The mean $x$ is unknown.</p>",
        "maths error": r'<script src="_static/tex-chtml.js"></script> \(\frac{1}\)',
        "broken picture": '<img src="sound.html">',
        "missing file": '<link rel="stylesheet" href="absent.css">',
        "dead link": '<a href="absent.html">a</a>',
        "dead anchor": '<a href="sound.html#absent">a</a>',
        "request to another host": f'<script src="{server}/searchindex.js"></script>',
        "script error": "<script>absent()</script>",
        "clipped code": f'<div class="cell_input"><pre style="overflow:auto">{"x" * 300}</pre>',
        "wider than a phone": '<p style="width: 500px">a</p>',
    }
    sound = r'<a id="here" href="#here">From $5 to $9</a> <code>\alpha</code>'
    for name, body in (spoilt | {"sound": sound}).items():
        (tmp_path / f"{name}.html").write_text(f"<!doctype html>{body}")
    found = {tuple(fault.split(": ")[:2]) for fault in reader.faults(browser, tmp_path)}
    assert found == {(f"{kind}.html", kind) for kind in spoilt}
