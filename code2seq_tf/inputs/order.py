"""The order of the training examples. It is a function of the seed and the position."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.corpus.dataset import Dataset, Shard


class Share(NamedTuple):
    """Which share of the data to read, and from where on."""

    seed: int = 0
    position: int = 0  # examples that this worker has already had
    worker: int = 0
    workers: int = 1


class Order:
    """A *turn* reads one shard. Each epoch has a new order of shards, and of the records in each.

    Where there are fewer shards than workers, a worker has every `stride`th record of each.
    """

    def __init__(self, dataset: Dataset, share: Share) -> None:
        self._seed = share.seed
        self.shards, self.stride, self.offset = dataset.shards["training"], 1, 0
        if len(self.shards) >= share.workers:
            self.shards = self.shards[share.worker :: share.workers]
        else:
            self.stride = share.workers
            self.offset = share.worker % min(shard.examples for shard in self.shards)

        epoch, self.skipped = divmod(share.position, sum(map(self.size, self.shards)))
        self.first_turn = epoch * len(self.shards)  # `skipped` of its records have been had
        while self.skipped >= (size := self.size(self.shard(self.first_turn))):
            self.first_turn, self.skipped = self.first_turn + 1, self.skipped - size

    def size(self, shard: Shard) -> int:
        return len(range(self.offset, shard.examples, self.stride))

    def permutation(self, size: tf.Tensor | int, salt: tf.Tensor | int) -> tf.Tensor:
        """An epoch's order of shards has the salt `-1 - epoch`, and a turn's has `turn`."""
        with tf.device("/CPU:0"):
            seed = tf.stack([tf.constant(self._seed, tf.int64), salt])
            return tf.argsort(tf.random.stateless_uniform([size], seed), stable=True)

    def shard(self, turn: int) -> Shard:
        epoch, place = divmod(turn, len(self.shards))
        return self.shards[int(self.permutation(len(self.shards), -1 - epoch).numpy()[place])]

    def methods(self, turn: int) -> NDArray[np.int32]:
        """The places in its shard of the records that a turn gives, in their order."""
        order: NDArray[np.int32] = self.permutation(self.size(self.shard(turn)), turn).numpy()
        return self.offset + self.stride * order
