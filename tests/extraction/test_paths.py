import itertools

from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.extraction.paths import INDEXED_PARENTS, find_paths
from code2seq_tf.extraction.tree import Tree


@st.composite
def trees(draw):
    tree, open_nodes = Tree(), [0]
    tree.add("Root", -1)
    for _ in range(draw(st.integers(1, 30))):
        del open_nodes[draw(st.integers(1, len(open_nodes))) :]
        open_nodes.append(
            tree.add(draw(st.sampled_from(["A", "B", "Call", "Assign:="])), open_nodes[-1])
        )
    return tree


def by_definition(tree, max_length, max_width):
    children = tree.children()
    leaves = [node for node, below in enumerate(children) if not below]

    def position(node):
        return children[tree.parents[node]].index(node)

    for left, right in itertools.combinations(leaves, 2):
        route = tree.route(left, right)
        top = route.index(min(route))
        if (
            len(route) <= max_length
            and position(route[top + 1]) - position(route[top - 1]) <= max_width
        ):
            labels = []
            for node in route:
                is_indexed = tree.labels[tree.parents[node]].split(":")[0] in INDEXED_PARENTS
                has_index = node in (left, right) or (is_indexed and node != route[top])
                labels.append(
                    tree.labels[node] + (str(min(position(node), 3)) if has_index else "")
                )
            yield left, "|".join(labels), right


@given(trees())
def test_n_leaves_give_all_pairs_without_limits(tree):
    leaves = sum(not below for below in tree.children())
    paths = find_paths(tree, 100, 100, 10_000)
    assert len(set(zip(paths.lefts, paths.rights, strict=True))) == len(paths.labels)
    assert len(paths.labels) == leaves * (leaves - 1) // 2


@given(trees(), st.integers(3, 9), st.integers(1, 3))
def test_paths_are_those_of_the_definition(tree, max_length, max_width):
    found = zip(*find_paths(tree, max_length, max_width, 10_000), strict=True)
    assert sorted(found) == sorted(by_definition(tree, max_length, max_width))


@given(trees(), st.integers(1, 20))
def test_a_sample_is_distinct_real_paths(tree, limit):
    everything = set(by_definition(tree, 9, 2))
    sample = set(zip(*find_paths(tree, 9, 2, limit), strict=True))
    assert sample <= everything
    assert len(sample) == min(limit, len(everything))
