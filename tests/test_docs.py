"""The manual's Python prints what it shows, its links resolve, and it names everything public."""

import inspect
import io
import pkgutil
import re
from collections import defaultdict
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import mopf
from tests.compatibility.names import public
from tests.printed import NUMBER, has_numbers, shows

ROOT = Path(__file__).parents[1]
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
API = ROOT / "docs" / "api.md"
each_page = pytest.mark.parametrize(
    "page", [README, ROOT / "CONTRIBUTING.md", *MANUAL], ids=lambda page: page.name
)
REFERENCE = {"api.md", "architecture.md", "method.md", "performance.md"}
MOST_WORDS = 15_600

# What the reader is taken to have at hand, by a phrase of the snippet that needs it.
GIVEN = {
    'load_profiles("day.csv"': """
Path("day.csv").write_text(
    "time,load_scale,pd 3 [kW],pg_max 2\\n2025-06-01 10:00,0.9,2400,60\\n"
    "2025-06-01 10:30,1,2600,70\\n2025-06-01 11:00,1.05,2500,80\\n"
)
""",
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


def docstrings_shown(page):
    return re.findall(r"^::: (\S+)", read(page), re.MULTILINE)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def assert_output(page, printed):
    """`printed` has the output of each line of the page. The manual shows it in two ways.

    A plain block straight after a snippet is all that the snippet prints. A comment on a `print`,
    up to any semicolon, is its text if it starts with `<` or `...`, and has its numbers if it
    starts with one or with `[`. In any other comment, only numbers with decimals are compared.
    """
    text = read(page)
    for found in re.finditer(r"```python\n((?:(?!```).)*)```\n\n```\n(.*?)```", text, re.DOTALL):
        lines = range(*(text.count("\n", 0, end) + 1 for end in found.span(1)))
        output = "".join(printed[line] for line in lines)
        assert shows(found[2], output), f"{page.name}:{lines.stop}: {output}"
    for found in re.finditer(r"^ *print\(.*?  # ([^;\n]*)", text, re.MULTILINE):
        line, comment = text.count("\n", 0, found.start()) + 1, found[1]
        if comment.startswith(("<", "...")):
            agrees = shows(comment, printed[line])
        else:
            is_value = re.match(r"[-\[\d]", comment)
            numbers = [one for one in NUMBER.findall(comment) if is_value or "." in one]
            agrees = has_numbers(numbers, printed[line])
        assert agrees, f"{page.name}:{line}: {printed[line]}"


@each_page
def test_snippets_run_in_order_and_print_what_is_shown(page, tmp_path, monkeypatch):
    printed = defaultdict(str)

    def record(*values, **options):
        print(*values, **options, file=(output := io.StringIO()))
        printed[inspect.currentframe().f_back.f_lineno] += output.getvalue()

    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {"__name__": "__main__", "mopf": mopf, "Path": Path, "print": record}
    for snippet in snippets(page):
        exec("\n".join(code for phrase, code in GIVEN.items() if phrase in snippet), names)
        exec(compile(snippet, page, "exec"), names)
    pyplot.close("all")
    assert_output(page, printed)


@each_page
def test_links_resolve(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        if target == API and anchor.startswith("mopf."):
            assert {anchor, anchor.rpartition(".")[0]} & {*names_on_the_api_page()}, anchor
            assert inspect.getdoc(pkgutil.resolve_name(anchor)), anchor
        else:
            assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@each_page
def test_the_docstrings_that_a_page_shows_exist(page):
    assert [name for name in docstrings_shown(page) if not pkgutil.resolve_name(name).__doc__] == []


def test_each_task_opens_with_an_example():
    tasks = [page for page in MANUAL if page.name not in REFERENCE]
    openings = {page.name: read(page).partition("```")[0] for page in tasks}
    assert [name for name, opening in openings.items() if len(opening.split()) > 60] == []


def test_the_manual_is_short():
    assert sum(len(read(page).split()) for page in [README, *MANUAL]) <= MOST_WORDS


def test_the_readme_lists_every_page():
    assert {*MANUAL} <= {ROOT / path for path, _ in links(README)}


@pytest.mark.parametrize(
    ("word", "page"),
    [
        ("contingency", "security.md"),
        ("SCOPF", "security.md"),
        ("locational marginal price", "prices.md"),
        ("LMP", "prices.md"),
        ("congestion", "prices.md"),
        ("Jacobian", "method.md"),
        ("KKT", "method.md"),
    ],
)
def test_a_search_for_a_word_of_the_field_finds_its_page(word, page):
    assert word in read(ROOT / "docs" / page)


def test_the_manual_says_once_what_others_call_an_index():
    counts = {page.name: read(page).count("an objective or a criterion") for page in MANUAL}
    assert {name: count for name, count in counts.items() if count} == {"indices.md": 1}


def names_on_the_api_page():
    """A module shows the names in its `__all__`."""
    yield from re.findall(r"`(mopf\.__\w+)`", read(API))
    for name in docstrings_shown(API):
        shown = pkgutil.resolve_name(name)
        if not inspect.ismodule(shown) or name.removeprefix("mopf.") in mopf.__all__:
            yield name
        if inspect.ismodule(shown):
            yield from (f"{name}.{member}" for member in shown.__all__)


def test_the_api_page_has_every_public_name_and_no_other():
    assert sorted(names_on_the_api_page()) == sorted(public())


def test_the_manual_and_the_examples_use_only_public_names():
    text = "\n".join(map(read, [README, *MANUAL, *(ROOT / "examples").glob("*.py")]))
    text = re.sub(r"^::: .*", "", text, flags=re.MULTILINE)
    used = {*re.findall(r"(?<![\w./-])mopf(?:\.\w+)+", text)}
    for module, imported in re.findall(r"from (mopf[\w.]*) import (\([^)]*|.*)", text):
        used |= {f"{module}.{name}" for name in re.findall(r"\w+", imported.partition("#")[0])}
    listed = {*names_on_the_api_page()}
    modules = {name.rpartition(".")[0] for name in listed}
    members = tuple(f"{name}." for name in listed - modules)
    assert {name for name in used - listed - modules if not name.startswith(members)} == set()


def test_the_solver_options_are_those_that_the_manual_lists():
    problem = {"case", "objective", "subject_to", "start", "discrete", "security"}
    listed = read(ROOT / "docs" / "diagnosis.md").partition("## Solver options")[2]
    options = {*inspect.signature(mopf.solve).parameters} - problem
    assert options == {*re.findall(r"`(\w+)`", listed)} - {"solve"}


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("cost 1,800.41 at bus 3", True),
        ("... 1800.4 at ...", True),
        ("cost 1,800.42 at bus 3", False),
        ("cost -1,800.41 at bus 3", False),
        ("cost 1,800.41 at bus 4", False),
        ("loss 1,800.41 at bus 3", False),
        ("cost 1,800.41", False),
    ],
)
def test_the_comparison_of_output(shown, agrees):
    assert shows(shown, "cost   1800.4111 at bus 3\n") == agrees
