"""Each tutorial, followed word for word in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import command

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
_BLOCK = re.compile(r"(.*?)^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def run(line):
    line, _, redirected = line.partition(" > ")
    program, *arguments = shlex.split(line)
    if program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
        return
    assert program == "gridrisk"
    result = command(*arguments)
    assert result.exit_code == 0, f"{line}\n{result.stderr}"
    Path(redirected or os.devnull).write_text(result.stdout, encoding="utf-8")


@pytest.mark.parametrize("reader", ["analyst", "planner", "researcher"])
def test_the_commands_run_and_make_the_files_that_the_text_names(reader, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (TUTORIALS / f"{reader}.md").read_text(encoding="utf-8")
    for prose, language, block in _BLOCK.findall(text):
        if language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                run(line)
        else:
            (name,) = re.findall(r"Save this as `(.+?)`", prose)
            Path(name).write_text(block, encoding="utf-8")

    named = re.findall(r"`(?!gridrisk\.)([\w/]+\.[a-z]+)`", text)
    assert named
    assert [name for name in named if not Path(name).is_file()] == []
    links = re.findall(r"\]\(([^)#]+)", text)
    assert [link for link in links if not (TUTORIALS / link).is_file()] == []


@pytest.mark.parametrize("page", ["docs/how-to/python.md", "README.md"])
def test_the_python_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (TUTORIALS.parents[1] / page).read_text(encoding="utf-8")
    blocks = [block for _, language, block in _BLOCK.findall(text) if language == "python"]
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_the_links_outside_the_site_lead_somewhere(page):
    root = TUTORIALS.parents[1]
    links = re.findall(r"\]\((?!http)([^)#]+)", (root / page).read_text(encoding="utf-8"))
    assert links and [link for link in links if not (root / link).exists()] == []
