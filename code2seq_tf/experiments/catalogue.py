"""What each of the paper's tables trains, and the figures that were published for it."""

from dataclasses import dataclass, field
from typing import Any

from code2seq_tf import config


@dataclass(frozen=True)
class Row:
    name: str  # in `--rows`, and of its folder
    title: str
    settings: dict[str, Any] = field(default_factory=dict)  # flags of `train`


@dataclass(frozen=True)
class System:
    """Another paper's system, which is not trained here."""

    name: str
    title: str
    outputs: tuple[str, ...] = ()  # the names of its file in CodeNN's `eval/` and `dev/`


@dataclass(frozen=True)
class Table:
    title: str
    folder: str  # of its runs; tables with the same folder share the rows of the same name
    settings: dict[str, Any]  # of all rows, unless the user gives others
    rows: tuple[Row, ...] = ()  # differences are from the first
    systems: tuple[System, ...] = ()
    published: dict[str, dict[str, float]] = field(default_factory=dict)  # by heading and row


# One dataset with every view serves all the rows. The paper's models read the method alone.
_ALONE = {"surroundings": False, "class_name": False}
_ALL_VIEWS = {"views": ",".join(config.VIEWS)}
_NAMES = {"target": "name", **_ALONE, **_ALL_VIEWS}
_BY_FILE = {"split_by": "file", "views": "paths"}
# The paper's model does not copy, and draws any k contexts.
_AS_IN_THE_PAPER = {"copy": False, "draw": "uniform"}

_CODE2SEQ = Row("code2seq", "code2seq")
_CODE2VEC = Row("code2vec", "code2vec", {"encoder": "code2vec"})
_BILSTM = Row("bilstm", "BiLSTM", {"encoder": "bilstm"})
_TRANSFORMER = Row("transformer", "Transformer", {"encoder": "transformer"})
_TREELSTM = Row("treelstm", "TreeLSTM", {"encoder": "treelstm"})

_PUBLISHED_F1 = {
    "code2seq": (43.02, 53.23, 59.19),
    "treelstm": (35.46, 46.69, 53.63),
    "bilstm": (35.20, 47.52, 55.18),
    "bilstm-whole": (25.03, 37.25, 45.73),
    "transformer": (31.41, 41.22, 48.13),
    "convattention": (33.05, 37.16, 37.95),
    "code2vec": (18.62, 32.49, 42.73),
    "crf": (6.74, 25.06, 25.06),
}

TABLES = {
    "names": Table(
        "Method names",
        "names",
        _NAMES,
        (
            _CODE2SEQ,
            _TREELSTM,
            _BILSTM,
            Row(
                "bilstm-whole",
                "BiLSTM, whole tokens",
                {"encoder": "bilstm", "ablation": "no_token_splitting"},
            ),
            _TRANSFORMER,
            Row("convattention", "ConvAttention", {"encoder": "convattention"}),
            _CODE2VEC,
            Row("crf", "Paths+CRFs", {"encoder": "crf"}),
        ),
        published={
            f"Paper, Java-{size}": {row: scores[column] for row, scores in _PUBLISHED_F1.items()}
            for column, size in enumerate(("small", "med", "large"))
        },
    ),
    "captions": Table(
        "Captions",
        "captions",
        {"target": "caption", "surroundings": False, **_ALL_VIEWS},
        (
            _CODE2SEQ,
            Row("codenn", "CodeNN", {"encoder": "codenn"}),
            _TREELSTM,
            _BILSTM,
            _TRANSFORMER,
        ),
        (
            System("published-codenn", "CodeNN, as published", ("codenn.txt",)),
            System("published-sumnn", "SUM-NN, as published", ("rush.txt", "sumnn.txt")),
            System("published-ir", "IR, as published", ("ir.txt",)),
            System("published-moses", "MOSES, as published", ("moses.txt",)),
        ),
        {
            "Published, on CodeNN's eval": {
                "code2seq": 23.04,
                "codenn": 20.53,
                "treelstm": 20.11,
                "bilstm": 19.78,
                "transformer": 19.68,
                "published-codenn": 20.53,
                "published-sumnn": 19.31,
                "published-ir": 13.66,
                "published-moses": 11.57,
            }
        },
    ),
    "javadoc": Table(
        "The first sentence of doc comments",
        "javadoc",
        {"target": "doc", **_ALONE},
        (_CODE2SEQ,),
        (System("published-hu", "Hu et al., as published"),),
        {"Paper, on its own data": {"code2seq": 14.53, "published-hu": 8.97}},
    ),
    "ablations": Table(
        "Ablations",
        "ablations",
        {**_NAMES, **_AS_IN_THE_PAPER},
        (
            Row("whole", "The whole model"),
            *(Row(name, f"`{name}`", {"ablation": name}) for name in config.ABLATIONS),
        ),
        published={
            "Paper's difference, Java-med": {
                "no_ast_nodes": -4.70,
                "no_decoder": -17.11,
                "no_token_splitting": -12.70,
                "no_tokens": -27.16,
                "no_attention": -4.94,
                "no_random": -2.74,
            }
        },
    ),
    "split": Table(
        "Method names, split by project and by file",
        "names",
        _NAMES,
        (
            _CODE2SEQ,
            _CODE2VEC,
            Row("code2seq-by-file", "code2seq, split by file", _BY_FILE),
            Row("code2vec-by-file", "code2vec, split by file", _CODE2VEC.settings | _BY_FILE),
        ),
    ),
    # It has no runs. Its settings make it read the dataset of the names table.
    "statistics": Table("The data", "", {**_ALONE, **_ALL_VIEWS}),
    "custom": Table("Your own rows", "custom", {}),
}
