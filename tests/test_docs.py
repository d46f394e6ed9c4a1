"""The manual's commands, config examples, Python examples and links are real."""

import re
import shlex
import subprocess
import sys
import tomllib
from itertools import pairwise
from typing import get_args

import pytest
import typer.main
from pydantic import BaseModel

from emgstream import load_config
from emgstream.cli.main import COMMANDS, build_app
from emgstream.config.schema import Config
from emgstream.plugins import driver_class, installed
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "systemd/README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def blocks(language):
    return [
        pytest.param(text, id=f"{page.parent.name}/{page.name}:{number}")
        for page in PAGES
        for number, text in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
        )
    ]


def command_lines():
    shell = "".join(block.values[0] for block in blocks("sh")).replace("\\\n", " ")
    in_blocks = re.findall(r"^(?:sudo -u \w+ )?emgstream (.*)", shell, re.M)
    return sorted({*in_blocks, *re.findall(r"`emgstream (\w+ -[^`\n]*)`", MANUAL)})


@pytest.mark.parametrize("line", command_lines())
def test_a_command_uses_real_flags_and_keys(line):
    name, *words = shlex.split(re.split(r" [>|&]", line)[0], comments=True)
    assert name in COMMANDS
    command = typer.main.get_command(build_app(name)).commands[name]
    flags = {flag for parameter in command.params for flag in parameter.opts + parameter.secondary_opts}
    assert {word.split("=")[0] for word in words if word.startswith("--")} <= flags
    for flag, value in pairwise(words):
        if flag == "--set":
            assert value.split("=")[0].split(".")[-1] in all_keys()


@pytest.mark.parametrize("text", blocks("toml"))
def test_a_config_example_is_valid(text, tmp_path):
    table = tomllib.loads(text)
    if "project" in table:  # a plug-in's pyproject.toml, which tests/outputs installs
        assert "entry-points" in table["project"]
        return
    (tmp_path / "example.toml").write_text(text)
    drivers = [table.get("source", {}), *table.get("outputs", {}).values()]
    if any(
        keys.get("driver", "simulator") not in installed("sources") | installed("outputs") for keys in drivers
    ):
        pytest.skip("it is for the example plug-in, and tests/outputs runs it")
    assert set(load_config(tmp_path / "example.toml").model_fields_set) >= set(table)


def test_the_shipped_config_is_valid_with_its_defaults_uncommented(tmp_path):
    text = (ROOT / "config.toml").read_text()
    shown = re.sub(r"^# (\[outputs|\w+ = )", r"\1", text[text.index("\n[electrodes]") :], flags=re.M)
    (tmp_path / "shown.toml").write_text(shown)
    config, defaults = load_config(tmp_path / "shown.toml"), load_config(ROOT / "config.toml")
    for section in ("electrodes", "window", "adaptation", "control"):
        assert getattr(config, section).model_dump() == getattr(defaults, section).model_dump()
    assert config.outputs["arm"].driver == "udp"


@pytest.mark.parametrize("text", [block for block in blocks("python") if "api.md" in block.id])
def test_a_python_example_runs(text):
    assert "assert" in text
    subprocess.run([sys.executable, "-c", text], check=True, capture_output=True)


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not field.exclude:
                yield name
                yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def all_keys():
    options = [
        driver_class(kind, name).Options for kind in ("sources", "outputs") for name in installed(kind)
    ]
    return {key for section in (Config, *options) for key in keys_of(section)}


def test_every_config_key_is_documented():
    assert {key for key in all_keys() if not re.search(rf"`\[*(\w+\.)?{key}\b", MANUAL)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_every_link_leads_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor and path.exists() else []
        slugs = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not path.exists() or (anchor and anchor not in slugs):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
