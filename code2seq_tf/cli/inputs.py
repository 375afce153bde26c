"""The model that a command uses."""

import argparse

from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.project import loading
from code2seq_tf.support import runtime


def load_model(given: argparse.Namespace) -> Model:
    runtime.configure()
    server, target = vars(given).get("server"), vars(given).get("target")
    if "project" not in given:
        return predictor.load(given.model, server=server, backend=given.backend, target=target)
    return loading.load(
        given.model, server=server, backend=given.backend, target=target, project=given.project
    )
