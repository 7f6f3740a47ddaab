"""The manual's Python runs, its links lead somewhere, and it names everything public."""

import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import mopf

ROOT = Path(__file__).parents[1]
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
each_page = pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)

# What the reader is taken to have at hand, by a phrase of the snippet that needs it.
GIVEN = {
    'with_costs("costs.csv")': """
Path("costs.csv").write_text("generator;linear;quadratic\\n1;20,5;0,01\\n2;35;0\\n")
""",
    'case.origin["sgen"][5]': """
import pandapower.networks
net = pandapower.networks.case_ieee30()
pandapower.create_bus(net, net.bus.vn_kv[29], index=30)
pandapower.create_switch(net, 29, 30, "b")
pandapower.create_sgen(
    net, 30, 1, index=5, controllable=True, min_p_mw=0, max_p_mw=2, min_q_mvar=-1, max_q_mvar=1
)
net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
""",
    "gen = case.gen.copy()": 'case = mopf.solve(mopf.load_case("ieee30")).to_case()',
}


def read(page):
    return page.read_text(encoding="utf-8")


def snippets(page):
    """Each with blank lines before it, so that a traceback has the page's own line numbers."""
    text = read(page)
    for found in re.finditer(r"```python\n(.*?)```", text, re.DOTALL):
        yield "\n" * text.count("\n", 0, found.start(1)) + found[1]


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_snippets_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {"__name__": "__main__", "mopf": mopf, "Path": Path}
    for snippet in snippets(page):
        exec("\n".join(code for phrase, code in GIVEN.items() if phrase in snippet), names)
        exec(compile(snippet, page, "exec"), names)
    pyplot.close("all")


@each_page
def test_links_resolve(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert {*MANUAL} <= {ROOT / path for path, _ in links(README)}


def test_the_api_page_names_everything_exported():
    first_cells = re.findall(r"^\| (.*?) \|", read(ROOT / "docs" / "api.md"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)", " ".join(first_cells))) == sorted(mopf.__all__)
