"""The network from strings to strings. Exports hold these functions, and validation calls them."""

import dataclasses
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.constants import NEVER, SKETCH_SALTS, SKETCH_SIZE
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.slots import BatchWords
from code2seq_tf.inputs.views.base import Sample
from code2seq_tf.inputs.vocabulary import END_ID, UNKNOWN, UNKNOWN_ID
from code2seq_tf.modeling import search, tfa_search
from code2seq_tf.modeling.attention import Memory
from code2seq_tf.modeling.decoder import Start, State
from code2seq_tf.modeling.model import Code2Seq

LINES = tf.TensorSpec([None], tf.string, name="contexts")
Outputs = dict[str, tf.Tensor]


class _Read(NamedTuple):
    memory: Memory
    start: Start
    batch_words: BatchWords
    positions: tf.Tensor  # [batch, items] each item's place in its line, or -1
    is_valid: tf.Tensor  # [batch] false for an empty or malformed line


class _Writing(NamedTuple):
    decoder: State
    written: tf.Tensor  # [rows, steps] the inputs so far, the latest first, padded with -1


class Signatures:
    """Each function takes the strings of `Blueprint.line`, and gives the batch as dimension 0."""

    def __init__(self, model: Code2Seq, featurizer: Featurizer) -> None:
        self._model, self._featurizer = model, featurizer
        self.blueprint = model.blueprint
        self._steps = model.blueprint.architecture.steps

        def traced(function: Any, *others: tf.TensorSpec) -> Any:
            return tf.function(function, input_signature=[LINES, *others], autograph=False)

        # These three are traced once, and the signatures share them.
        self._read = traced(self._encode)
        self._searched = tf.function(
            lambda read, width: self._beams(read, width, search.beam_search), autograph=False
        )
        self._followed = tf.function(self._along, autograph=False)

        width = tf.TensorSpec([], tf.int32, name="beam_width")
        sequences = tf.TensorSpec([None], tf.string, name="sequences")
        self.search = traced(self._search, width)
        self.follow = traced(self._follow, sequences)
        self.serve = traced(self._serve)
        self.embed = traced(self._embed)
        self.explain = traced(self._explain)
        self.search_records = traced(self._search_records, width)

    def _encode(self, contexts: tf.Tensor) -> _Read:
        with tf.device("/CPU:0"):
            sample = self._featurizer.view.from_lines(contexts)
        return self._encode_sample(sample)

    def _encode_sample(self, sample: Sample) -> _Read:
        view = self._featurizer.view
        with tf.device("/CPU:0"):
            inputs, batch_words = self._featurizer.inputs(sample)
            items = ragged.window(ragged.starts_of(sample.counts), sample.counts, view.most_items)
            positions = tf.cast(ragged.padded(sample.positions, items, -1), tf.int32)
        positions = tf.ensure_shape(positions, [None, view.most_items])
        memory = self._model.encoder(inputs)
        start = self._model.decoder.begin(memory)
        return _Read(memory, start, batch_words, positions, sample.counts > 0)

    def _word_ids(self, read: _Read) -> tf.Tensor:
        extra = tf.size(read.batch_words.extra) if self.blueprint.architecture.copies else 0
        return len(self.blueprint.vocabularies.target) + extra

    def _beams(self, read: _Read, width: tf.Tensor | int, searcher: Any) -> Outputs:
        steps, size = self._steps, self._word_ids(read)
        bars_unknown = self.blueprint.decoding.unknown_word == "barred"

        def step(ids: tf.Tensor, state: _Writing) -> tuple[tf.Tensor, _Writing]:
            result = self._model.decoder.step(
                tf.cast(ids, tf.int64), state.decoder, read.memory, read.start.keys, size
            )
            written = tf.concat([ids[:, None], state.written[:, :-1]], 1)
            # Never an unknown-word mark or an empty answer, and always an end within the limit.
            is_first, is_last = state.written[:, :1] < 0, (written[:, -1:] >= 0) & (steps > 1)
            words = tf.range(size)
            is_end = words == END_ID
            barred = (is_first & is_end) | (is_last & ~is_end)
            barred |= (words == UNKNOWN_ID) & (is_first | bars_unknown)
            barred |= result.probabilities <= 0
            log_probabilities = tf.where(barred, NEVER, tf.math.log(result.probabilities))
            return log_probabilities, _Writing(result.state, written)

        start = _Writing(read.start.state, tf.fill([tf.size(read.is_valid), steps], -1))
        beams = searcher(step, start, width, steps)
        is_filled = (beams.log_probabilities > NEVER / 2) & read.is_valid[:, None]
        strings = tf.concat(
            [["", *self.blueprint.vocabularies.target[1:]], read.batch_words.extra], 0
        )
        joined = tf.strings.reduce_join(tf.gather(strings, beams.ids), 2, separator="|")
        if not bars_unknown:
            joined = tf.strings.regex_replace(joined, rf"\|{UNKNOWN}", "")
        return {
            "sequences": tf.where(is_filled, tf.strings.regex_replace(joined, r"\|+$", ""), ""),
            "probabilities": tf.where(
                is_filled, tf.exp(tf.minimum(beams.log_probabilities, 0)), 0.0
            ),
        }

    def _search(self, contexts: tf.Tensor, beam_width: tf.Tensor) -> Outputs:
        """`sequences` [batch, beam], as words joined by `|`, and their `probabilities`."""
        return dict(self._searched(self._read(contexts), beam_width))

    def _search_records(self, records: tf.Tensor, beam_width: tf.Tensor) -> Outputs:
        """`search` for a dataset's serialized records. It is for validation, and not exported."""
        k = self.blueprint.architecture.contexts
        recipe = dataclasses.replace(self._model.recipe, training_contexts=k)
        with tf.device("/CPU:0"):
            sample = self._featurizer.view.from_records(records, recipe, None)
        return self._beams(self._encode_sample(sample), beam_width, search.beam_search)

    def _serve(self, contexts: tf.Tensor) -> Outputs:
        if tfa_search.HAS_TFA:
            return self._beams(self._read(contexts), SERVING_BEAM_WIDTH, tfa_search.beam_search)
        outputs = self.search(contexts, SERVING_BEAM_WIDTH)
        return {
            key: tf.ensure_shape(value, [None, SERVING_BEAM_WIDTH])
            for key, value in outputs.items()
        }

    def _follow(self, contexts: tf.Tensor, sequences: tf.Tensor) -> Outputs:
        """How the model would write the given sequences, word by word and then the end mark."""
        return dict(self._followed(self._read(contexts), sequences))

    def _along(self, read: _Read, sequences: tf.Tensor) -> Outputs:
        steps = self._steps
        with tf.device("/CPU:0"):
            ids = self._featurizer.word_ids(sequences, read.batch_words)
        size, known = self._word_ids(read), len(self.blueprint.vocabularies.target)
        k = self._featurizer.view.most_items

        def advance(
            index: tf.Tensor, previous: tf.Tensor, state: State, found: tf.Tensor
        ) -> list[Any]:
            result = self._model.decoder.step(previous, state, read.memory, read.start.keys, size)
            wanted = tf.clip_by_value(ids[:, index], 0, tf.cast(size - 1, tf.int64))
            probability = tf.gather(result.probabilities, wanted, batch_dims=1)
            copied = tf.math.divide_no_nan(
                tf.gather(result.copied, wanted, batch_dims=1), probability
            )
            # A word that is neither known nor among the method's own leaves counts as unknown.
            is_unknown = (ids[:, index] >= known) & (copied == 0)
            probability = tf.where(is_unknown, result.probabilities[:, UNKNOWN_ID], probability)
            attention = tf.pad(result.attention, [[0, 0], [0, k - tf.shape(result.attention)[1]]])
            row = tf.concat([probability[:, None], copied[:, None], attention], 1)
            found = tf.concat([found, tf.ensure_shape(row, [None, k + 2])[:, None]], 1)
            return [
                index + 1,
                tf.where(is_unknown, UNKNOWN_ID, tf.cast(wanted, tf.int32)),
                result.state,
                found,
            ]

        batch = tf.size(read.is_valid)
        start = [
            tf.constant(0),
            tf.fill([batch], END_ID),
            read.start.state,
            tf.zeros([batch, 0, k + 2]),
        ]
        shapes = tf.nest.map_structure(lambda part: part.shape, start)
        shapes[3] = tf.TensorShape([None, None, k + 2])
        found = tf.while_loop(
            lambda index, *_: index < steps,
            lambda index, previous, *rest: advance(index, tf.cast(previous, tf.int64), *rest),
            start,
            shapes,
        )[3]
        is_real = (ids >= 0) & read.is_valid[:, None]
        found = tf.ensure_shape(tf.where(is_real[:, :, None], found, 0.0), [None, steps, k + 2])
        return {
            "word_probabilities": found[:, :, 0],
            "copied": found[:, :, 1],
            "attention": found[:, :, 2:],
            "positions": read.positions,
        }

    def _explain(self, contexts: tf.Tensor) -> Outputs:
        read = self._read(contexts)
        beams = self._searched(read, tf.constant(SERVING_BEAM_WIDTH))
        best = beams["sequences"][:, 0]
        outputs = {"sequence": best, "probability": beams["probabilities"][:, 0]}
        return {**outputs, **self._followed(read, best)}

    def _embed(self, contexts: tf.Tensor) -> Outputs:
        """Unit vectors: the mean of the contexts, beside a sketch of the likeliest sequences.

        The mean says what the code is made of, and the sketch says what it would be called.
        """
        read = self._read(contexts)
        beams = self._searched(read, tf.constant(SERVING_BEAM_WIDTH))
        sequences, batch = tf.reshape(beams["sequences"], [-1]), tf.size(contexts)
        words, rows, _ = ragged.split(sequences, "|")
        whole = tf.strings.join([sequences, "|"])
        features, rows = (
            tf.concat([words, whole], 0),
            tf.concat([rows, tf.range(tf.size(whole))], 0),
        )
        weights = tf.gather(tf.sqrt(tf.reshape(beams["probabilities"], [-1])), rows)
        sketch = tf.zeros([batch * SKETCH_SIZE])
        for salt in SKETCH_SALTS:
            code = tf.strings.to_hash_bucket_fast(
                tf.strings.join([salt, features]), 2 * SKETCH_SIZE
            )
            code = tf.cast(code, tf.int32)
            cells = rows // SERVING_BEAM_WIDTH * SKETCH_SIZE + code // 2
            signed = weights * tf.cast(code % 2 * 2 - 1, tf.float32)
            sketch += tf.math.unsorted_segment_sum(signed, cells, batch * SKETCH_SIZE)
        parts = [read.start.mean, tf.reshape(sketch, [batch, SKETCH_SIZE])]
        vectors = tf.concat([tf.math.l2_normalize(part, 1) for part in parts], 1)
        return {"vectors": tf.math.l2_normalize(vectors, 1)}
