"""Runs every example of the README and the manual: a page's Python blocks, then its `fastpso` commands.

A Python block that opens with a comment such as `# model.py` is also saved under that name. A `text` block
straight after an example is its output, which `tests/printed.py` compares with what it prints.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.printed import agrees

BETWEEN_BLOCKS = "<end of block>"
ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], flags=re.S | re.M)


def examples(page, language):
    """Each block, with the output that the page shows for it or None."""
    block = r"((?:(?!^```).)*)^```\n"
    found = re.finditer(rf"^```{language}\n{block}(?:\s*^```text\n{block})?", PAGES[page], flags=re.S | re.M)
    return [match.groups() for match in found]


def commands(block):
    lines = block.replace("\\\n", " ").replace(" && ", "\n").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("fastpso ")]


def output_of(python, *words):
    process = python.start(*words, PYTHONIOENCODING="utf-8")
    output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, f"{words}\n{errors}"
    return output


def has_examples(page):
    return blocks(page, "python") or any(map(commands, blocks(page, "sh")))


@pytest.mark.parametrize("page", sorted(filter(has_examples, PAGES)))
def test_examples_run_and_print_what_the_page_shows(page, python):
    code = blocks(page, "python")
    for block in code:
        if named := re.match(r"# (\w+\.py)\n", block):
            python.script(block, named[1])
    script = python.script(f"\nprint(end={BETWEEN_BLOCKS!r})\n".join(code))
    outputs = output_of(python, script).split(BETWEEN_BLOCKS) if code else []
    for block in blocks(page, "sh"):
        outputs.append("".join(output_of(python, "-m", *words) for words in commands(block)))
    shown = [text for _, text in examples(page, "python") + examples(page, "sh")]
    pairs = [(text, output) for text, output in zip(shown, outputs, strict=True) if text is not None]
    wrong = [f"The page shows\n{text}The code prints\n{output}" for text, output in pairs if not agrees(text, output)]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("fun  0.0701904", "fun 0.0701911\n", True),
        ("fun 0.0701904", "fun 0.0712", False),
        ("fun 3e-17", "fun -1.2e-09", True),
        ("nfev 400", "nfev 401", False),
        ("x = 2.5", "x = -2.5", False),
        ("copper", "copper tin", False),
        ("copper tin", "copper", False),
        ("took ... s\n...\ndone", "took 1.5 s\none\ntwo\ndone", True),
        ("took ... s", "took 1.5 min", False),
        ("0.07...", "0.0799", True),
        ("0.07...", "0.09", False),
    ],
)
def test_what_counts_as_the_same_output(shown, printed, expected):
    assert agrees(shown, printed) == expected


@pytest.mark.parametrize("block", [block for block in blocks("architecture.md", "text") if block.startswith("# ")])
def test_the_excerpts_on_architecture_are_real(block):
    heading, *lines = block.splitlines()
    source = (ROOT / heading.removeprefix("# ")).read_text(encoding="utf-8").splitlines()
    assert [line for line in lines if line.strip() not in ("", "...") and line not in source] == []


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES["README.md"]))
    assert linked == set(PAGES) - {"README.md", "index.md"}


def test_nothing_installs_fastpso_by_name():
    sources = {str(path): path.read_text(encoding="utf-8") for path in (ROOT / "fastpso").rglob("*.py")}
    assert [name for name, text in {**PAGES, **sources}.items() if re.search(r"install\s+[\"']?fastpso", text)] == []
