"""Opening every page of a site from its files, as a reader without a network would."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 800}
_INSPECT = Path(__file__).with_name("faults.js").read_text(encoding="utf-8")
_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def faults(browser, site, pages="**/*.html", share=slice(None)):
    """Each fault, as `page: kind: detail`."""
    found, links, anchors = [], [], {}
    with browser.new_context(offline=True) as context:
        for path in sorted(site.glob(pages))[share]:
            if "_static" not in path.relative_to(site).parts:  # the theme's templates
                seen = _read(context, path)
                found += [(path, fault) for fault in seen["faults"]]
                links += [(path, urlsplit(link)) for link in set(seen["links"])]
                anchors[path] = {"", *seen["anchors"]}
    assert anchors, f"{site} has no pages"
    for path, link in links:
        if link.scheme == "file":
            target = Path(url2pathname(link.path))
            if not (target.is_file() and target.is_relative_to(site)):
                found.append((path, f"dead link: {link.path}"))
            elif unquote(link.fragment) not in (anchors.get(target) or _ids(target)):
                found.append((path, f"dead anchor: {target.name}#{link.fragment}"))
    return [f"{path.relative_to(site).as_posix()}: {fault}" for path, fault in found]


@cache
def _ids(path):
    """Of a file that another test opens, or that is no page."""
    return {"", *re.findall(r'\bid="([^"]*)"', path.read_text(encoding="utf-8", errors="ignore"))}


def _read(context, path):
    events = []

    def note(request):
        if urlsplit(request.url).netloc:
            events.append(f"request to another host: {request.url}")
        else:
            events.append(f"missing file: {request.url}")

    with context.new_page() as page:
        page.on("requestfailed", note)  # Offline, every request to a host fails.
        page.on("pageerror", lambda error: events.append(f"script error: {error}"))
        page.set_viewport_size(DESKTOP)
        page.goto(path.as_uri(), timeout=300_000)
        seen = page.evaluate(_INSPECT)
        page.set_viewport_size(PHONE)
        if (excess := page.evaluate(_OVERFLOW)) > 1:
            events.append(f"wider than a phone: by {excess} pixels")
    return seen | {"faults": seen["faults"] + events}
