"""The original's variables, and how they are laid out as our weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]

_DECODER = "model/decoder/attention_wrapper"
_LSTMS = {
    "path_forward": "model/bidirectional_rnn/fw/lstm_cell",
    "path_backward": "model/bidirectional_rnn/bw/lstm_cell",
    "decoder": f"{_DECODER}/multi_rnn_cell/cell_0/lstm_cell",
}
# The original's name for each variable, by a short one.
NAMES = {
    "subtokens": "model/SUBTOKENS_VOCAB",
    "targets": "model/TARGET_WORDS_VOCAB",
    "nodes": "model/NODES_VOCAB",
    "context": "model/dense/kernel",
    "memory": "model/memory_layer/kernel",
    "attention": f"{_DECODER}/attention_layer/kernel",
    "output": "model/decoder/dense/kernel",
    **{lstm: f"{scope}/kernel" for lstm, scope in _LSTMS.items()},
    **{f"{lstm}_bias": f"{scope}/bias" for lstm, scope in _LSTMS.items()},
}
START_ID = 2  # of `<S>`, which is read and never written. Our end mark is also the first input.


def sizes(found: Arrays, vocabularies: list[list[str]]) -> dict[str, int]:
    """Our settings for the sizes. Raises `ValueError` if a variable does not fit the others."""
    subtokens, targets, nodes = map(len, vocabularies)
    word, decoder = found["nodes"].size // nodes, found["decoder_bias"].size // 4
    path = found["path_forward_bias"].size // 4
    shapes: dict[str, tuple[int, ...]] = {
        "nodes": (nodes, word),
        "subtokens": (subtokens, word),
        "targets": (targets, word),
        "context": (2 * word + 2 * path, decoder),
        "memory": (decoder, decoder),
        "attention": (2 * decoder, decoder),
        "output": (decoder, targets),
    }
    for lstm in _LSTMS:
        size, inputs = (decoder, word + decoder) if lstm == "decoder" else (path, word)
        shapes |= {lstm: (inputs + size, 4 * size), f"{lstm}_bias": (4 * size,)}
    for name, shape in shapes.items():
        if found[name].shape != shape:
            raise ValueError(f"{NAMES[name]} has the shape {found[name].shape}, not {shape}")
    return {
        "embedding_size": word,
        "node_size": word,
        "path_size": path,
        "context_size": decoder,
        "decoder_size": decoder,
    }


def _in_our_order(gates: NDArray[Any], forget_bias: float = 0) -> NDArray[Any]:
    write, candidate, keep, show = np.split(gates, 4, -1)
    return np.concatenate([write, keep + forget_bias, candidate, show], -1)


def weights(found: Arrays) -> Arrays:
    word, decoder = found["nodes"].shape[1], len(found["memory"])
    left, path, right = np.split(found["context"], [word, -word])
    of_state, of_contexts = np.split(found["attention"], 2)
    targets = np.delete(found["targets"], START_ID, 0)
    targets[0] = found["targets"][START_ID]
    result = {
        "source_embeddings": found["subtokens"],
        "node_embeddings": found["nodes"],
        "target_embeddings": targets,
        "context_left": left,
        "context_path": path,
        "context_right": right,
        "attention_query": found["memory"].T,
        "attention_vector": np.concatenate([of_contexts, of_state]),
        "output_kernel": np.delete(found["output"].T, START_ID, 0),
    }
    for lstm in _LSTMS:
        result[f"{lstm}_input"], result[f"{lstm}_state"] = np.split(
            _in_our_order(found[lstm]), [word]
        )
        # TensorFlow 1's cell adds this 1 at every step, and does not store it.
        result[f"{lstm}_bias"] = _in_our_order(found[f"{lstm}_bias"], forget_bias=1)
    result["decoder_feed"], result["decoder_state"] = np.split(result["decoder_state"], [decoder])
    return result
