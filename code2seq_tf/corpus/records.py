"""One example as a gzipped TFRecord of a `tf.train.Example`.

The workers do this without importing TensorFlow, so the message's schema is stated here. Each
record is a gzip member of its own. Members laid end to end are a valid gzip file, so shuffling a
dataset only moves bytes.
"""

import functools
import gzip
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from code2seq_tf import migrations
from code2seq_tf.extraction.contexts import Contexts, Example, Nodes, Surrounding
from code2seq_tf.support.native import checksum, gzip_member

_HEADER_BYTES, _FOOTER_BYTES = 12, 4  # a record's size with its checksum, and the data's checksum


@functools.cache
def _message_class() -> Any:
    """`tf.train.Example`. Its map is a list here, which is the same bytes in a fixed order."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    field = descriptor_pb2.FieldDescriptorProto
    repeated = field.LABEL_REPEATED
    schema = {
        "BytesList": [field(name="value", number=1, type=field.TYPE_BYTES, label=repeated)],
        "Int64List": [field(name="value", number=1, type=field.TYPE_INT64, label=repeated)],
        "Feature": [
            field(name="bytes_list", number=1, type_name=".BytesList"),
            field(name="int64_list", number=3, type_name=".Int64List"),
        ],
        "Entry": [
            field(name="key", number=1, type=field.TYPE_STRING),
            field(name="value", number=2, type_name=".Feature"),
        ],
        "Features": [field(name="feature", number=1, type_name=".Entry", label=repeated)],
        "Example": [field(name="features", number=1, type_name=".Features")],
    }
    file = descriptor_pb2.FileDescriptorProto(name="example.proto", syntax="proto3")
    for name, fields in schema.items():
        file.message_type.add(name=name, field=fields)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Example"))


def _pack(indices: list[int]) -> bytes:
    """The low bytes of all the indices, and then the high bytes, which are mostly zero."""
    pairs = struct.pack(f"<{len(indices)}H", *indices)
    return pairs[0::2] + pairs[1::2]


def _unpack(planes: bytes) -> list[int]:
    pairs, size = bytearray(len(planes)), len(planes) // 2
    pairs[0::2], pairs[1::2] = planes[:size], planes[size:]
    return list(struct.unpack(f"<{size}H", pairs))


def serialize(example: Example, strings: Iterable[str] | None = None) -> bytes:
    """The `tf.train.Example` alone. A view that the example lacks has no feature.

    Args:
        strings: The tokens that only string literals gave, where no other view shows that.
    """
    texts = {
        "terminals": " ".join(example.contexts.terminals),
        "paths": " ".join(example.contexts.paths),
        "target": "|".join(example.target),
        "references": "\n".join(example.references),
        "name": example.name,
        "file": example.file,
        "language": example.language,
    }
    numbers = {"line": [example.line], "length": [example.length]}
    if example.surroundings:
        texts["surroundings"] = " ".join(map(str, example.surroundings))
    if example.tokens:
        texts["tokens"] = " ".join(example.tokens)
    if strings is not None:
        texts["strings"] = " ".join(sorted(strings))
    if example.tree:
        texts["tree_labels"] = " ".join(example.tree.labels)
        texts["tree_terminals"] = " ".join(example.tree.terminals)
        numbers["tree_parents"] = example.tree.parents
    if example.traits is not None:
        texts["traits"] = " ".join(sorted(example.traits))
    if example.taken:
        texts["taken"] = " ".join(example.taken)

    message = _message_class()()
    add = message.features.feature.add
    for key, text in texts.items():
        add(key=key).value.bytes_list.value.append(text.encode("utf-8", "replace"))
    add(key="contexts").value.bytes_list.value.append(_pack(example.contexts.indices))
    for key, values in numbers.items():
        add(key=key).value.int64_list.value.extend(values)
    return bytes(message.SerializeToString())


def encode(example: Example, strings: Iterable[str] | None = None) -> bytes:
    return framed(serialize(example, strings))


def framed(data: bytes) -> bytes:
    """A serialized example as it stands in a shard."""
    size = struct.pack("<Q", len(data))
    return gzip_member(size + checksum(size) + data + checksum(data))


def _features(data: bytes) -> dict[str, Any]:
    message = _message_class().FromString(data)
    return {entry.key: entry.value for entry in message.features.feature}


def fields(data: bytes, *keys: str) -> list[bytes]:
    """Some of a serialized example's strings as they are stored. One that it lacks is empty."""
    features = _features(data)
    return [features[key].bytes_list.value[0] if key in features else b"" for key in keys]


def strings(data: bytes) -> list[str] | None:
    """What `serialize` was given as `strings`."""
    feature = _features(data).get("strings")
    return None if feature is None else list(feature.bytes_list.value[0].decode().split())


def parse(data: bytes) -> Example:
    """The inverse of `serialize`."""
    features = _features(data)

    def text(key: str) -> str:
        return str(features[key].bytes_list.value[0].decode()) if key in features else ""

    def words(key: str, separator: str = " ") -> list[str]:
        return text(key).split(separator) if text(key) else []

    indices = _unpack(features["contexts"].bytes_list.value[0])
    contexts = Contexts([], [], [])
    if indices:
        contexts = Contexts(text("terminals").split(" "), text("paths").split(" "), indices)
    tree = None
    if "tree_labels" in features:
        parents = list(features["tree_parents"].int64_list.value)
        tree = Nodes(words("tree_labels"), parents, text("tree_terminals").split(" "))
    example = Example(
        file=text("file"),
        line=features["line"].int64_list.value[0],
        name=text("name"),
        target=text("target").split("|"),
        contexts=contexts,
        length=features["length"].int64_list.value[0],
        language=text("language"),
        references=words("references", "\n"),
        surroundings=[one for one in map(Surrounding.parse, words("surroundings")) if one],
        tokens=words("tokens"),
        tree=tree,
        traits=frozenset(words("traits")) if "traits" in features else None,
        taken=words("taken"),
    )
    return migrations.example(example)


def decode(record: bytes) -> Example:
    """The inverse of `encode`."""
    return parse(zlib.decompress(record, 31)[_HEADER_BYTES:-_FOOTER_BYTES])


def read_serialized(path: Path) -> Iterator[bytes]:
    """Raises `OSError`, `EOFError` or `zlib.error` if the shard is damaged."""
    with gzip.open(path) as stream:
        while header := stream.read(_HEADER_BYTES):
            if header[8:] != checksum(header[:8]):
                raise OSError("a record's size is wrong")
            (size,) = struct.unpack("<Q", header[:8])
            data = stream.read(size)
            if stream.read(_FOOTER_BYTES) != checksum(data):
                raise OSError("a record's checksum is wrong")
            yield data
