"""Rendered reports as text, and as a phone's browser sees them."""

import html
import json
import os
import re
import subprocess
import tempfile
import time
import zipfile
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

import pytest
import websocket
from pypdf import PdfReader

from ecobridge.api.result import answers_of
from ecobridge.engine import build_findings
from ecobridge.report.build import bound_document
from ecobridge.report.rerun_command import Request
from tests.support import chromium, require

ENGINES = pytest.mark.parametrize("engine", ["pandoc", "quarto"])
FORMATS = pytest.mark.parametrize("kind", ["html", "pdf"])


def need(engine):
    if engine == "quarto":
        require("quarto")


def squeeze(text):
    """Without the spacing and typographic choices that differ between renderers."""
    return re.sub(r"\s", "", text).translate(str.maketrans("−’", "-'"))


def report_findings(result, by=None):
    answers = answers_of(result)
    return build_findings.report_findings(answers, by, None, None, answers.fit.record.words)


def document_of(result, by=None, formula=None):
    request = Request(
        output=Path("r.html"), by=(), formula=formula, k=None, engine="auto", template=None
    )
    return bound_document(report_findings(result, by), request)


def parts_of(result, by=None):
    """A report's Markdown parts without their escapes, and without rendering anything."""
    parts = document_of(result, by).parts
    return {
        name: re.sub(r"\\(\S)", r"\1", text).replace("\u00a0", " ") for name, text in parts.items()
    }


def pages(path):
    if path.suffix == ".docx":
        with zipfile.ZipFile(path) as archive:
            body = ElementTree.fromstring(archive.read("word/document.xml"))
        return [squeeze("".join(body.itertext()))]
    if path.suffix == ".pdf":
        return [squeeze(page.extract_text()) for page in PdfReader(path).pages]
    body = re.sub(r"<(style|script).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return [squeeze(html.unescape(re.sub(r"<[^>]*>", "", body)))]


def check_whole(path):
    """Nothing unresolved, and every reference has its caption. Returns the text."""
    text = "".join(pages(path))
    assert not re.search(r"\?@|\?var|@(fig|tbl|sec)-|\{\{<(var|include)|:::|\bnan\b", text)
    for word in ("Figure", "Table"):
        captions = [int(n) for n in re.findall(rf"{word}(\d+):", text)]
        assert captions == list(range(1, len(captions) + 1)) and captions
        assert set(map(int, re.findall(rf"{word}(\d+)", text))) <= set(captions)
    return text


_PAGE_FACTS = """JSON.stringify({
  overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  width: document.documentElement.clientWidth,
  images: [...document.images].map(image => [image.naturalWidth, image.alt.length]),
  callouts: document.querySelectorAll('.callout').length,
  verdictsOutOfSight: [...document.querySelectorAll('td')]
    .filter(cell => /^(benefit|harm|undetermined)$/.test(cell.innerText))
    .filter(cell => cell.getBoundingClientRect().right > innerWidth).length,
  deadLinks: [...document.links]
    .filter(a => a.hash && !document.getElementById(a.hash.slice(1))).length,
})"""


def check_in_browser(path):
    """Open the page at a phone's width, offline, and record what it asks for."""
    require("chromium")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ]
        flags += [
            "--disable-background-networking",
            "--disable-component-update",
            "--remote-debugging-port=0",
        ]
        flags += ["--host-resolver-rules=MAP * ~NOTFOUND", *["--no-sandbox"] * (os.geteuid() == 0)]
        with subprocess.Popen(
            [chromium(), *flags, f"--user-data-dir={profile}"], stderr=subprocess.DEVNULL
        ) as browser:
            try:
                facts, requests = _visit(
                    browser, Path(profile) / "DevToolsActivePort", path.as_uri()
                )
            finally:
                browser.terminate()
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert (facts["width"], facts["overflow"], facts["deadLinks"]) == (390, 0, 0) and facts[
        "callouts"
    ]
    assert facts["verdictsOutOfSight"] == 0
    assert facts["images"] and all(width > 0 and alt > 20 for width, alt in facts["images"])


def _visit(browser, port_file, url):
    while not (port_file.exists() and len(port_file.read_text().split()) == 2):
        assert browser.poll() is None, "Chromium did not start"
        time.sleep(0.05)
    port, route = port_file.read_text().split()
    socket = websocket.create_connection(
        f"ws://127.0.0.1:{port}{route}", suppress_origin=True, timeout=120
    )
    events, ids, session = [], count(1), {}

    def send(method, **params):
        socket.send(
            json.dumps({"id": (own := next(ids)), "method": method, "params": params, **session})
        )
        while (message := json.loads(socket.recv())).get("id") != own:
            events.append(message)
        return message["result"]

    session |= send(
        "Target.attachToTarget", flatten=True, **send("Target.createTarget", url="about:blank")
    )
    send("Network.enable")
    send(
        "Emulation.setDeviceMetricsOverride",
        width=390,
        height=800,
        deviceScaleFactor=1,
        mobile=True,
    )
    send("Page.navigate", url=url)
    loaded = "location.protocol == 'file:' && document.readyState == 'complete'"
    while not send("Runtime.evaluate", expression=loaded)["result"].get("value"):
        time.sleep(0.05)
    facts = json.loads(send("Runtime.evaluate", expression=_PAGE_FACTS)["result"]["value"])
    socket.close()
    return facts, [
        e["params"]["request"]["url"]
        for e in events
        if e.get("method") == "Network.requestWillBeSent"
    ]
