"""Asks pip whether each dependency, and all that it needs in turn, has a wheel on the users' systems.

pip's --platform chooses wheels but still reads markers such as `sys_platform == "win32"` for the machine
that it runs on. So each package is downloaded alone, and its requirements are followed here.
"""

import subprocess
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

from validator.audit.dependencies import applying, declared

_WINDOWS = {
    "sys_platform": "win32",
    "platform_system": "Windows",
    "os_name": "nt",
    "platform_machine": "AMD64",
}
_LINUX = {
    "sys_platform": "linux",
    "platform_system": "Linux",
    "os_name": "posix",
    "platform_machine": "x86_64",
}
# Up to glibc 2.28, which is that of Red Hat Enterprise Linux 8.
_MANYLINUX = ("manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(5, 29)))


@dataclass(frozen=True)
class Target:
    python: str
    platforms: tuple[str, ...]
    markers: dict[str, str]

    @property
    def environment(self) -> dict[str, str]:
        return self.markers | {"python_version": self.python, "python_full_version": f"{self.python}.0"}


TARGETS = [
    *(Target(python, ("win_amd64",), _WINDOWS) for python in ("3.11", "3.12", "3.13")),
    *(Target(python, _MANYLINUX, _LINUX) for python in ("3.12", "3.13")),
]


def download(requirements: list[Requirement], target: Target, folder: Path) -> str:
    """pip's complaint, or nothing if every one has a wheel."""
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    command += ["--dest", str(folder), "--python-version", target.python]
    command += [f"--platform={platform}" for platform in target.platforms]
    command += [f"{each.name}{each.specifier}" for each in requirements]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return (done.stderr.strip().splitlines() or ["pip failed"])[-1] if done.returncode else ""


def requirements_in(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (n for n in archive.namelist() if n.endswith(".dist-info/METADATA") and n.count("/") == 1)
        return message_from_bytes(archive.read(name)).get_all("Requires-Dist") or []


def lacking(roots: list[Requirement], target: Target, folder: Path) -> tuple[int, dict[str, str]]:
    """The number of wheels found, and pip's complaint for each requirement that has none."""
    faults, wheels, followed, waiting = {}, dict[str, Path](), set(), roots
    while waiting:
        new = [each for each in waiting if canonicalize_name(each.name) not in wheels]
        if new and download(new, target, folder):  # pip stops at the first fault, so ask for each alone
            faults |= {each.name: fault for each in new if (fault := download([each], target, folder))}
        wheels = {parse_wheel_filename(path.name)[0]: path for path in folder.glob("*.whl")}
        further = []
        for each in waiting:
            name = canonicalize_name(each.name)
            if name in wheels and (name, frozenset(each.extras)) not in followed:
                followed.add((name, frozenset(each.extras)))
                further += applying(requirements_in(wheels[name]), each.extras, target.environment)
        waiting = further
    return len(wheels), faults


def main() -> int:
    status = 0
    for target in TARGETS:
        roots = [each for group in declared(target.environment).values() for each in group]
        with tempfile.TemporaryDirectory() as folder:
            found, faults = lacking(roots, target, Path(folder))
        system = target.markers["platform_system"]
        print(f"{system}, Python {target.python}: {found} wheels found, {len(faults)} lacking", flush=True)
        for name, fault in faults.items():
            print(f"  {name}: {fault}")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
