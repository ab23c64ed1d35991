"""What each release did, later builds still do. release.py records a release."""

import json
import shutil

import pytest

from release import RELEASES, UNPINNED, flags, keys, observe

FOLDERS = sorted(RELEASES.iterdir())
CASES = [pytest.param(folder, case, id=f"{folder.name}:{case['line'][:60]}") for folder in FOLDERS
         for case in map(json.loads, (folder / "cases.jsonl").read_text().splitlines())]

# Results that were wrong, and that docs/upgrading.md lists: what each now gives for the released output.
CORRECTED = {"mcm-master poll site.toml --once --format values": lambda old: [*old[:-3], old[-2], old[-3], old[-1]]}


def interface_of(folder):
    return json.loads((folder / "interface.json").read_text())


def as_released(now, then):
    """`now` without the fields that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: then[key] if key in UNPINNED else as_released(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [as_released(*pair) for pair in zip(now, then)]
    return now


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_flags(folder):
    released = interface_of(folder)["flags"]
    assert len(released) > 20 and as_released(flags(), released) == released


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_keys(folder):
    now, released = keys(), interface_of(folder)["keys"]
    assert len(released) > 90
    for name, then in released.items():
        key = now[name]
        assert key.get("default") == then.get("default"), name
        assert set(then.get("enum", [])) <= set(key.get("enum", then.get("enum", []))), name
        assert key.get("minimum", -1e99) <= then.get("minimum", -1e99), name
        assert key.get("maximum", 1e99) >= then.get("maximum", 1e99), name


@pytest.mark.parametrize("folder, case", CASES)
def test_stored_files_output_and_exit_status(lab, folder, case):
    shutil.copytree(folder, lab.folder, dirs_exist_ok=True)
    lab.libmodbus_rtu()
    if correct := CORRECTED.get(case["line"]):
        case = {**case, "output": correct(case["output"])}
    assert as_released(observe(lab, case["form"], case["line"]), case) == case
