"""The code2seq network (Alon et al., 2019, section 3), in the order of the paper.

With the `paper` preset this is the paper's network. The default preset adds normalisation,
several attention heads, tied embeddings and copying, and each is marked where it comes in.
`modeling/` computes the same in TensorFlow, arranged for fast training.

Shapes stand at the ends of lines. The decoder takes a step for many `beams` at once. A beam is a
sequence that is being written for one method, and the beams are in the order of their methods.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.constants import FOLLOW_PRIOR, LEAST_ATTENTION, NEVER, NORM_EPSILON, REPEAT_PRIOR
from code2seq_tf.inference.backends.numpy.features import Features, Ids, NumpySlots
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID

Floats = NDArray[np.float32]


class NumpyMemory(NamedTuple):
    """What the decoder reads."""

    z: list[Floats]  # for each method, [its contexts, context size]
    mean: Floats  # [methods, context size]
    slots: NumpySlots  # the words that can be copied
    keys: Floats  # [methods, slots, key size]


class NumpyState(NamedTuple):
    methods: Ids  # [beams] the method that each is written for
    hidden: Floats  # [beams, decoder size] h
    cell: Floats  # [beams, decoder size]
    vector: Floats  # [beams, decoder size] the last attention vector

    def of(self, beams: Ids) -> "NumpyState":
        return NumpyState._make(part[beams] for part in self)


class NumpyStep(NamedTuple):
    probabilities: Floats  # [beams, word ids]
    copied: Floats  # [beams, slots] the part of them that is copied from each slot
    attention: Floats  # [beams, heads, contexts] zero for padding
    state: NumpyState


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
            gates = from_node.take(node, 0)
            gates += self._linear(hidden, f"{lstm}_state").take(before, 0)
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

    def encode(self, features: Features) -> NumpyMemory:
        """z = tanh(W_in [encode_path(v_1 ... v_l); encode_token(v_1); encode_token(v_l)]).

        W_in is stored as its three blocks, so each distinct path and token is multiplied once.
        """
        parts = []  # each block's products, with the one that each context takes
        if self.ablation != "no_ast_nodes":
            paths = self.encode_paths(features.path_nodes, features.path_lengths)
            parts.append((self._linear(paths, "context_path"), features.paths))
        if self.ablation != "no_tokens":
            tokens = self.encode_tokens(features.terminal_words, features.terminal_lengths)
            parts.append((self._linear(tokens, "context_left"), features.lefts))
            parts.append((self._linear(tokens, "context_right"), features.rights))
        z = []
        for method, contexts in enumerate((features.positions >= 0).sum(1)):
            total = np.zeros((contexts, self.architecture.context_size), np.float32)
            for products, taken in parts:
                total += products.take(taken[method, :contexts], 0)
            z.append(tanh(total))
        mean = np.array([np.ones(len(own), np.float32) @ own / max(len(own), 1) for own in z])
        return NumpyMemory(z, mean, features.slots, self._copy_keys(features.slots))

    # The decoder

    def start(self, methods: Ids, memory: NumpyMemory) -> NumpyState:
        """h_0 = the mean of the method's z. Where the two sizes differ, a matrix maps it."""
        hidden = memory.mean[methods]
        if self.architecture.context_size != self.architecture.decoder_size:
            hidden = self._linear(hidden, "start")
        return NumpyState(methods, hidden, hidden, np.zeros_like(hidden))

    def recur(self, previous: Ids, state: NumpyState) -> tuple[Floats, Floats]:
        """h_t = LSTM(E[y_t-1], h_t-1), which with input feeding also reads the last vector."""
        if self.ablation == "no_decoder":
            return state.hidden, state.cell
        table = "source_embeddings" if self.architecture.tie_embeddings else "target_embeddings"
        known = np.where(previous < self.vocabulary_size, previous, UNKNOWN_ID)
        distinct, words = np.unique(known, return_inverse=True)
        gates = self._from_input("decoder", self.weights[table][distinct])[words]
        gates += self._linear(state.hidden, "decoder_state")
        if self.architecture.input_feeding:
            gates += self._linear(state.vector, "decoder_feed")
        return lstm_cell(gates, state.cell)

    def attend(self, hidden: Floats, methods: Ids, memory: NumpyMemory) -> tuple[Floats, Floats]:
        """alpha = softmax(h_t W_a z) and c_t = the sum of alpha_i z_i, for each head."""
        beams, heads = len(hidden), self.architecture.attention_heads
        queries = self._linear(hidden, "attention_query").reshape(beams * heads, -1)
        alpha = np.zeros((beams * heads, max(map(len, memory.z))), np.float32)
        context = np.empty_like(queries)
        for method, own in runs(methods.repeat(heads)):
            z = memory.z[method]
            scores = queries[own] @ z.T  # [its beams * heads, its contexts]
            if self.architecture.attend_to_padding:  # as the original's code does, not its paper
                scores = np.pad(scores, [(0, 0), (0, max(self.architecture.contexts - len(z), 0))])
            alpha[own, : len(z)] = shares = softmax(scores)[:, : len(z)]
            context[own] = shares @ z
        return alpha.reshape(beams, heads, -1), context.reshape(beams, -1)  # heads side by side

    def generate(self, vector: Floats) -> Floats:
        """p(y_t) = softmax(W_s vector). With tied embeddings, W_s is made of the words' E."""
        if not self.architecture.tie_embeddings:
            return softmax(vector @ self.weights["output_kernel"].T)
        words = self.weights["source_embeddings"][: self.vocabulary_size]
        logits = self._linear(vector, "output_projection") @ words.T
        logits += self.weights["output_bias"]
        return softmax(logits)  # [beams, vocabulary]

    def step(self, previous: Ids, state: NumpyState, memory: NumpyMemory) -> NumpyStep:
        """The next word's probabilities, after the words `previous` [beams]."""
        hidden, cell = self.recur(previous, state)
        if self.ablation == "no_attention":
            alpha, read = np.zeros((len(hidden), 1, max(map(len, memory.z))), np.float32), hidden
        else:
            alpha, context = self.attend(hidden, state.methods, memory)
            read = np.concatenate([context, hidden], -1)
        # The attention vector is tanh(W_c [c_t; h_t]).
        vector = self._linear(read, "attention_vector")
        vector = tanh(vector) if self.architecture.attention_tanh else vector
        vector = self._normalize(vector, "attention_norm")
        generated, state = self.generate(vector), NumpyState(state.methods, hidden, cell, vector)
        if not self.architecture.copies:
            return NumpyStep(generated, generated[:, :0], alpha, state)

        # p(y) = share(vocabulary) * generate(y) + the sum of share(slot) over the slots of y
        vocabulary_share, slot_shares = self.point(previous, state, alpha, memory)
        word_ids = max(self.vocabulary_size, int(memory.slots.ids.max()) + 1)
        probabilities = sum_by(memory.slots.ids[state.methods].clip(0), slot_shares, word_ids)
        generated *= vocabulary_share
        probabilities[:, : self.vocabulary_size] += generated
        return NumpyStep(probabilities, slot_shares, alpha, state)

    # Copying, which the paper does not have

    def _copy_keys(self, slots: NumpySlots) -> Floats:
        """A slot's key tells its word, and its place in its leaf."""
        if not self.architecture.copies:
            return np.zeros((*slots.ids.shape, 0), np.float32)
        distinct, words = np.unique(slots.words, return_inverse=True)
        keys = self._linear(self.weights["source_embeddings"][distinct], "copy_word_keys")
        places = self.weights["copy_place_keys"][slots.places]
        return np.asarray(keys[words].reshape(places.shape) + places)

    def on_ends(self, vector: Floats, alpha: Floats) -> Floats:
        """The first head points at the contexts' left ends, and the last at their right ends."""
        left = sigmoid(vector @ self.weights["copy_query"][:, -4:-3])  # [beams, 1]
        return np.concatenate([left * alpha[:, 0], (1 - left) * alpha[:, -1]], -1)

    def point(
        self, previous: Ids, state: NumpyState, alpha: Floats, memory: NumpyMemory
    ) -> tuple[Floats, Floats]:
        """One softmax over the vocabulary as a whole and each slot.

        logit(slot) = log(attention on its leaf) + query . key
                      + a bonus if it follows y_t-1 in its leaf + a bonus if it repeats y_t-1
        """
        slots, query = memory.slots.of(state.methods), self._linear(state.vector, "copy_query")
        content, scalars = query[:, :-4], query[:, -4:]
        _, follow, repeat, vocabulary = np.split(scalars, 4, -1)  # each [beams, 1]
        on_leaves = sum_by(slots.ends, self.on_ends(state.vector, alpha), int(slots.ends.max()) + 1)
        logits = np.log(np.take_along_axis(on_leaves, slots.leaves, -1) + LEAST_ATTENTION)
        for method, own in runs(state.methods):
            logits[own] += content[own] @ memory.keys[method].T  # [its beams, slots]
        logits += np.where(slots.previous == previous[:, None], follow + FOLLOW_PRIOR, 0)
        logits += np.where(slots.ids == previous[:, None], repeat + REPEAT_PRIOR, 0)
        logits = np.where(slots.ids >= 0, logits, NEVER)
        shares = softmax(np.concatenate([vocabulary, logits], -1))
        return shares[:, :1], shares[:, 1:]

    # Layers

    def _linear(self, values: Floats, name: str) -> Floats:
        return values @ self.weights[name]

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
    cell = sigmoid(keep) * cell + sigmoid(write) * tanh(candidate)
    return sigmoid(show) * tanh(cell), cell


def sigmoid(values: Floats) -> Floats:
    with np.errstate(over="ignore"):  # An infinite power gives 0, which is right.
        return np.asarray(1 / (1 + np.exp(-values)))


def tanh(values: Floats) -> Floats:
    """NumPy's own takes twice as long, on a processor without AVX-512."""
    return 2 * sigmoid(2 * values) - 1


def softmax(logits: Floats) -> Floats:
    """Overwrites `logits` with the result, as a new array of that size is slow to get."""
    logits -= logits.max(-1, keepdims=True)
    powers = np.exp(logits, out=logits)
    powers /= powers.sum(-1, keepdims=True)
    return powers


def runs(methods: Ids) -> Iterator[tuple[int, slice]]:
    """Each of the sorted `methods` once, with the places at which it stands."""
    start = 0
    for method, count in enumerate(np.bincount(methods).tolist()):
        if count:
            yield method, slice(start, start + count)
            start += count


def sum_by(groups: Ids, values: Floats, size: int) -> Floats:
    """Sums `values` [beams, n] by `groups` [beams, n], to [beams, size]."""
    sums = np.zeros((len(values), size), np.float32)
    cells = np.arange(len(values))[:, None] * size + groups
    np.add.at(sums.ravel(), cells.ravel(), values.ravel())
    return sums
