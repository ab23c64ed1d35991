"""The documentation against the programs."""

import json
import re
import sys

import pytest

from harness import ROOT
from support import PROGRAMS, all_help, run


def words_of(page):
    return set(re.findall(r"[-\w]+", re.sub(r"\\f.", " ", (ROOT / "man" / page).read_text()).replace("\\-", "-")))


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_flag_is_in_its_man_page(program):
    flags = set(re.findall(r"^  (?:-\w,)?(--[-\w]+)", "".join(all_help(program)), re.M))
    assert len(flags) > 5 and flags - words_of(f"{program}.1") == set()


def test_every_key_is_in_its_man_page():
    def keys_in(schema):
        return {name for key, part in schema.get("items", schema).get("properties", {}).items()
                for name in {key} | keys_in(part)}
    keys = keys_in(json.loads(run("mcm-cfg", "schema").stdout))
    assert "route" in keys and keys - words_of("mcm.toml.5") == set()


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page, link)


@pytest.mark.parametrize("path", sorted([*ROOT.glob("examples/**/*.toml"), *ROOT.glob("examples/*.cfg")]),
                         ids=lambda path: path.name)
def test_examples_pass_check(path):
    run("mcm-cfg", "check", "--strict", path)


def test_generated_text_is_current():
    assert run(sys.executable, ROOT / "scripts/docs.py", "--check", status=None).stdout == ""


@pytest.mark.parametrize("page", sorted(ROOT.glob("man/*")), ids=lambda page: page.name)
def test_man_pages_pass_lint(page):
    assert run("mandoc", "-Tlint", page, status=None).stdout == ""


@pytest.mark.parametrize("page", sorted(ROOT.glob("man/*")), ids=lambda page: page.name)
def test_man_pages_show_no_markup_and_one_range_a_key(page):
    shown = re.sub(".\b", "", run("mandoc", "-Tascii", "-Owidth=500", page).stdout)
    assert not re.findall(r"\*\w+\*|`|\\f|\d+ to \d+\. +From \d+ to", shown)
