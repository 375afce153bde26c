import argparse

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.extraction import reading
from code2seq_tf.inference import predictor
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    flags.add_target(parser)
    flags.add_project(parser)
    description = "only methods without a doc comment, and no overrides"
    flags.add(parser, "undocumented", description, action="store_true")
    description = f"suggestions for each method (default: {SERVING_BEAM_WIDTH})"
    flags.add(parser, "beam_width", description, type=int, default=SERVING_BEAM_WIDTH, metavar="N")
    flags.add(
        parser, "server", "extract here, and predict with TF Serving's REST API", metavar="URL"
    )


def run(given: argparse.Namespace) -> None:
    model = inputs.load_model(given)
    found = predictor.predict_paths(
        model, given.paths, given.language, given.encoding, given.beam_width, given.undocumented
    )
    wanted = "that needs a doc comment" if given.undocumented else "with a body"
    for result in output.or_notice(reading.reported(found), wanted):
        if given.json:
            print(output.to_json(result))
            continue
        print(f"{result.place}  {result.name}".rstrip())
        for one in result.predictions:
            credit = f"  ({one.twin.credit(one.text)})" if one.twin else ""
            print(f"  {output.percent(one.confidence):>6}  {output.marked(one)}{credit}")
