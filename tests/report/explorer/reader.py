"""What a reader does with the explorer, and what they see."""

import json
import re
import time

import pytest

from registry_surv.run.manifest import read_manifest
from registry_surv.run.report import stored_run, write_report
from registry_surv.run.results import opened_results

KEYS = {"Tab": 9, "Enter": 13, " ": 32, "ArrowRight": 39, "ArrowDown": 40, "Home": 36, "End": 35}


def redrawn(run, folder, **report):
    manifest = read_manifest(run)
    manifest["pipeline"]["report"] = (manifest["pipeline"]["report"] or {}) | report
    with opened_results(run, manifest) as results:
        write_report(stored_run(results), folder)
    return folder


def data_of(folder):
    page = (folder / "explorer.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


def show(page, folder, address="", width=1280):
    page.resize(width, 800)
    page.open(folder / "explorer.html", address and f"#{address}")


def press(page, *keys):
    for key in keys:
        event = {"key": key, "windowsVirtualKeyCode": KEYS[key]}
        text = {"Enter": "\r", " ": " "}.get(key, "")
        page.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
        page.call("Input.dispatchKeyEvent", type="keyUp", **event)


def use(page, name, *keys):
    """Go with Tab to the control that has this label, and press the keys there."""
    for _ in range(60):
        if page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).textContent") == name:
            return press(page, *keys)
        press(page, "Tab")
    pytest.fail(f"Tab does not reach {name}")


def _control(label):
    return f"[...document.querySelectorAll('label')].find(each => each.textContent === {json.dumps(label)}).control"


def click(page, *labels):
    for label in labels:
        page.evaluate(f"{_control(label)}.click()")


def choose(page, menu, option):
    page.evaluate(f"""{{
        const menu = {_control(menu)};
        menu.value = [...menu.options].find(each => each.text === {json.dumps(option)}).value;
        menu.dispatchEvent(new Event("change"));
    }}""")


def each(page, selector, what="node.textContent"):
    return page.evaluate(f"[...document.querySelectorAll({selector!r})].map(node => {what})")


def text(page, selector):
    return " ".join(" ".join(each(page, selector, "node.innerText")).split())


def menus(page):
    return dict(each(page, "select", "[node.labels[0].textContent, node.selectedOptions[0].text]"))


def ticked(page):
    return each(page, "#ticks :checked", "node.labels[0].textContent")


def table(page):
    return each(page, "tbody tr", "[...node.cells].map(cell => cell.textContent)")


def estimates(page):
    return [(row[0], row[-1].split()[0]) for row in table(page)]


def downloaded(page, folder):
    """The name and the text of the file."""
    page.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
    use(page, text(page, "#download"), "Enter")
    for _ in range(1000):
        if (files := list(folder.glob("*.csv"))) and not list(folder.glob("*.crdownload")):
            return files[0].name, files[0].read_bytes().decode()
        time.sleep(0.02)
    pytest.fail("nothing was downloaded")
