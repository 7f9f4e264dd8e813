"""Headless Chromium, driven over its DevTools pipe, so that tests see a page's console and its requests."""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--hide-scrollbars",  # as on a phone
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]


class Page:
    def __init__(self, process):
        self._process, self._unread, self._calls, self._session = process, b"", 0, {}
        self.events = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = {"sessionId": self.call("Target.attachToTarget", flatten=True, **target)["sessionId"]}
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def _receive(self):
        while b"\0" not in self._unread:
            chunk = self._process.stdout.read1(1 << 20)
            assert chunk, "Chromium stopped"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method, **params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != self._calls:
            pass
        return reply["result"]

    def evaluate(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply["result"].get("description")
        return reply["result"].get("value")

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def paint(self):
        """What depends on the size of the window, or on scrolling, is settled only after a frame."""
        frames = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        self.call("Runtime.evaluate", expression=frames, awaitPromise=True)

    def open(self, path, fragment=""):
        """As a link from elsewhere does, even if the page is open already."""
        if self.evaluate("location.href").partition("#")[0] == path.as_uri():
            self._load("Page.navigate", url="about:blank")
        self._load("Page.navigate", url=path.as_uri() + fragment)

    def reload(self):
        self._load("Page.reload")

    def follow(self, selector):
        self._load("Runtime.evaluate", expression=f"document.querySelector({selector!r}).click()", userGesture=True)

    def go(self, steps):
        """Back or Forward. A page that the browser has kept alive is not loaded, so there is no event to wait for."""
        history = self.call("Page.getNavigationHistory")
        entry = history["entries"][history["currentIndex"] + steps]
        self.call("Page.navigateToHistoryEntry", entryId=entry["id"])
        arrived = f"location.href === {json.dumps(entry['url'])} && document.readyState === 'complete'"
        for _ in range(1000):
            with suppress(KeyError):  # between two pages, the answer is an error
                if self.evaluate(arrived):
                    return
            time.sleep(0.01)
        pytest.fail(f"the browser did not go to {entry['url']}")

    def _load(self, method, **params):
        self.evaluate("0")  # lets the last page's events arrive first
        self.events.clear()
        self.call(method, **params)
        while not self._of("Page.loadEventFired"):
            self._receive()
        self.evaluate("0")

    def _of(self, *methods):
        return [event["params"] for event in self.events if event["method"] in methods]

    @property
    def requests(self):
        urls = (event["request"]["url"] for event in self._of("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    @property
    def console(self):
        return self._of("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")


@contextmanager
def chromium(profile):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or os.name != "posix":
        pytest.skip("this test needs chromium on PATH, and a POSIX shell to start it")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    # Chromium reads commands on descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *FLAGS, *as_root]
    with subprocess.Popen([*command, f"--user-data-dir={profile}"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as p:
        try:
            yield Page(p)
        finally:
            p.terminate()
