import json
import random
import re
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
    assert (result.code, result.err) == (0, "1 group among 6 methods.\n")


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
    assert (finding["ruleId"], "ignore" in rule["help"]["text"]) == (rule["id"], False)
    git(project, "rm", "src/Till.java")  # Now it has only moved.
    assert cli("duplicates", "--diff=HEAD").out == ""
    assert cli("duplicates", "--diff=nowhere").code == 2


def test_a_baseline_hides_a_group_until_it_grows(cli):
    check = "duplicates", "--baseline=known.json", "--fail_on_findings"
    Path("Copy.java").write_text(RENAMED)
    assert "no such baseline" in cli(*check).err
    assert cli("duplicates", "--write_baseline=known.json", "--fail_on_findings").code == 0
    Path("Copy.java").write_text(f"\n\n{CHANGED}")
    assert cli(*check) == (0, "", "0 groups among 6 methods, and 1 in the baseline.\n")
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
    Path("<i>.java").write_text(CHANGED.replace("long sumTwo", "begin();\nlong sumTwo"))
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
