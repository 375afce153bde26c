import argparse

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    flags.add_target(parser)
    description = "only methods without a doc comment, and no overrides"
    flags.add(parser, "undocumented", description, action="store_true")
    description = f"suggestions for each method (default: {SERVING_BEAM_WIDTH})"
    flags.add(parser, "beam_width", description, type=int, default=SERVING_BEAM_WIDTH, metavar="N")
    flags.add(
        parser, "server", "extract here, and predict with TF Serving's REST API", metavar="URL"
    )


def run(given: argparse.Namespace) -> None:
    model = inputs.load_model(given)
    with inputs.Methods(model, given) as methods:
        wanted = (one for one in methods if one.needs_doc or not given.undocumented)
        for result in model.predict_each(wanted, given.beam_width):
            if given.json:
                print(output.to_json(result))
                continue
            print(f"{result.place}  {result.name}".rstrip())
            for suggestion in result.predictions:
                print(f"  {output.percent(suggestion.confidence):>6}  {output.marked(suggestion)}")
