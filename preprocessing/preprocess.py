"""`python preprocessing/preprocess.py SOURCE --out DIR` is `code2seq preprocess`."""

import sys

from code2seq_tf.cli import main

if __name__ == "__main__":
    sys.exit(main(["preprocess", *sys.argv[1:]]))
