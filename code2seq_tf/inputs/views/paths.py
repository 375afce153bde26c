"""The paths view: k of a method's path contexts, after the surroundings that are shown.

A surrounding is read as one more context. Its kind and its marks stand where a path's nodes do.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import MAX_SURROUNDINGS, Recipe
from code2seq_tf.extraction.contexts import CLASS_MIDDLE
from code2seq_tf.inputs import ragged, tries
from code2seq_tf.inputs.views import drawing, surroundings
from code2seq_tf.inputs.views.base import Sample, View

# About how many surroundings a short method has. It only tunes the grouping by size.
_USUAL_SURROUNDINGS = 16


class Middles(NamedTuple):
    paths: tf.Tensor  # [paths] distinct strings
    numbers: tf.Tensor  # [contexts] indices into `paths`


class PathTensors(NamedTuple):
    forward: tries.Trie
    backward: tries.Trie
    path_count: tf.Tensor  # []
    parts: tf.Tensor  # [3 * contexts] each one's rows in the paths, then lefts, then rights
    segments: tf.Tensor  # [3 * contexts] each part's context, in the groups' masks laid end to end


class _Stored(NamedTuple):
    """The path contexts of a batch of records, which are still packed."""

    terminals: tf.Tensor
    terminal_starts: tf.Tensor  # [batch]
    paths: tf.Tensor
    path_starts: tf.Tensor  # [batch]
    planes: tf.Tensor  # the bytes of all records' indices
    totals: tf.Tensor  # [batch] contexts

    @classmethod
    def of(cls, fields: dict[str, tf.Tensor]) -> "_Stored":
        terminals, _, terminal_counts = ragged.split(fields["terminals"], " ")
        paths, _, path_counts = ragged.split(fields["paths"], " ")
        planes = tf.io.decode_raw(tf.strings.reduce_join(fields["contexts"]), tf.uint8)
        totals = tf.strings.length(fields["contexts"]) // 6
        terminal_starts, path_starts = map(ragged.starts_of, (terminal_counts, path_counts))
        return cls(terminals, terminal_starts, paths, path_starts, planes, totals)

    def unpack(self, methods: tf.Tensor, positions: tf.Tensor) -> list[tf.Tensor]:
        """The left terminal, the path and the right terminal of these contexts, as indices."""
        # A record has six planes: the low bytes of those three columns, and then the high bytes.
        firsts = ragged.at(ragged.starts_of(6 * self.totals), methods) + positions
        cells = firsts + tf.range(6)[:, None] * ragged.at(self.totals, methods)
        low, high = tf.split(tf.cast(ragged.at(self.planes, cells), tf.int32), 2)
        lefts, middles, rights = tf.unstack(low + 256 * high, 3)
        offsets = ragged.at(self.terminal_starts, methods)
        return [lefts + offsets, middles + ragged.at(self.path_starts, methods), rights + offsets]

    def classes_among_paths(self) -> tf.Tensor:
        """[batch] The class's name, where a record has it as its first path context."""
        has_class = tf.gather(self.paths, self.path_starts) == CLASS_MIDDLE
        methods = tf.range(tf.size(self.totals))
        lefts, _, rights = self.unpack(methods, tf.zeros_like(methods))
        parts = [tf.gather(self.terminals, lefts), CLASS_MIDDLE, tf.gather(self.terminals, rights)]
        return tf.where(has_class, tf.strings.join(parts, ","), "")


def _flatten(positions: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The method of each position that is not padding, and that position."""
    cells = tf.where(positions >= 0)
    return tf.cast(cells[:, 0], tf.int32), tf.gather_nd(positions, cells)


class PathView(View):
    @property
    def most_items(self) -> int:
        extra = MAX_SURROUNDINGS if self.blueprint.extraction.surroundings else 0
        return self.blueprint.architecture.contexts + extra

    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        k = recipe.training_contexts
        if self.blueprint.extraction.surroundings:
            return k // 4 + _USUAL_SURROUNDINGS, k * 3 // 4 + _USUAL_SURROUNDINGS
        return (k // 8, k * 2 // 5) if k > 128 else (k // 3,)

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Sample:
        names = ("terminals", "paths", "contexts", "surroundings")
        text = tf.io.FixedLenFeature([], tf.string, "")
        fields = tf.io.parse_example(records, dict.fromkeys(names, text))
        stored = _Stored.of(fields)
        classes = stored.classes_among_paths()
        skipped = tf.cast(classes != "", tf.int32)
        leading, _, counts = ragged.split(fields["surroundings"] + classes, "")
        words, marks, others = tf.unstack(tf.reshape(ragged.split(leading, ",")[0], [-1, 3]), 3, 1)

        if self.blueprint.architecture.ablation == "no_random":
            seed = None
        kinds = surroundings.first_kinds(marks, counts)
        shown = surroundings.choose(kinds, self.blueprint, seed if seed is None else ~seed)
        totals = counts + stored.totals - skipped
        methods, positions = _flatten(
            drawing.positions(shown, totals, recipe.training_contexts, recipe.draw, seed)
        )

        # The surroundings' strings are put after the stored ones, and numbered on from there.
        in_paths = positions - ragged.at(counts, methods)
        packed = stored.unpack(methods, tf.maximum(in_paths, 0) + ragged.at(skipped, methods))
        number = ragged.at(ragged.starts_of(counts), methods) + positions
        offsets = (
            tf.size(stored.terminals),
            tf.size(stored.paths),
            tf.size(stored.terminals) + tf.size(words),
        )
        lefts, middles, rights = (
            tf.where(in_paths >= 0, column, offset + number)
            for column, offset in zip(packed, offsets, strict=True)
        )
        terminals, ends = ragged.distinct(
            tf.concat([stored.terminals, words, others], 0), tf.concat([lefts, rights], 0)
        )
        details = Middles(*ragged.distinct(tf.concat([stored.paths, marks], 0), middles))
        sizes = ragged.count_by(methods, tf.size(records))
        return Sample(sizes, positions, terminals, tuple(tf.split(ends, 2)), details)

    def from_lines(self, lines: tf.Tensor) -> Sample:
        size = tf.size(lines)
        contexts, _, totals = ragged.split(lines, "")
        starts, counts = ragged.starts_of(totals), tf.minimum(totals, MAX_SURROUNDINGS + 1)
        firsts = tf.gather(
            contexts, _flatten(ragged.window(starts, counts, MAX_SURROUNDINGS + 1))[1]
        )
        marks = tf.strings.regex_replace(firsts, "^[^,]*,([^,]*),[^,]*$", r"\1")
        shown = surroundings.choose(surroundings.first_kinds(marks, counts), self.blueprint, None)
        k = self.blueprint.architecture.contexts
        methods, positions = _flatten(drawing.positions(shown, totals, k))

        drawn = tf.gather(contexts, tf.gather(starts, methods) + positions)
        fields, owners, widths = ragged.split(drawn, ",")
        faults = tf.math.unsorted_segment_sum(tf.cast(widths != 3, tf.int32), methods, size)
        is_sound = tf.gather(faults, methods) == 0
        kept = tf.where(tf.gather(is_sound, owners))[:, 0]
        lefts, middles, rights = tf.unstack(tf.reshape(kept, [-1, 3]), 3, axis=1)
        terminals, ends = tf.unique(tf.gather(fields, tf.concat([lefts, rights], 0)))
        details = Middles(*tf.unique(tf.gather(fields, middles)))
        sound = tf.where(is_sound)[:, 0]
        sizes = ragged.count_by(tf.gather(methods, sound), size)
        sides = tuple(tf.split(ends, 2))
        return Sample(sizes, tf.gather(positions, sound), terminals, sides, details)

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> PathTensors:
        (lefts, rights), middles = sample.sides, sample.details
        width = self.blueprint.extraction.max_path_length
        labels, _, counts = ragged.split(middles.paths, "|")
        lengths = tf.minimum(counts, width)
        window = ragged.window(ragged.starts_of(counts), lengths, width)
        nodes = tf.ensure_shape(ragged.padded(node_ids.lookup(labels), window, 0), [None, width])
        kinds = len(self.blueprint.vocabularies.nodes)

        path_count = tf.size(middles.paths)
        paths = ragged.at(tries.places(lengths), middles.numbers)
        right_rows = path_count + tf.size(sample.terminals)
        parts = tf.stack([paths, path_count + lefts, right_rows + rights], 1)
        flat = tf.concat([tf.reshape(window, [-1]) for window in windows], 0)
        places = tf.where(flat >= 0)[:, 0]
        return PathTensors(
            tries.build(nodes, lengths, kinds),
            tries.build(tf.reverse_sequence(nodes, lengths, seq_axis=1), lengths, kinds),
            path_count,
            ragged.long(tf.reshape(tf.gather(parts, ragged.at(flat, places)), [-1])),
            tf.reshape(tf.stack([places] * 3, 1), [-1]),
        )
