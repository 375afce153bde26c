import sys

from code2seq_tf.cli import main

sys.exit(main())
