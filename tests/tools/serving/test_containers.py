"""Which model the Serving image starts with. `echo` stands in for the server."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from folders import write

SCRIPT = Path(__file__).parents[3] / "docker/start-serving"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.mark.parametrize(
    ("files", "model", "code", "said"),
    [
        ([], "", 0, "--model_config_file=/config/models.config"),
        (["code2seq/training/run.json"], "", 0, "--model_config_file=/config/models.config"),
        (["code2seq/12/saved_model.pb"], "", 0, "--model_base_path={}/models/code2seq\n"),
        (["my own/1/saved_model.pb"], "my own", 0, "--model_base_path={}/models/my own\n"),
        (["code2seq/1/saved_model.pb"], "typo", 1, "no exported model at models/typo"),
    ],
)
def test_the_model_is_the_named_the_trained_or_the_bundled_one(tmp_path, files, model, code, said):
    write(tmp_path / "models", dict.fromkeys(files, ""))
    write(tmp_path, {"tensorflow_model_server": '#!/bin/sh\necho "$@"'})
    (tmp_path / "tensorflow_model_server").chmod(0o755)
    variables = {"MODEL": model, "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    ran = subprocess.run(
        [shutil.which("sh"), SCRIPT], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert ran.returncode == code
    assert said.format(tmp_path.resolve()) in ran.stdout + ran.stderr
