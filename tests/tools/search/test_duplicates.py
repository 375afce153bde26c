import json
import os
import random
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from indexing import commit, git

import code2seq_tf
from code2seq_tf.tools.search.catalogue import Bags
from code2seq_tf.tools.search.duplicates import Lookalikes

TOTAL = """class Till {
    long total(List<Row> rows, int limit) {
        long sum = 0;
        for (Row row : rows) {
            if (row.isVoid() || row.age() > limit) continue;
            sum += row.price() * row.count();
        }
        log.debug("summed", sum);
        return Math.max(sum, MINIMUM);
    }
}
"""
RENAMED = re.sub(r"\b(total|rows|limit|sum|row)\b", r"\1Two", TOTAL)
CHANGED = RENAMED.replace('log.debug("summed", sumTwo);', 'cache.put("<b>", null);')
WAIT = """def wait_for(job, tries):
    for turn in range(tries):
        if job.poll() is not None:
            return job.result()
        time.sleep(2 ** turn)
    raise Timeout(job.name)
"""
SHORT = "Left out: 4 methods with under 5 lines (--min_lines).\n"


@pytest.fixture(autouse=True)
def till(project):
    Path("src/Till.java").write_text(TOTAL)


def groups(**options):
    found = code2seq_tf.Index().duplicates(**options)
    return [sorted(one.name for one in group.methods) for group in found]


@pytest.mark.parametrize("seed", range(20))
def test_the_filter_loses_no_pair(seed):
    chance, least = random.Random(seed), [0.5, 0.7, 0.8, 1][seed % 4]
    sets = [set(chance.sample(range(14), chance.randrange(12))) for _ in range(60)]
    terms = np.array([term for one in sets for term in one], np.uint32)
    is_wanted = np.arange(60) % 9 > 0
    lookalikes = Lookalikes(Bags(terms, np.array(list(map(len, sets)))), is_wanted, least)
    for own in np.flatnonzero(is_wanted):
        others = (n for n in np.flatnonzero(is_wanted) if n != own and sets[n])
        alike = {n: 2 * len(sets[own] & sets[n]) / (len(sets[own]) + len(sets[n])) for n in others}
        assert lookalikes.of(own) == {n: value for n, value in alike.items() if value >= least}


def test_new_names_and_layout_make_no_difference(cli):
    Path("Copy.java").write_text(RENAMED.replace(" = 0;", "\n\n=0; // none"))
    group = cli("duplicates", "--json").json
    assert (group["similarity"], group["saved_lines"]) == (1, 5)
    assert group["methods"][1] == {
        "file": "src/Till.java",
        "line": 2,
        "column": 10,
        "end_column": 15,
        "end_line": 10,
        "name": "total",
    }


def test_a_changed_statement_is_found_and_the_larger_saving_comes_first(cli):
    Path("Copy.java").write_text(CHANGED)
    Path("jobs.py").write_text(WAIT * 2 + WAIT.replace("job", "task"))
    assert groups() == [["wait_for"] * 3, ["total", "totalTwo"]]
    assert groups(min_lines=7) == [["total", "totalTwo"]]
    result = cli("duplicates", "--exclude", "*.py")
    assert result.out.splitlines() == [
        "2 methods, 89% alike; a merge would save about 3 lines",
        "  src/Till.java:2  total",
        "  Copy.java:2  totalTwo",
    ]
    assert (result.code, result.err) == (0, f"1 group among 6 methods. {SHORT}")


@pytest.mark.parametrize(
    ("name", "call", "is_first"),
    [("open_job", "start", True), ("shut", "stop", False), ("shut", "start", True)],
)
def test_a_group_ranks_low_if_both_its_names_and_its_code_differ(name, call, is_first):
    checks = "".join(f"    check(job.part{number})\n" for number in range(20))
    opening = f"def open_job(job):\n{checks}    job.start(start.now, start.how)\n"
    Path("one.py").write_text(WAIT + opening)
    Path("two.py").write_text(WAIT * 2 + opening.replace("open_job", name).replace("start", call))
    assert code2seq_tf.Index().duplicates()[0 if is_first else 1].saved_lines > 12
    ranked = [["open_job", name], ["wait_for"] * 3]
    assert groups() == (ranked if is_first else ranked[::-1])


def test_the_same_shape_with_other_calls_is_no_duplicate():
    other = re.sub("Row|isVoid|age|price|count|log|debug|Math|max", lambda m: f"{m[0]}X", TOTAL)
    Path("Other.java").write_text(other)
    assert groups() == []


def test_boilerplate_tests_and_generated_files_are_left_out():
    fields = "".join(f"        self.{name} = {name}\n" for name in "abcdefgh")
    Path("boxes.py").write_text(f"class A:\n    def __init__(self, a, b):\n{fields}" * 2)
    for name in "AB":
        Path(f"{name}.java").write_text(TOTAL.replace("total", "hashCode"))
    Path("Made.java").write_text(f"// Generated. DO NOT EDIT!\n{TOTAL}")
    Path("TillTest.java").write_text(RENAMED)
    Path("tests").mkdir()
    Path("tests/Helper.java").write_text(RENAMED)
    assert (groups(), groups(tests=True)) == ([], [["total", "totalTwo", "totalTwo"]])


def test_a_folder_above_the_project_makes_no_test(project):
    Path("tests/inner").mkdir(parents=True)
    Path("tests/inner/jobs.py").write_text(WAIT * 2)
    assert len(code2seq_tf.Index(project / "tests/inner").duplicates()) == 1


def test_methods_that_hold_different_long_strings_are_no_duplicates():
    for table in ("books", "tools"):
        script = "".join(f"alter table {table} add c{number};\n" for number in range(12))
        Path(f"{table}.py").write_text(WAIT.replace("2 ** turn", f'"""{script}"""'))
    assert groups() == []


def test_a_method_inside_another_is_not_reported_again():
    outer = "def outer(job):\n" + "".join(f"    {line}\n" for line in WAIT.splitlines())
    Path("one.py").write_text(outer)
    assert groups() == []
    Path("two.py").write_text(outer.replace("wait_for", "inner"))
    Path("one.py").write_text(outer)
    assert groups() == [["outer", "outer"]]


def test_diff_says_that_a_new_method_already_exists(cli, project, monkeypatch):
    Path("jobs.py").write_text(WAIT * 2)
    assert cli("duplicates", "--diff=HEAD").code == 2  # There is no repository.
    commit(project)
    Path("jobs.py").write_text("import time\n" + WAIT * 2)
    assert cli("duplicates", "--diff=HEAD", "--fail_on_findings")[:2] == (0, "")
    Path("new").mkdir()
    monkeypatch.chdir("new")
    Path("Copy.java").write_text(CHANGED)
    result = cli("duplicates", "--diff=HEAD", "--fail_on_findings")
    assert result.code == 1
    assert result.out.splitlines()[1:] == [
        "  ../new/Copy.java:2  totalTwo  (new)",
        "  ../src/Till.java:2  total",
    ]
    (run,) = json.loads(cli("duplicates", "--diff=HEAD", "--format=sarif").out)["runs"]
    (finding,), (rule,) = run["results"], run["tool"]["driver"]["rules"]
    assert finding["message"]["text"] == "totalTwo is 89% like total at ../src/Till.java:2"
    assert (finding["ruleId"], "ignore" in rule["help"]["text"]) == (rule["id"], True)
    git(project, "rm", "src/Till.java")  # Now it has only moved.
    assert cli("duplicates", "--diff=HEAD").out == ""
    assert cli("duplicates", "--diff=nowhere").code == 2


def test_a_baseline_hides_a_group_until_it_grows(cli):
    check = "duplicates", "--baseline=known.json", "--fail_on_findings"
    Path("Copy.java").write_text(RENAMED)
    assert "no such baseline" in cli(*check).err
    assert cli("duplicates", "--write_baseline=known.json", "--fail_on_findings").code == 0
    Path("Copy.java").write_text(f"\n\n{CHANGED}")
    assert cli(*check) == (0, "", "0 groups among 6 methods, and 1 in the baseline. " + SHORT)
    Path("src/Till.java").write_text(TOTAL + TOTAL.replace("Till", "Second"))
    result = cli(*check)
    assert (result.code, re.findall(r"(\S+)  total  \(new", result.out)) == (
        1,
        ["src/Till.java:13"],
    )


def test_a_failure_replaces_no_file(cli):
    Path("empty").mkdir()
    assert cli("duplicates", "empty").code == 0
    assert cli("duplicates", "empty", "--fail_on_findings").code == 1
    result = cli("duplicates", ".", "gone", "--write_baseline=b.json", "--report=r.html")
    assert (result.code, result.err.count("was not written"), list(Path().glob("?.*"))) == (
        1,
        2,
        [],
    )
    for flag in ("--report", "--write_baseline"):
        assert "not replaced" in cli("duplicates", flag, "src/Till.java").err
    assert cli("duplicates", "--min_lines=0").code == 2


def test_the_page_shows_each_pair_with_its_differences(cli):
    Path("<i>.java").write_text(CHANGED.replace("long sumTwo", "begin();\n        long sumTwo"))
    for _ in range(2):  # It may replace its own page.
        assert cli("duplicates", "--report=r.html").code == 0
    page = Path("r.html").read_text()
    assert ("<i>" in page, "<b>" in page, "&lt;i&gt;.java:2" in page) == (False, False, True)
    rows = [re.findall(r"<td.*?</td>", row) for row in re.findall(r"<tr><td.*", page)]
    assert [re.findall("<mark>(.*?)</mark>", cell) for cell in rows[1] + rows[2]] == [
        *(["begin();"], []),
        *(["sumTwo"], ["sum"]),
    ]
    assert re.findall(r'data-line="(\d+)"', "".join(rows[2])) == ["4", "3"]


BODY = "check(a);\nif (a > 1) { log.warn(a, 2); }\nsend(a + 1);\nstore.put(key, a);\nclose(a);\n"


@pytest.mark.parametrize(
    ("file", "around", "name"),
    [
        ("A.java", "class A { A(int a) {\n%s} }", "A"),
        ("A.java", "class A { Job job = a -> {\n%s}; }", "<anonymous>"),
        ("A.java", "class A { static {\n%s} }", "<anonymous>"),
        ("A.cs", "class A { A(int a) {\n%s} }", "A"),
        ("A.cs", "class A { int B { set {\n%s} } }", "set"),
        ("A.cs", "app.Map(a => {\n%s});", "<anonymous>"),
        ("a.js", "app.get('/', async (a) => {\n%s});", "<anonymous>"),
        ("a.ts", "class A { constructor(a: A) {\n%s} }", "constructor"),
        ("a.go", "package a\nvar b = handle(func(a int) {\n%s})", "<anonymous>"),
    ],
)
def test_code_without_a_name_counts_for_duplicates_only(cli, project, file, around, name):
    Path(file).write_text(around % BODY)
    commit(project)
    Path(f"New{file}").write_text(around % BODY)
    assert groups() == [[name, name]]
    assert f"  {name}  (new)" in cli("duplicates", "--diff=HEAD").out.splitlines()[1]
    assert code2seq_tf.Index().search("warn") == []


@pytest.mark.parametrize(
    ("plain", "typed", "files"),
    [
        (
            "function f(a, b = 1) {\nconst c = new Map(a.b);\n%s}",
            "function f<T>(a: T[], b: number = 1): void {\n"
            "const c: M = new Map<string, T[]>(a!.b as B | null);\n%s}",
            ("a.js", "a.ts"),
        ),
        (
            WAIT + "#%.0s",
            WAIT.replace("(job, tries)", "(job: Job, tries: int) -> list[int]") + "#%.0s",
            ("a.py", "b.py"),
        ),
    ],
)
def test_optional_types_make_no_difference(plain, typed, files):
    for file, source in zip(files, (plain, typed), strict=True):
        Path(file).write_text(source % BODY)
    assert [group.similarity for group in code2seq_tf.Index().duplicates()] == [1]


def test_passing_values_on_is_no_duplicate_however_it_is_wrapped():
    arguments = "".join(f"        {name}=len(a.{name}) * 2,\n" for name in "bcdefg")
    Path("calls.py").write_text(f"def f(a):\n    return draw(\n{arguments}    )\n" * 2)
    fields = "".join(f"this.{name} = requireNonNull({name});\n" for name in "bcdefg")
    Path("Plain.java").write_text(f"class A {{ A() {{\nsuper(a);\n{fields}}} }}\n" * 2)
    assert groups() == []


def test_all_that_is_left_out_is_counted(cli):
    Path("tests").mkdir()
    Path("tests/test_jobs.py").write_text(WAIT * 2)
    Path("marked.py").write_text(f"{WAIT}# code2seq: ignore\n{WAIT}")
    Path("made.py").write_text(f"# Generated. Do not edit.\n{WAIT}")
    Path("made.js").write_text("// @generated\nfunction f() {}")
    Path("broken.py").write_text("a = = 1")
    Path("short.py").write_text("def advance(a):\n    a.turns += 1\n    return a.turns\n" * 2)
    result = cli("duplicates", "--fail_on_findings", "--report=r.html")
    left_out = (
        "Left out: 1 method in generated files, 2 methods in tests (--tests takes them in), "
        "1 method marked `code2seq: ignore`, 6 methods with under 5 lines (--min_lines), "
        "1 generated file, all or part of 1 file that could not be read."
    )
    page = Path("r.html").read_text()
    assert (result.code, result.err.partition("methods. ")[2]) == (0, f"{left_out}\n")
    assert left_out in page and "broken.py:1" in page
    assert ["advance", "advance"] in groups(min_lines=1)
    assert "test_jobs.py:7" in cli("duplicates", "src", "tests").out


def test_the_page_marks_nesting_and_the_spaces_of_strings(cli, project):
    Path("one.py").write_text(WAIT)
    commit(project)
    Path("two.py").write_text(WAIT.replace("    raise", "        raise").replace("    ", "  "))
    Path("Copy.java").write_text(TOTAL.replace('"summed"', '"summed "').replace(" = ", "="))
    result = cli("duplicates", "--diff=HEAD", "--report=r.html")
    page = Path("r.html").read_text()
    assert "100%" not in result.out
    assert sorted(re.findall("<mark>(.*?)</mark>", page)) == [" ", "    ", "    "]
    assert re.search(r'two.py:1 <b class="new">new</b>, one.py:1</small>', page)


@pytest.mark.parametrize("buffering", [1, 100_000])
@pytest.mark.parametrize("command", [["duplicates"], ["review", ".", "--noproject"]])
def test_a_closed_pipe_changes_no_verdict_and_loses_no_file(cli, monkeypatch, command, buffering):
    Path("jobs.py").write_text(WAIT.replace("wait_for", "recieve_job") * 2)
    for flag, code in (("--fail_on_findings", 1), ("--write_baseline=b.json", 0)):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "w", buffering) as out, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out)
            assert cli(*command, flag).code == code
    assert "recieve_job" in Path("b.json").read_text()
