import html
import json
import os
import re
import shutil
import subprocess

import pytest

from benders.scenario import Demand, Line, Scenario
from benders.transit import solve

NAMES = [
    "<script>document.title='ran'</script>",
    "$5 & $6 &amp;",
    "四惠东",
    '"></svg><img src=x>',
    "北京城市副中心综合交通枢纽东广场地下换乘大厅站",
    "WWW " * 40 + "end",
]
TITLE = "</title><script>1</script> 八通线"

# The report allows no script, so a page around it does the measuring.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe width="1000" height="800" srcdoc="REPORT"></iframe>
<script>
onload = () => {
  const page = frames[0].document, all = (query, root = page) => [...root.querySelectorAll(query)];
  const box = element => element.getBoundingClientRect();
  const touch = (a, b) =>
    a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const outside = (a, b) => a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom;
  const labels = test => all("svg").flatMap(svg => all("text", svg).filter(text => test(text, svg)));
  const overlaps = (text, svg) => all("text", svg).some(t => t !== text && touch(box(t), box(text)));
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    foreign: all("script, img, link, [src], [href]").length,
    plots: all("svg").filter(svg => box(svg).height > 100).length,
    stations: all("text", all("svg")[0]).map(text => text.lastChild.textContent),
    rows: all("tbody th").map(cell => cell.textContent),
    clipped: labels((text, svg) => outside(box(text), box(svg))).map(text => text.textContent),
    overlapping: labels(overlaps).map(text => text.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not browser:
        pytest.skip("chromium is not on PATH")
    folder = tmp_path_factory.mktemp("browser")
    settings = {
        "name": TITLE,
        "window": {"start": "07:00", "end": "07:12"},
        "trains": {"count": 4, "capacity": 60, "min_headway_s": 120, "max_headway_s": 300},
    }
    demand = Demand.of(range(5), [5] * 5, [[6] * 6 + [1] * 6] * 5)
    solve(Scenario.of(settings, Line.of(NAMES), demand)).write(folder / "plan")
    report = (folder / "plan/report.html").read_text(encoding="utf-8")
    (folder / "probe.html").write_text(PROBE.replace("REPORT", html.escape(report)), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={folder / 'profile'}", "--dump-dom", (folder / "probe.html").as_uri()]
    run = subprocess.run([browser, *flags], capture_output=True, encoding="utf-8", timeout=60, check=True)
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", run.stdout, re.DOTALL)[1]))


@pytest.mark.long
def test_names_stay_text(seen):
    assert seen["title"] == TITLE
    assert seen["foreign"] == 0
    assert set(NAMES) <= set(seen["stations"])
    assert set(NAMES[:-1]) <= set(seen["rows"])


def test_every_plot_is_laid_out_with_its_labels_clear(seen):
    assert seen["plots"] == 6
    assert seen["clipped"] == seen["overlapping"] == []
    assert seen["overflow"] == 0
