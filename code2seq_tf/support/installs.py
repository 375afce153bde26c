"""Tells a user who lacks a working TensorFlow how to get it on their platform."""

import importlib.util
import platform
import sys

from code2seq_tf.errors import Code2SeqError


def _how_to_get_tensorflow() -> str:
    """The advice for this platform. A test holds it equal to the markers in requirements.txt."""
    system, machine, python = sys.platform, platform.machine(), sys.version_info[:2]
    newest_python = {
        ("linux", "x86_64"): (3, 14),
        ("linux", "aarch64"): (3, 14),
        ("darwin", "x86_64"): (3, 11),
        ("darwin", "arm64"): (3, 14),
        ("win32", "AMD64"): (3, 14),
    }.get((system, machine))
    name = {"linux": "Linux", "darwin": "macOS", "win32": "Windows"}.get(system, system)
    if newest_python is None:
        other = "WSL or the Docker image" if system == "win32" else "another machine"
        return f"It has no wheel for {name} on {machine}, so use {other}."
    if python > newest_python:
        return (
            f"No supported version has a wheel for Python 3.{python[1]} on {name} ({machine}), "
            f"so install code2seq-tf under Python 3.{newest_python[1]}."
        )
    return "Install code2seq-tf again, with its dependencies."


def require_tensorflow(job: str) -> None:
    """Fails, with the reason, if TensorFlow is not installed. It does not import it."""
    if sys.modules.get("tensorflow") is None and importlib.util.find_spec("tensorflow") is None:
        raise Code2SeqError(
            f"{job} needs TensorFlow, which is not installed. {_how_to_get_tensorflow()}"
        )


def broken_tensorflow(job: str, error: Exception) -> Code2SeqError:
    """For a TensorFlow that is installed, and fails as it is imported."""
    cause = " ".join(str(error).split())[:300]
    return Code2SeqError(
        f"{job} needs TensorFlow, which cannot be imported ({type(error).__name__}: {cause}). "
        "Install code2seq-tf into a new virtual environment, as `scripts/setup` does with the "
        "tested versions. TF_CPP_MIN_LOG_LEVEL=0 shows all that TensorFlow prints."
    )
