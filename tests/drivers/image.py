"""Builds the file system that an emulated machine boots from: our programs, and what scripts/packages has unpacked."""

import re
import shutil
import subprocess
from pathlib import Path

from harness import ROOT

HERE = Path(__file__).parent
TOOLS = ["udevadm", "stty", "setpriv", "agetty", "mbpoll"]
UDEV_RULES = ["50-udev-default.rules", "60-serial.rules"]


def debian(architecture):
    return ROOT / "build-guest" / architecture


def find(name, roots, folders):
    return next(path for root in roots for folder in folders for path in root.glob(f"{folder}/{name}") if path.exists())


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def add_program(program, image, roots):
    """Copies it with its loader and its libraries, which are looked for under each of `roots`."""
    shutil.copy(program, image / "usr/bin")
    waiting = [program]
    while waiting:
        headers = output_of("readelf", "--dynamic", "--program-headers", waiting.pop(), text=True)
        for name in re.findall(r"(?:Shared library: \[|interpreter: \S*/)([^\]]+)\]", headers):
            if not (image / "lib" / name).exists():
                waiting.append(find(name, roots, ["lib/*-linux-gnu", "usr/lib/*-linux-gnu"]))
                shutil.copy(waiting[-1], image / "lib" / name)


def debians_modules(architecture, *names):
    """Each comes after those that it needs. Those that are built into the kernel are left out."""
    files = {file.stem: file for file in debian(architecture).glob("lib/modules/*/kernel/**/*.ko")}

    def with_needs(name):
        needs = re.search(rb"\0depends=([^\0]*)", files[name].read_bytes())[1].decode().split(",")
        return [*(file for need in needs if need for file in with_needs(need)), files[name]]
    return list(dict.fromkeys(file for name in names if name in files for file in with_needs(name)))


def build_software_rs485(folder):
    folder.mkdir()
    shutil.copy(HERE / "guest/software_rs485.c", folder)
    (folder / "Kbuild").write_text("obj-m := software_rs485.o\n")
    headers = debian("amd64") / "usr/src"
    output_of("make", "--directory", next(headers.glob("linux-headers-*-amd64")),
              "--file", next(headers.glob("linux-headers-*-common/Makefile")), f"M={folder}",
              "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
    return folder / "software_rs485.ko"


def build_image(folder, architecture, programs, library_root, modules=()):
    """Returns the archive. `modules` are loaded in their order."""
    image, unpacked = folder / "image", debian(architecture)
    for name in ("bin", "dev", "etc", "lib/udev/rules.d", "modules", "proc", "run", "sys", "tmp", "usr/bin"):
        (image / name).mkdir(parents=True)
    for name in (".", *image.glob("**/")):
        (image / name).chmod(0o755)
    (image / "tmp").chmod(0o1777)
    (image / "lib64").symlink_to("lib")
    (image / "usr/bin/systemd-udevd").symlink_to("udevadm")
    shutil.copy(HERE / "guest/init", image)
    shutil.copy(find("busybox", [unpacked], ["bin", "usr/bin"]), image / "bin")
    for program in [*programs, *(find(name, [unpacked], ["*bin", "usr/*bin"]) for name in TOOLS)]:
        add_program(program, image, [library_root, unpacked])
    for rule in UDEV_RULES:
        shutil.copy(find(rule, [unpacked], ["**/udev/rules.d"]), image / "lib/udev/rules.d")
    for order, module in enumerate(modules):
        shutil.copy(module, image / f"modules/{order:02}-{module.name}")
    (image / "etc/passwd").write_text("root:x:0:0::/:/bin/sh\nuser:x:1000:1000::/tmp:/bin/sh\n")
    (image / "etc/group").write_text("root:x:0:\ntty:x:5:\ndialout:x:20:\nuser:x:1000:\n")

    names = "\n".join(str(path.relative_to(image)) for path in sorted(image.rglob("*")))
    archive = folder / "image.cpio"
    archive.write_bytes(output_of("cpio", "--create", "--format=newc", "--owner=0:0", "--quiet", input=names.encode(),
                                  cwd=image))
    return archive
