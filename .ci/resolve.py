"""Resolves the dependencies for each platform and Python, and the pins. Installs nothing.

It fails where an install would not resolve, would need a compiler, or would go without a
TensorFlow that has a wheel there. Run it with the Python of `scripts/setup`, which has uv.
"""

import argparse
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import tomllib

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.10", "3.11", "3.12", "3.13", "3.14", "3.15")
PLATFORMS = {
    "Linux x86-64": "x86_64-manylinux_2_28",
    "Linux Arm": "aarch64-manylinux_2_28",
    "macOS x86-64": "x86_64-apple-darwin",
    "macOS Arm": "aarch64-apple-darwin",
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "Windows Arm": "aarch64-pc-windows-msvc",
}
# These need neither a wheel nor a compiler. Without one, PyYAML leaves out its optional C part.
PLAIN_PYTHON = {"rouge-score", "pyyaml"}


class Target(NamedTuple):
    platform: str
    python: str

    def __str__(self) -> str:
        return f"{self.platform}, Python {self.python}"


TARGETS = [
    Target(platform, python)
    for platform in PLATFORMS
    for python in PYTHONS
    if (platform, python) != ("Windows Arm", "3.10")  # NumPy's wheels for it start at 3.11
]
# The Dockerfile finds its file by `uname -m` and by the Python of its Debian.
IMAGES = {
    ROOT / f"docker/pins/{machine}-python{python}.txt": Target(platform, python)
    for machine, platform in (("x86_64", "Linux x86-64"), ("aarch64", "Linux Arm"))
    for python in ("3.11", "3.13")
}

# The versions that `scripts/setup` installs, on every platform.
CONSTRAINTS = ROOT / "scripts/constraints.txt"


class Failure(Exception):
    """An install that would go wrong."""


def lines_of(file: Path) -> list[str]:
    lines = file.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def extra(name: str) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return list(project["optional-dependencies"][name])


def resolve(requirements: Sequence[str], target: Target, *options: str) -> dict[str, str]:
    """The version of each package that an install would take.

    uv is not told to take only wheels, as it would then fall back on an old version that has one,
    where a user's install takes the newest and tries to compile it.
    """
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", *options]
    command += ["--config-file", str(ROOT / ".ci/uv.toml")]
    command += ["--format", "pylock.toml", "--python", sys.executable]
    command += ["--python-platform", PLATFORMS[target.platform], "--python-version", target.python]
    done = subprocess.run(
        command,
        input="\n".join(requirements),
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    if "No solution found" in done.stderr:
        raise Failure(" ".join(done.stderr.split()))
    if done.returncode:  # such as a registry that is down, which says nothing about the target
        sys.exit(f"uv failed for {target}:\n{done.stderr}")
    packages = tomllib.loads(done.stdout)["packages"]
    compiled = [
        f"{package['name']} {package['version']}"
        for package in packages
        if not package.get("wheels") and package["name"] not in PLAIN_PYTHON
    ]
    if compiled:
        raise Failure(f"there is no wheel of {', '.join(compiled)}")
    return {package["name"]: package["version"] for package in packages}


def check_install(requirements: Sequence[str], target: Target, *options: str) -> str:
    versions = resolve(requirements, target, *options)
    if "tensorflow" not in versions:
        supported = {
            line.partition(";")[0] for line in requirements if re.match(r"tensorflow[=<>~]", line)
        }
        for requirement in sorted(supported):
            try:
                resolve([requirement], target, "--no-deps", *options)
            except Failure:
                continue
            raise Failure(f"TensorFlow is left out, though {requirement} has a wheel")
        return "no TensorFlow"
    is_old = versions["tensorflow"].startswith("2.15.")
    for name in ("tensorflow-addons" if is_old else "tf-keras", "tensorboard"):
        if name not in versions:
            raise Failure(f"TensorFlow {versions['tensorflow']} comes without {name}")
    return f"TensorFlow {versions['tensorflow']}"


def check_pins(requirements: Sequence[str], target: Target, file: Path, *options: str) -> str:
    pins = lines_of(file)
    versions = resolve([*requirements, *pins], target, *options)
    if loose := [name for name, version in versions.items() if f"{name}=={version}" not in pins]:
        raise Failure(f"{', '.join(loose)} must be pinned: run .ci/resolve.py --pin")
    return f"TensorFlow {versions['tensorflow']}"


def write_pins(requirements: Sequence[str], target: Target, file: Path) -> str:
    """Keeps the versions in the file, unless the requirements rule one of them out."""
    kept = ["--constraints", str(file)] if file.exists() else []
    try:
        versions = resolve(requirements, target, *kept)
    except Failure:
        versions = resolve(requirements, target)
    lines = [f"# Every version in the image for {target}. Written by .ci/resolve.py --pin."]
    lines += [f"{name}=={version}" for name, version in versions.items()]
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return f"{len(versions)} pins"


def write_constraints(requirements: Sequence[str]) -> str:
    """uv keeps the versions in the file, unless the requirements rule one of them out."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--universal"]
    command += ["--config-file", str(ROOT / ".ci/uv.toml"), "--python-version", PYTHONS[0]]
    command += ["--no-annotate", "--custom-compile-command", ".ci/resolve.py --pin"]
    # TensorFlow's wheels each bound h5py closely, but not alike, and uv reads only one of them.
    command += ["--no-emit-package", "h5py"]
    command += ["--output-file", str(CONSTRAINTS)]
    subprocess.run(command, input="\n".join(requirements), encoding="utf-8", check=True)
    return f"{len(lines_of(CONSTRAINTS))} pins"


def run(jobs: dict[str, Callable[[], str]]) -> int:
    failures = 0
    with ThreadPoolExecutor(4) as pool:
        for name, future in [(name, pool.submit(job)) for name, job in jobs.items()]:
            try:
                print(f"ok      {name}: {future.result()}")
            except Failure as failure:
                failures += 1
                print(f"FAILED  {name}: {failure}")
    return 1 if failures else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requirements", type=Path, default=ROOT / "requirements.txt")
    parser.add_argument("--pin", action="store_true", help="write the pins and check nothing")
    flags = parser.parse_args()
    requirements = lines_of(flags.requirements)
    with_gpu, with_dask = requirements + extra("gpu"), requirements + extra("dask")

    jobs: dict[str, Callable[[], str]] = {}
    if flags.pin:
        everything = with_gpu + extra("dask") + extra("test") + extra("dev")
        jobs[CONSTRAINTS.name] = partial(write_constraints, everything)
    else:
        for target in TARGETS:
            jobs[str(target)] = partial(check_install, with_dask, target)
            pinned = partial(check_install, with_dask, target, "--constraints", str(CONSTRAINTS))
            jobs[f"{target}, pinned"] = pinned
            if target.platform == "Linux x86-64":
                jobs[f"{target}, with CUDA"] = partial(check_install, with_gpu, target)
    for file, target in IMAGES.items():
        job = write_pins if flags.pin else check_pins
        jobs[file.relative_to(ROOT).as_posix()] = partial(job, with_gpu, target, file)
    return run(jobs)


if __name__ == "__main__":
    sys.exit(main())
