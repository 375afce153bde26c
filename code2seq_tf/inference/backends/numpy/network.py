"""The code2seq network (Alon et al., 2019, section 3), in the order of the paper.

With the `paper` preset this is the paper's network. The default preset adds normalisation,
several attention heads, tied embeddings and copying, and each is marked where it comes in.
`modeling/` computes the same in TensorFlow, arranged for fast training.

Shapes stand at the ends of lines. Each method has the same number of `beams`: the sequences that
are being written for it side by side.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.constants import FOLLOW_PRIOR, LEAST_ATTENTION, NEVER, NORM_EPSILON, REPEAT_PRIOR
from code2seq_tf.inference.backends.numpy.features import Features, Ids, Slots
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID

Floats = NDArray[np.float32]


class Memory(NamedTuple):
    """What the decoder reads."""

    z: Floats  # [methods, contexts, context size]
    is_real: NDArray[np.bool_]  # [methods, contexts] false for padding
    mean: Floats  # [methods, context size]
    slots: Slots  # the words that can be copied
    keys: Floats  # [methods, slots, key size]

    def of(self, methods: Ids) -> "Memory":
        slots = Slots(*(part[methods] for part in self.slots))
        return Memory(
            self.z[methods], self.is_real[methods], self.mean[methods], slots, self.keys[methods]
        )


class State(NamedTuple):
    hidden: Floats  # [methods, beams, decoder size] h
    cell: Floats  # [methods, beams, decoder size]
    vector: Floats  # [methods, beams, decoder size] the last attention vector


class Step(NamedTuple):
    probabilities: Floats  # [methods, beams, word ids]
    copied: Floats  # [methods, beams, word ids] the part of them that comes from copying
    attention: Floats  # [methods, beams, heads, contexts]
    state: State


class Network:
    """`weights` has the names that checkpoints and exports use."""

    def __init__(self, blueprint: Blueprint, weights: Mapping[str, Floats]) -> None:
        self.architecture = blueprint.architecture
        self.ablation = blueprint.architecture.ablation
        self.vocabulary_size = len(blueprint.vocabularies.target)
        self.weights = weights

    # The encoder

    def encode_paths(self, nodes: Ids, lengths: Ids) -> Floats:
        """encode_path(v_1 ... v_l) = [h_l forwards; h_1 backwards], of a BiLSTM over the nodes."""
        places = np.arange(nodes.shape[1])
        backwards = np.take_along_axis(nodes, np.maximum(lengths[:, None] - 1 - places, 0), 1)
        final_states = [
            self._read_nodes("path_forward", nodes, lengths),
            self._read_nodes("path_backward", backwards, lengths),
        ]
        return self._normalize(np.concatenate(final_states, 1), "path_norm")  # [paths, 2 * size]

    def _read_nodes(self, lstm: str, nodes: Ids, lengths: Ids) -> Floats:
        """An LSTM's last h for each path. A start that several paths share is read once."""
        from_node = self._from_input(lstm, self.weights["node_embeddings"])  # [kinds, 4 * size]
        kinds, size = len(from_node), from_node.shape[1] // 4
        final = np.zeros((len(nodes), size), np.float32)
        hidden = cell = np.zeros((1, size), np.float32)  # a row for each distinct start
        start = np.zeros(len(nodes), np.int64)  # each path's row
        for place in range(nodes.shape[1]):
            going = lengths > place
            distinct, start[going] = np.unique(
                start[going] * kinds + nodes[going, place], return_inverse=True
            )
            before, node = np.divmod(distinct, kinds)
            gates = from_node[node] + self._linear(hidden, f"{lstm}_state")[before]
            hidden, cell = lstm_cell(gates, cell[before])
            ending = lengths == place + 1
            final[ending] = hidden[start[ending]]
        return final

    def encode_tokens(self, words: Ids, lengths: Ids) -> Floats:
        """encode_token(w) = the sum of E[s] over the subtokens s of w."""
        embeddings = self.weights["source_embeddings"]
        sums = np.zeros((len(words), embeddings.shape[1]), np.float32)
        for place in range(words.shape[1]):
            going = lengths > place
            sums[going] += embeddings[words[going, place]]
        return self._normalize(sums, "leaf_norm")  # [terminals, embedding size]

    def encode(self, features: Features) -> Memory:
        """z = tanh(W_in [encode_path(v_1 ... v_l); encode_token(v_1); encode_token(v_l)]).

        W_in is stored as its three blocks, so each distinct path and token is multiplied once.
        """
        is_real = features.positions >= 0
        z = np.zeros((*is_real.shape, self.architecture.context_size), np.float32)
        if self.ablation != "no_ast_nodes":
            paths = self.encode_paths(features.path_nodes, features.path_lengths)
            z += self._linear(paths, "context_path")[features.paths]
        if self.ablation != "no_tokens":
            tokens = self.encode_tokens(features.terminal_words, features.terminal_lengths)
            z += self._linear(tokens, "context_left")[features.lefts]
            z += self._linear(tokens, "context_right")[features.rights]
        z = np.tanh(z)  # [methods, contexts, context size]
        shares = is_real / np.maximum(is_real.sum(1, keepdims=True), 1)
        mean = (shares.astype(np.float32)[:, None] @ z)[:, 0]
        return Memory(z, is_real, mean, features.slots, self._copy_keys(features.slots))

    # The decoder

    def start(self, memory: Memory) -> State:
        """h_0 = the mean of the method's z. Where the two sizes differ, a matrix maps it."""
        hidden = memory.mean[:, None]  # one beam
        if self.architecture.context_size != self.architecture.decoder_size:
            hidden = self._linear(hidden, "start")
        return State(hidden, hidden, np.zeros_like(hidden))

    def recur(self, previous: Ids, state: State) -> tuple[Floats, Floats]:
        """h_t = LSTM(E[y_t-1], h_t-1), which with input feeding also reads the last vector."""
        if self.ablation == "no_decoder":
            return state.hidden, state.cell
        table = "source_embeddings" if self.architecture.tie_embeddings else "target_embeddings"
        known = np.where(previous < self.vocabulary_size, previous, UNKNOWN_ID)
        gates = self._from_input("decoder", self.weights[table][known])
        gates += self._linear(state.hidden, "decoder_state")
        if self.architecture.input_feeding:
            gates += self._linear(state.vector, "decoder_feed")
        return lstm_cell(gates, state.cell)

    def attend(self, hidden: Floats, memory: Memory) -> tuple[Floats, Floats]:
        """alpha = softmax(h_t W_a z) and c_t = the sum of alpha_i z_i, for each head."""
        methods, beams, _ = hidden.shape
        heads = self.architecture.attention_heads
        queries = self._linear(hidden, "attention_query").reshape(methods, beams * heads, -1)
        scores = queries @ memory.z.transpose(0, 2, 1)  # [methods, beams * heads, contexts]
        scores = np.where(memory.is_real[:, None], scores, NEVER)
        if self.architecture.attend_to_padding:  # as the original's code does, but not its paper
            zeros = self.architecture.contexts - memory.is_real.sum(1)[:, None, None]
            of_zeros = np.where(zeros > 0, np.log(np.maximum(zeros, 1)), NEVER).astype(np.float32)
            alpha = softmax(np.dstack([scores, of_zeros.repeat(beams * heads, 1)]))[..., :-1]
        else:
            alpha = softmax(scores)
        context = (alpha @ memory.z).reshape(methods, beams, -1)  # the heads side by side
        return alpha.reshape(methods, beams, heads, -1), context

    def generate(self, vector: Floats) -> Floats:
        """p(y_t) = softmax(W_s vector). With tied embeddings, W_s is made of the words' E."""
        if not self.architecture.tie_embeddings:
            return softmax(product(vector, self.weights["output_kernel"].T))
        words = self.weights["source_embeddings"][: self.vocabulary_size]
        logits = product(self._linear(vector, "output_projection"), words.T)
        return softmax(logits + self.weights["output_bias"])  # [methods, beams, vocabulary]

    def step(self, previous: Ids, state: State, memory: Memory) -> Step:
        """The next word's probabilities, after the words `previous` [methods, beams]."""
        hidden, cell = self.recur(previous, state)
        if self.ablation == "no_attention":
            alpha, read = np.zeros((*previous.shape, 1, memory.z.shape[1]), np.float32), hidden
        else:
            alpha, context = self.attend(hidden, memory)
            read = np.concatenate([context, hidden], -1)
        # The attention vector is tanh(W_c [c_t; h_t]).
        vector = self._linear(read, "attention_vector")
        vector = np.tanh(vector) if self.architecture.attention_tanh else vector
        vector = self._normalize(vector, "attention_norm")
        generated, state = self.generate(vector), State(hidden, cell, vector)
        if not self.architecture.copies:
            return Step(generated, np.zeros_like(generated), alpha, state)

        # p(y) = share(vocabulary) * generate(y) + the sum of share(slot) over the slots of y
        vocabulary_share, slot_shares = self.point(vector, previous, alpha, memory)
        word_ids = max(self.vocabulary_size, int(memory.slots.ids.max()) + 1)
        copied = sum_by(np.maximum(memory.slots.ids, 0), slot_shares, word_ids)
        probabilities = copied.copy()
        probabilities[..., : self.vocabulary_size] += vocabulary_share * generated
        return Step(probabilities, copied, alpha, state)

    # Copying, which the paper does not have

    def _copy_keys(self, slots: Slots) -> Floats:
        """A slot's key tells its word, and its place in its leaf."""
        if not self.architecture.copies:
            return np.zeros((*slots.ids.shape, 0), np.float32)
        words = self._linear(self.weights["source_embeddings"][slots.words], "copy_word_keys")
        return words + self.weights["copy_place_keys"][slots.places]

    def on_ends(self, vector: Floats, alpha: Floats) -> Floats:
        """The first head points at the contexts' left ends, and the last at their right ends."""
        left = sigmoid(self._linear(vector, "copy_query")[..., -4:-3])  # [methods, beams, 1]
        return np.concatenate([left * alpha[:, :, 0], (1 - left) * alpha[:, :, -1]], -1)

    def point(
        self, vector: Floats, previous: Ids, alpha: Floats, memory: Memory
    ) -> tuple[Floats, Floats]:
        """One softmax over the vocabulary as a whole and each slot.

        logit(slot) = log(attention on its leaf) + query . key
                      + a bonus if it follows y_t-1 in its leaf + a bonus if it repeats y_t-1
        """
        slots, query = memory.slots, self._linear(vector, "copy_query")
        content, scalars = query[..., :-4], query[..., -4:]
        _, follow, repeat, vocabulary = np.split(scalars, 4, -1)  # each [methods, beams, 1]
        on_leaves = sum_by(slots.ends, self.on_ends(vector, alpha), int(slots.ends.max()) + 1)
        logits = np.log(np.take_along_axis(on_leaves, slots.leaves[:, None], -1) + LEAST_ATTENTION)
        logits += content @ memory.keys.transpose(0, 2, 1)  # [methods, beams, slots]
        written = previous[:, :, None]
        logits += np.where(slots.previous[:, None] == written, follow + FOLLOW_PRIOR, 0)
        logits += np.where(slots.ids[:, None] == written, repeat + REPEAT_PRIOR, 0)
        logits = np.where(slots.ids[:, None] >= 0, logits, NEVER)
        shares = softmax(np.concatenate([vocabulary, logits], -1))
        return shares[..., :1], shares[..., 1:]

    # Layers

    def _linear(self, values: Floats, name: str) -> Floats:
        return product(values, self.weights[name])

    def _from_input(self, lstm: str, inputs: Floats) -> Floats:
        return self._linear(inputs, f"{lstm}_input") + self.weights[f"{lstm}_bias"]

    def _normalize(self, values: Floats, name: str) -> Floats:
        """Root-mean-square normalisation, which the paper does not have."""
        if not self.architecture.layer_norm:
            return values
        mean_square = np.mean(np.square(values), -1, keepdims=True)
        return np.asarray(
            values / np.sqrt(mean_square + NORM_EPSILON) * self.weights[f"{name}_gain"]
        )


def lstm_cell(gates: Floats, cell: Floats) -> tuple[Floats, Floats]:
    """An LSTM's next h and cell, from x W + h U + b. The gates are in Keras's order."""
    write, keep, candidate, show = np.split(gates, 4, -1)
    cell = sigmoid(keep) * cell + sigmoid(write) * np.tanh(candidate)
    return sigmoid(show) * np.tanh(cell), cell


def product(values: Floats, matrix: Floats) -> Floats:
    """`values @ matrix` as one large product. NumPy would do a small one for each method."""
    rows = values.reshape(-1, values.shape[-1]) @ matrix
    return rows.reshape(*values.shape[:-1], matrix.shape[1])


def sigmoid(values: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * values))  # this form cannot overflow


def softmax(logits: Floats) -> Floats:
    powers = np.exp(logits - logits.max(-1, keepdims=True))
    return np.asarray(powers / powers.sum(-1, keepdims=True))


def sum_by(groups: Ids, values: Floats, size: int) -> Floats:
    """Sums `values` [methods, beams, n] by `groups` [methods, n], to [methods, beams, size]."""
    methods, beams, _ = values.shape
    sums = np.zeros(methods * beams * size, np.float32)
    cells = np.arange(methods * beams).reshape(methods, beams, 1) * size + groups[:, None]
    np.add.at(sums, cells.ravel(), values.ravel())
    return sums.reshape(methods, beams, size)
