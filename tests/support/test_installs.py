"""What each platform installs, and what the user is told where something is missing."""

import gzip
import importlib
import importlib.util
import platform
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import code2seq_tf
from code2seq_tf.inference import exports
from code2seq_tf.support import native, runtime

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def resolver():
    pytest.importorskip("uv")
    pytest.importorskip("tomllib")
    spec = importlib.util.spec_from_file_location("resolve", ROOT / ".ci/resolve.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def registry(tmp_path):
    """uv's options for a folder of empty packages."""
    for name, version, tag in [
        ("tensorflow", "2.22.0", "py3-none-win_amd64"),
        ("tf_keras", "2.22.0", "py3-none-any"),
        ("tensorboard", "2.22.0", "py3-none-any"),
        ("compiled", "1", "py3-none-any"),
        ("compiled", "2", "py3-none-win_amd64"),
    ]:
        with zipfile.ZipFile(tmp_path / f"{name}-{version}-{tag}.whl", "w") as wheel:
            metadata = f"Metadata-Version: 2.2\nName: {name}\nVersion: {version}\n"
            wheel.writestr(f"{name}-{version}.dist-info/METADATA", metadata)
            wheel.writestr(f"{name}-{version}.dist-info/RECORD", "")
    with zipfile.ZipFile(tmp_path / "compiled-2.zip", "w") as source:
        source.writestr("compiled-2/PKG-INFO", metadata)
        source.writestr("compiled-2/pyproject.toml", '[project]\nname = "compiled"\nversion = "2"')
    return "--offline", "--no-cache", "--no-index", "--find-links", str(tmp_path)


WHOLE = ["tensorflow>=2.22", "tf-keras", "tensorboard"]
LEFT_OUT = ["tensorflow>=2.22; sys_platform == 'linux'", "tf-keras"]


@pytest.mark.parametrize(
    ("requirements", "system", "outcome"),
    [
        ([*WHOLE, "compiled"], "Windows x86-64", "ok .*TensorFlow 2.22.0"),
        (LEFT_OUT, "Windows Arm", "ok .*no TensorFlow"),
        (LEFT_OUT, "Windows x86-64", "FAILED .*TensorFlow is left out"),
        (WHOLE, "Windows Arm", "FAILED .*No solution found"),
        (WHOLE[:1], "Windows x86-64", "FAILED .*comes without tf-keras"),
        (["compiled"], "Windows Arm", "FAILED .*no wheel of compiled 2"),
    ],
)
def test_ci_tells_good_installs_from_bad(resolver, registry, capsys, requirements, system, outcome):
    target = resolver.Target(system, "3.12")
    code = resolver.run({"it": lambda: resolver.check_install(requirements, target, *registry)})
    assert re.match(outcome, capsys.readouterr().out)
    assert code == outcome.startswith("FAILED")


def test_ci_finds_a_package_that_the_image_does_not_pin(resolver, registry, tmp_path):
    pins = tmp_path / "pins.txt"
    pins.write_text("tensorflow==2.22.0\ntensorboard==2.22.0\n")
    with pytest.raises(resolver.Failure, match="tf-keras must be pinned"):
        resolver.check_pins(WHOLE, resolver.Target("Windows x86-64", "3.12"), pins, *registry)


def test_the_image_copies_what_exists_and_serves_the_default_model():
    copies = re.findall(r"^COPY (.+) (\S+)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    let_in = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    context = {path for pattern in let_in for path in ROOT.glob(pattern)}
    for path in (ROOT / source for sources, _ in copies for source in sources.split()):
        assert path.exists() and context & {path, *path.parents}, path
    (served,) = [source for source, destination in copies if destination == "/models/code2seq"]
    assert exports.locate(None).parent.as_posix().endswith(served)


def gets_tensorflow(system, machine, python):
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    return any(
        Requirement(line).marker.evaluate(place)
        for line in lines
        if re.match("tensorflow[=>]", line)
    )


@pytest.mark.parametrize(
    ("system", "machine"),
    [
        ("linux", "x86_64"),
        ("linux", "aarch64"),
        ("linux", "ppc64le"),
        ("darwin", "x86_64"),
        ("darwin", "arm64"),
        ("win32", "AMD64"),
        ("win32", "ARM64"),
    ],
)
def test_the_advice_on_a_missing_tensorflow_fits_the_requirements(monkeypatch, system, machine):
    pythons = [f"3.{minor}" for minor in range(10, 17)]
    working = [python for python in pythons if gets_tensorflow(system, machine, python)]
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    for python in pythons:
        version = tuple(map(int, python.split(".")))
        stand_in = SimpleNamespace(platform=system, version_info=version, modules=sys.modules)
        monkeypatch.setattr(runtime, "sys", stand_in)
        if python in working:
            advice = "again, with its dependencies"
        else:
            advice = f"under Python {working[-1]}" if working else f"no wheel for .* on {machine}"
        with pytest.raises(code2seq_tf.Code2SeqError, match=f"^x needs TensorFlow.*{advice}"):
            runtime.require_tensorflow("x")


def test_training_without_tensorflow_fails_before_it_reads_the_data(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(code2seq_tf.Code2SeqError, match="training needs TensorFlow"):
        code2seq_tf.train(tmp_path / "missing", out=tmp_path / "out")


def test_a_tensorflow_that_fails_on_import_gives_one_message(tmp_path):
    (tmp_path / "tensorflow.py").write_text("raise AttributeError('numpy has no such thing')")
    (tmp_path / "A.java").write_text("class A { int size; int getSize() { return size; } }")
    command = [sys.executable, "-m", "code2seq_tf", "train", "--data=A.java", "--quiet"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "cannot be imported (AttributeError: numpy has no such thing)" in done.stderr


def test_the_other_commands_need_nothing_that_comes_with_tensorflow(tmp_path):
    """tests/test_predictor.py runs those that predict."""
    (tmp_path / "A.java").write_text("class A { int size; int getSize() { return size; } }")
    program = """
import importlib, sys
for name in "tensorflow tensorflow_addons tf_keras keras tensorboard h5py grpc isal".split():
    sys.modules[name] = None  # importing it now fails
from code2seq_tf import cli
for command in cli.COMMANDS:
    importlib.import_module(f"code2seq_tf.cli.{command}")
for command in "preprocess A.java --out=data --jobs=1", "inspect data", "paths A.java":
    assert cli.main(command.split()) == 0
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "get|size" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize("has_isal", sorted({False, native._HAS_ISAL}))
def test_either_library_writes_gzip_members_without_a_time(monkeypatch, has_isal):
    monkeypatch.setattr(native, "_HAS_ISAL", has_isal)
    members = [native.gzip_member(data) for data in (b"one" * 99, b"", b"two")]
    assert gzip.decompress(b"".join(members)) == b"one" * 99 + b"two"
    assert {member[4:8] for member in members} == {bytes(4)}


@pytest.fixture
def start_on(monkeypatch, caplog, tmp_path):
    """Starts the real TensorFlow with stand-ins for its GPUs' descriptions. Gives the warnings."""
    tf = importlib.import_module("tensorflow")

    def start(*devices, version="2.15.1", built="50, 75, 80"):
        monkeypatch.setattr(tf.config, "get_visible_devices", lambda kind: devices)
        monkeypatch.setattr(tf.config.experimental, "get_device_details", dict)
        monkeypatch.setattr(tf, "__version__", version)
        if built is not None:
            header = tmp_path / "third_party/gpus/cuda/cuda_config.h"
            header.parent.mkdir(parents=True, exist_ok=True)
            header.write_text(f"#define TF_CUDA_COMPUTE_CAPABILITIES {built}\n#define OTHER 99\n")
            monkeypatch.setattr(tf.sysconfig, "get_include", lambda: str(tmp_path))
        runtime.warn_of_newer_gpus.cache_clear()
        caplog.clear()
        runtime.import_tensorflow()
        runtime.import_tensorflow()
        return caplog.messages

    return start


def gpu(major, minor, name="NVIDIA H100"):
    return {"device_name": name, "compute_capability": (major, minor)}


def test_a_newer_gpu_gets_one_warning_with_advice(start_on):
    (warning,) = start_on(gpu(9, 0), gpu(9, 0), gpu(8, 0, "NVIDIA A100"))
    for part in "NVIDIA H100 (compute capability 9.0)", "30 minutes", "TENSORFLOW=newest":
        assert part in warning


def test_the_newest_tensorflow_is_not_advised_to_those_who_have_it(start_on):
    (warning,) = start_on(gpu(12, 0), version="2.22.0", built="89, 90")
    assert ("CUDA_CACHE_PATH" in warning, "newest" in warning) == (True, False)


def test_a_gpu_with_kernels_or_of_another_maker_gets_no_warning(start_on):
    assert not start_on(gpu(5, 2), gpu(7, 5), gpu(8, 0), gpu(8, 9), {"device_name": "METAL"})
    assert not start_on(gpu(10, 3), built="90, 100")
    assert not start_on(gpu(9, 0), built="")
    assert start_on(gpu(7, 0))  # the kernels for 7.5 do not run on it


@pytest.mark.journey
def test_this_tensorflow_s_own_list_of_kernels_is_understood(start_on):
    if not importlib.import_module("tensorflow").test.is_built_with_cuda():
        pytest.skip("this TensorFlow has no CUDA")
    (warning,) = start_on(gpu(8, 0), gpu(99, 0), built=None)
    assert "99.0" in warning
