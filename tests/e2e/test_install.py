"""The installed programs, and the Debian package."""

import os

import pytest

from harness import BUILD
from support import PROGRAMS, SANITIZED, run

pytestmark = pytest.mark.skipif(SANITIZED, reason="nobody installs a sanitized build")


def assert_works(lab, prefix, zsh_folder):
    versions = {run(str(prefix / "bin" / name), "--version").stdout.split()[1] for name in PROGRAMS}
    assert len(versions) == 1
    for name in PROGRAMS:
        for path in (f"man/man1/{name}.1", f"bash-completion/completions/{name}", f"zsh/{zsh_folder}/_{name}",
                     f"fish/vendor_completions.d/{name}.fish", "man/man5/mcm.toml.5", "man/man5/mcm-records.5"):
            assert (prefix / "share" / path).is_file() or (prefix / "share" / f"{path}.gz").is_file()
        assert str(BUILD) not in run("ldd", prefix / "bin" / name).stdout
        assert ("libpcap" in run("ldd", prefix / "bin" / name).stdout) == (name == "mcm-sniff")
    examples = prefix / "share/doc/mcm/examples"
    lab.start(str(prefix / "bin/mcm-slave"), examples / "meter.toml").await_message("serving")
    assert "230.1" in run(str(prefix / "bin/mcm-master"), "poll", examples / "gateway.toml", "--once").stdout
    assert os.access(examples / "processor.py", os.X_OK)


def test_install_and_package(lab):
    run("cmake", "--install", BUILD, "--prefix", lab.folder / "local")
    assert_works(lab, lab.folder / "local", "site-functions")
    lab.processes[-1].stop()

    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", lab.folder)
    (package,) = lab.folder.glob("mcm_*.deb")
    needs = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in needs for name in ("libserialport0", "libpcap", "libfmt")) and "libmodbus" not in needs
    run("dpkg-deb", "--extract", package, "root")
    assert_works(lab, lab.folder / "root/usr", "vendor-completions")
