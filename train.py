"""`python train.py --data java-large` is `code2seq train --data java-large`.

To follow the paper through the code, read these five files in `code2seq_tf/`:

1. extraction/paths.py   finds the paths between the leaves of a method's syntax tree.
2. corpus/records.py     stores each method's path contexts as one TFRecord.
3. inputs/pipeline.py    streams those through `tf.data`, and draws k contexts afresh each time.
4. modeling/model.py     is the network, with the paper's equations, as a `keras.Model`.
5. training/fitting.py   calls its `fit`.
"""

import sys

from code2seq_tf.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
