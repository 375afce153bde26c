"""code2seq (Alon, Brody, Levy and Yahav, ICLR 2019, section 3), from the top to the bottom.

A method is k path contexts, and each is two leaves with the nodes v1 ... vl between them:

    encode_token(w)        = the sum of the embeddings of w's subtokens
    encode_path(v1 ... vl) = [the last h of a forward LSTM; the last h of a backward LSTM]
    z_i                    = tanh(W_in [encode_path; encode_token(left); encode_token(right)])
    h_0                    = the mean of z_1 ... z_k
    h_t                    = LSTM(h_t-1, the word before)
    alpha_t                = softmax(h_t W_a z)
    c_t                    = the sum of alpha_ti z_i
    p(y_t | y_<t, z)       = softmax(W_s tanh(W_c [c_t; h_t]))

The functions below compute this on a `Padded` batch, whose shapes are fixed, and XLA compiles them
for a GPU. The layers hold the weights. A CPU runs the layers' own `call` on a ragged `Batch`, which
gives the same losses and skips all padding. With `--preset paper` each `RMSNorm` does nothing, the
attention has one head, and nothing is copied.
"""

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.tensors import Batch, Padded, Prefixes
from code2seq_tf.inputs.vocabulary import END_ID
from code2seq_tf.modeling import pointer
from code2seq_tf.modeling.attention import Attention, softmax
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.encoders.base import find
from code2seq_tf.modeling.encoders.paths import PathEncoder
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.layers import LSTM, SeededDropout, lookup, matmul
from code2seq_tf.modeling.trainable import Trainable


class Code2Seq(Trainable):
    """The `keras.Model`. Called on a batch, it gives the cross-entropy of each target word."""

    def __init__(self, blueprint: Blueprint, recipe: Recipe | None = None) -> None:
        super().__init__(name="code2seq")
        self.blueprint = blueprint
        self.recipe = recipe = recipe or Recipe()
        self.encoder = find(blueprint.encoder)(blueprint, recipe)
        decoder = self.encoder.decoder_class
        self.decoder: Decoder = decoder(blueprint, recipe, self.encoder.subtokens)
        if not self.encoder.names_its_weights:
            # Keras's own layers make their weights when they are first called.
            featurizer = Featurizer(blueprint)
            lines = tf.constant(["A,-1,a"])  # This is a path context, a token and a tree.
            inputs, _ = featurizer.inputs(featurizer.view.from_lines(lines))
            self.encoder(inputs)
        self.built = True

    def call(self, batch: Batch | Padded, training: bool = False) -> tf.Tensor:
        if isinstance(batch, Padded):
            assert isinstance(self.encoder, PathEncoder)
            return losses(self.encoder, self.decoder, batch, training)
        memory = self.encoder(batch.inputs, training=training)
        noise = SeededDropout(batch.inputs.seed if training else None, "decoder")
        return self.decoder.losses(memory, batch.targets, noise)


def losses(encoder: PathEncoder, decoder: Decoder, batch: Padded, training: bool) -> tf.Tensor:
    """-log p(y_t | y_<t, z) for each cell in `batch.written`, and 0 for its padding."""
    seed = batch.seed if training else None
    noise = SeededDropout(seed, "encoder")
    source_ids = encoder.partly_hidden(tf.maximum(batch.words[:, 0], END_ID), noise)
    words = tf.gather(encoder.subtokens, source_ids)  # [words, embedding_size]
    z = encode_contexts(encoder, batch, words, noise)  # [methods, k, context_size]

    # The decoder is given the true word before each step, and the end mark before the first.
    previous = tf.pad(tf.maximum(batch.targets[:, :-1], END_ID), [[0, 0], [1, 0]])
    vectors, alpha = decode(decoder, z, batch.middles >= 0, previous)  # [methods, steps, size]
    vectors = SeededDropout(seed, "decoder").dropout(vectors, decoder.recipe.output_dropout)

    def written(cells: tf.Tensor) -> tf.Tensor:
        """From [methods, steps, ...] to [rows, ...], without the steps after a name's end."""
        return lookup(tf.reshape(cells, [-1, *cells.shape[2:]]), batch.written)

    wanted = tf.gather(tf.reshape(batch.targets, [-1]), tf.maximum(batch.written, 0))  # [rows]
    logits = decoder.logits(written(vectors))  # W_s tanh(W_c [c; h]): [rows, target words]
    # XLA never stores the one-hot rows, but works them out where they are used.
    is_wanted = tf.one_hot(tf.cast(decoder.known(wanted), tf.int32), logits.shape[1])
    result = tf.reduce_logsumexp(logits, 1) - tf.reduce_sum(logits * is_wanted, 1)
    if decoder.pointer:  # The paper has no copying.
        shares = pointer.padded_shares(decoder.pointer, batch, words, vectors, alpha, previous)
        result = decoder.with_copying(result, wanted, written(shares))
    return tf.where(batch.written >= 0, result, 0.0)


def encode_contexts(
    encoder: PathEncoder, batch: Padded, words: tf.Tensor, noise: SeededDropout
) -> tf.Tensor:
    """z = tanh(W_in [path; left; right]): [methods, k, context_size].

    W_in is three blocks, so that each of the batch's distinct paths and leaves meets it only once.
    """
    ablation, rate = encoder.architecture.ablation, encoder.recipe.context_dropout
    parts = []
    if ablation != "no_tokens":
        subtokens = lookup(words, batch.terminals)  # [leaves, leaf_words, embedding_size]
        leaves = encoder.leaf_norm(tf.reduce_sum(subtokens, 1))  # encode_token
        for side, w_in in enumerate([encoder.from_left, encoder.from_right]):
            parts.append(lookup(w_in(noise.dropout(leaves, rate)), batch.ends[:, side]))
    if ablation != "no_ast_nodes":
        forward = last_h(encoder.forward, encoder.nodes, batch.forward)
        backward = last_h(encoder.backward, encoder.nodes, batch.backward)
        paths = encoder.path_norm(tf.concat([forward, backward], 1))  # encode_path
        parts.append(lookup(encoder.from_path(noise.dropout(paths, rate)), batch.middles))
    return tf.tanh(tf.cast(tf.add_n(parts), encoder.recipe.precision))


def last_h(lstm: LSTM, node_embeddings: tf.Tensor, prefixes: Prefixes) -> tf.Tensor:
    """An LSTM's h after each whole path: [paths, path_size].

    Paths share most of their prefixes, so a step has a row for each distinct prefix of its length.
    """
    kernel = tf.concat([lstm.from_input.kernel, lstm.from_state.kernel], 0)
    h = c = tf.zeros([1, lstm.size])
    each_h = []
    for level in prefixes.levels:
        before, node = tf.unstack(level, 2, axis=1)
        inputs = tf.concat([lookup(node_embeddings, node), lookup(h, before)], 1)
        gates = matmul(inputs, kernel, lstm.from_state.precision) + lstm.bias
        h, c = lstm.advance(gates, lookup(c, before))  # each [prefixes, path_size]
        each_h.append(h)
    return lookup(tf.concat(each_h, 0), prefixes.places())


def decode(
    decoder: Decoder, z: tf.Tensor, is_real: tf.Tensor, previous: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor | None]:
    """Runs the decoder along the words `previous` [methods, steps]. It returns what `attend` does.

    Args:
        is_real: [methods, k] Which contexts are no padding.
    """
    memory, mask = Vectors(z, fused=True), tf.cast(is_real, tf.float32)[:, None]
    h_0 = memory.read(mask)[:, 0] / tf.maximum(tf.reduce_sum(mask, 2), 1)  # the mean of z
    state, hiddens, attended = decoder.first_state(h_0), [], []
    for word in tf.unstack(decoder.lstm.project(decoder.embed(previous)), axis=1):
        state = decoder.recur(word, state)  # h_t: [methods, decoder_size]
        hiddens.append(state.hidden)
        if decoder.feed:  # As in the authors' code, the LSTM also reads the last attention vector.
            attended.append(attend(decoder.attention, state.hidden[:, None], memory, mask))
            state = state._replace(vector=attended[-1][0][:, 0])
    if not decoder.feed:  # No step needs the attention before it, so all attend at once.
        return attend(decoder.attention, tf.stack(hiddens, 1), memory, mask)
    vectors, alphas = zip(*attended, strict=True)
    return tf.concat(vectors, 1), None if decoder.attention.is_ablated else tf.concat(alphas, 1)


def attend(
    layer: Attention, h: tf.Tensor, z: Vectors, mask: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor | None]:
    """tanh(W_c [c; h]) [methods, steps, decoder_size], and alpha [methods, steps, heads, k]."""
    if layer.is_ablated:
        return layer.vector(h), None
    steps, heads, k = h.shape[1], layer.heads, mask.shape[2]
    queries = tf.reshape(layer.w_a(h), [-1, steps * heads, layer.size])  # h W_a
    alpha = softmax(z.scores(queries), mask, layer.padded_to)  # softmax(h W_a z)
    c = tf.reshape(z.read(alpha), [-1, steps, heads * layer.size])  # the sum of alpha z
    return layer.vector(tf.concat([c, h], 2)), tf.reshape(alpha, [-1, steps, heads, k])
