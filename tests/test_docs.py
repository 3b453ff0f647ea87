"""The manual's links and commands."""

import importlib.util
import re
import shlex
from pathlib import Path

import pytest

from moonfix.cli.application import _with_default_port
from tests.scenes import parse, run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_MORE = re.compile(
    r"(?<!sim)://|^-$|--serve|--nmea-port|--ionex|^WSJT-X$"
)  # a radio, a visitor or a user's file
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands_in(text):
    lines = re.findall(
        r"^(?:\$ | {4}(?:.*\| )?)?moonfix (.*)", re.sub(r"\\\n", "", "\n".join(blocks_in(text))), re.M
    )
    exercises = re.findall(r"Run `moonfix (.*?)`", text)
    return [shlex.split(line, comments=True) for line in lines + exercises]


def blocks_in(text):
    return re.findall(r"```(?:sh|console)\n(?s:.*?)```|^ {4}.*", text, re.M)


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@each_page
def test_every_command_parses(page):
    text = page.read_text(encoding="utf-8")
    for name, *words in commands_in(text):
        parse(name, _with_default_port(words))
    assert all(importlib.util.find_spec(module) for module in re.findall(r"python -m ([\w.]+)", text))
    assert all((ROOT / script).exists() for script in re.findall(r"python (\S+\.py)", text))


@pytest.mark.slow
@each_page
def test_the_commands_that_need_no_hardware_succeed(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").symlink_to(ROOT / "recordings")
    for name, content in re.findall(r"cat > (\S+) <<END\n(.*?)END", text, re.S):
        Path(name).write_text(content)
    unmade = set()
    for words in commands_in(text):
        if any(NEEDS_MORE.search(word) or word.partition(".")[0] in unmade for word in words):
            unmade |= set(words[2:3] * (words[0] == "record"))
        else:
            status, _, error = run(*words)
            assert status == 0, (words, error)
