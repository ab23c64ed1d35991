"""The documentation against the programs."""

import sys

import pytest

from harness import ROOT
from support import run


def test_generated_text_is_current():
    assert run(sys.executable, ROOT / "scripts/docs.py", "--check", status=None).stdout == ""


@pytest.mark.parametrize("page", sorted(ROOT.glob("man/*")), ids=lambda page: page.name)
def test_man_pages_pass_lint(page):
    assert run("mandoc", "-Tlint", page, status=None).stdout == ""
