"""The table of built-in encoders. Each turns one view of a method into a memory."""

# The name for `--encoder`, and the class in `modeling`, which is imported when it is needed.
BUILT_IN = {
    "paths": "encoders.paths.PathEncoder",
    "bilstm": "baselines.bilstm.BiLSTM",
    "transformer": "baselines.transformer.Transformer",
    "treelstm": "baselines.treelstm.TreeLSTM",
    "code2vec": "baselines.code2vec.Code2Vec",
    "convattention": "baselines.convattention.ConvAttention",
    "crf": "baselines.crf.CRF",
    "codenn": "baselines.codenn.CodeNN",
}
