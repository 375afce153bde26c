"""`python train.py --data java-large` is `code2seq train --data java-large`."""

import sys

from code2seq_tf.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
