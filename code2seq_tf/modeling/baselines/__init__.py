"""The models that the paper compares itself with. `baseline_table` has their sizes."""

from code2seq_tf.modeling.baselines.bilstm import BiLSTM
from code2seq_tf.modeling.baselines.code2vec import Code2Vec
from code2seq_tf.modeling.baselines.codenn import CodeNN
from code2seq_tf.modeling.baselines.convattention import ConvAttention
from code2seq_tf.modeling.baselines.crf import CRF
from code2seq_tf.modeling.baselines.transformer import Transformer
from code2seq_tf.modeling.baselines.treelstm import TreeLSTM

ENCODERS = (BiLSTM, Transformer, TreeLSTM, Code2Vec, ConvAttention, CRF, CodeNN)
