"""The fuzz targets' seeds, among them every input that once failed."""

import pytest

from harness import ROOT
from support import run


@pytest.mark.parametrize("folder", sorted(ROOT.glob("fuzz/seeds/*")), ids=lambda folder: folder.name)
def test_seeds_pass(folder):
    seeds = sorted(folder.iterdir())
    assert run("fuzz", *seeds, env={"MCM_FUZZ_TARGET": folder.name}).stdout == f"{len(seeds)} inputs passed\n"


def test_every_target_has_seeds():
    assert run("fuzz").stdout.split() == sorted({seed.parent.name for seed in ROOT.glob("fuzz/seeds/*/*")})
