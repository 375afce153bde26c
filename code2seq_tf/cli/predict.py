import argparse

from code2seq_tf.cli import flags, output
from code2seq_tf.inference import predictor
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.support import runtime


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    description = f"suggestions for each method (default: {SERVING_BEAM_WIDTH})"
    flags.add(parser, "beam_width", description, type=int, default=SERVING_BEAM_WIDTH, metavar="N")
    flags.add(
        parser, "server", "extract here, and predict with TF Serving's REST API", metavar="URL"
    )


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    model = predictor.load(given.model, server=given.server)
    methods = model._read(None, given.paths, given.language)
    for _, result in output.or_notice(model._predictions(methods, given.beam_width)):
        if given.json:
            print(output.to_json(result))
            continue
        print(f"{result.place}  {result.name}".rstrip())
        for suggestion in result.predictions:
            print(f"  {suggestion.probability:6.1%}  {suggestion.text}")
