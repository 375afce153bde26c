"""Made-up code to test on."""

import random
import sys

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import examples
from code2seq_tf.extraction.contexts import Skip

COMMAND = [sys.executable, "-m", "code2seq_tf"]
TINY = {
    "embedding_size": 24,
    "node_size": 8,
    "path_size": 8,
    "context_size": 24,
    "decoder_size": 32,
}
TINY_FLAGS = [f"--{name}={size}" for name, size in {**TINY, "learning_rate": 0.02}.items()]
# The `trained` fixture knows no field's name, and reads none of the surroundings that repeat one.
# Copying from the body is then its only way to a name, and so it learns that from any seed.
TRAINED_FLAGS = [
    *TINY_FLAGS,
    "--max_steps=120",
    "--source_vocabulary=10",
    "--target_vocabulary=3",
    "--kinds=outline,supertype,caller",
]


def word(generator):
    return "".join(generator.choice("bdfgklmnprstvz") + generator.choice("aeiou") for _ in range(3))


def java_class(name, generator, fields=4):
    """Each field's name is new, so a model can name these methods only by copying."""
    lines = [f"class {name} {{"]
    for _ in range(fields):
        field = word(generator)
        title = field.title()
        lines += [
            f"  /** Returns the {field}. More. */",
            f"  int get{title}() {{ return {field}; }}",
            f"  /** Sets the {field}. */",
            f"  void set{title}(int value) {{ this.{field} = value; }}",
            f"  boolean has{title}() {{ return {field} != null; }}",
        ]
    return "\n".join([*lines, "}", ""])


def write_projects(folder, projects=10, files=3):
    generator = random.Random(0)
    for project in range(projects):
        (folder / f"project{project}").mkdir(parents=True)
        for number in range(files):
            (folder / f"project{project}/C{number}.java").write_text(
                java_class(f"C{number}", generator)
            )
    return folder


def extract(source, language="java", **settings):
    results = examples.extract(source, "file", language, Extraction(**settings))
    return [result for result in results if not isinstance(result, Skip)]


def targets(source, language="java", **settings):
    return ["|".join(found.example.target) for found in extract(source, language, **settings)]


def lines(source, language="java", **settings):
    return [" ".join(found.example.strings()) for found in extract(source, language, **settings)]


# Most of Java 8, and methods from 2 contexts to several hundred.
VARIED = """
package a.b;
import java.util.*;
class Inventory<T> extends Base {
    void clear() {}
    int getItemCount() { return itemCount; }
    @Override public String toString() { return "Inventory of " + owner.getName() + ':' + 42; }
    @SuppressWarnings({"a", "b"}) @Timed(limit = 3)
    <K extends Key & Ordered> Map<K, List<? super T>> groupByKey(Function<T, K> key, int... sizes)
            throws java.io.IOException {
        Map<K, List<? super T>> groups = new HashMap<>();
        outer: for (T item : items) {
            for (int i = 0, j = 1; i < sizes.length; i++, j--) {
                if (!(sizes[i] > 0)) continue outer; }
            groups.computeIfAbsent(key.apply(item), k -> new ArrayList<>()).add(item);
        }
        try (Reader reader = open(Inventory.class)) { reader.read(new char[4][]); }
        catch (IOException | Error problem) {
            throw new Failure(problem) { int code() { return -1; } }; }
        finally { synchronized (this) { count += (int) (a.b().c()).d; } }
        switch (mode) { case FAST: case SLOW: break; default: assert done : "no"; }
        do { super.step(this::visit, Collections.<T>emptyList()); } while (x instanceof Map.Entry);
        int[] steps = {1, 2};
        return groups.isEmpty() ? null : groups;
    }
    void setOwnerName(String ownerName) { this.ownerName = ownerName; }
}
"""
