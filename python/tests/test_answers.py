"""First answers, frames that line up, labels and widths, plots, and advice in Python's words."""

import csv
import inspect
import io
import pickle
import random
import re

import matplotlib
import matplotlib.pyplot
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from support import ROOT, command, python, same

import flowtime
from flowtime import _native

matplotlib.use("agg")

UNSORTED = {"release": [20, 0, 10, 5], "size": [4, 1, 3, 2], "kind": ["d", "a", "c", "b"]}
WIDE = {"release": [0, 0, 1, 50], "size": [4, 4, 2, 1], "gpus": [2, 1, 2, 1]}
NEEDS = ["gpu", None, "big gpu", "big"]
GROUPS = [
    {"count": 2, "host": "a", "labels": "gpu"},
    {"count": 2, "host": "b", "labels": "gpu big"},
]


@pytest.fixture(scope="module")
def unweighted(tmp_path_factory):
    chance, path = random.Random(1), tmp_path_factory.mktemp("jobs") / "jobs.csv"
    kinds = [chance.choice(["lint", "lint", "test", "build"]) for _ in range(300)]
    pandas.DataFrame(
        {
            "release": sorted(chance.uniform(0, 20_000) for _ in kinds),
            "size": [
                {"lint": 5, "test": 80, "build": 900}[it] * chance.uniform(0.5, 2) for it in kinds
            ],
            "kind": kinds,
            "site": [chance.choice(["north", "south"]) for _ in kinds],
        }
    ).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("function", ["compare", "capacity"])
def test_a_log_without_urgency_is_answered_with_assumed_tiers(unweighted, function):
    result = getattr(flowtime, function)(unweighted)
    same(result, function, unweighted)
    assert result.what_if.tiers[0].examples == ["lint"]
    assert list(result.what_if.to_pandas())[:3] == ["policy", "sizes", "machines"]
    first = re.match("<p>(.*?)</p>", result._repr_html_())[1]
    assert str(result).split()[:4] == first.split()[:4]


def test_a_simulation_confirms_the_answer(unweighted):
    what_if = flowtime.compare(unweighted).what_if
    [row] = [it for it in what_if.results if it.policy == "adaptive" and it.learn_sizes]
    run = flowtime.simulate(unweighted, row.machines, deadline_map="auto", learn_sizes=True)
    assert run.deadlines_missed <= what_if.allowed_misses
    assert re.search(r"x1, [\d.]+% of deadlines met", repr(run))


def test_the_new_goals_and_aims_are_the_commands(unweighted):
    auto, flags = {"deadline_map": "auto,short=1m"}, ["--deadline-map", "auto,short=1m"]
    run = flowtime.simulate(unweighted, 6, aim="worst", **auto)
    same(run, "simulate", unweighted, "--machines", 6, "--aim", "worst", *flags)
    same(flowtime.capacity(unweighted, met=1), "capacity", unweighted, "--met", "100%")
    lax = flowtime.capacity(unweighted, met_possible=0.9, **auto)
    same(lax, "capacity", unweighted, "--met-possible", "90%", *flags)
    with pytest.raises(flowtime.InputError, match="not both"):
        flowtime.capacity(unweighted, met=0.9, met_possible=0.9)
    with pytest.raises(flowtime.InputError, match="does not go with capacity"):
        flowtime.capacity(unweighted, load=0.9)


@pytest.mark.parametrize("function", [flowtime.simulate, flowtime.compare, flowtime.capacity])
def test_every_policy_setting_is_a_keyword(function):
    assert set(_native.setting_names()) <= set(inspect.signature(function).parameters)


@pytest.mark.parametrize("function", ["compare", "capacity"])
def test_each_pool_of_a_log_has_its_own_answer(unweighted, function):
    ask = getattr(flowtime, function)
    result = ask(unweighted, pool_column="site")
    assert (
        result.to_json() + "\n"
        == command(function, unweighted, "--pool-column", "site", "--json").stdout
    )
    assert result.answers["north"].results == ask(unweighted, where={"site": "north"}).results
    assert set(result.to_polars()["name"]) == {"north", "south"}
    assert "north: " in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).answers == result.answers
    assert len(result.plot()) == 2
    matplotlib.pyplot.close("all")
    with pytest.raises(TypeError, match="pass the file"):
        ask(flowtime.read(unweighted), pool_column="site")


@pytest.mark.parametrize(
    "where",
    [{"kind": ["a", "c"]}, ["kind!=b", "kind!=d"], {"kind": {"a", "c", "d"}, "size": [1, 3]}],
)
def test_where_takes_values_or_conditions(where):
    assert flowtime.read(UNSORTED, where=where)["kind"] == ["a", "c"]


def test_a_label_may_have_no_deadline_and_a_deadline_may_be_a_moment():
    log = flowtime.read(UNSORTED, deadline_column="kind", deadline_map={"a": 9, "*": None})
    assert log["deadline"] == [9, None, None, None]
    due = {**UNSORTED, "by": [30, 7, 11, 25]}
    assert flowtime.read(due, due_column="by")["deadline"] == [7, 20, 1, 10]


@pytest.mark.parametrize("table", [dict, pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_a_schedule_keeps_the_order_of_its_table(table):
    run = flowtime.simulate(jobs := table(UNSORTED), 1)
    assert run.schedule["end"] == run.schedule.to_polars()["end"].to_list() == [24, 1, 13, 7]
    assert run.schedule["kind"] == UNSORTED["kind"]
    assert flowtime.verify(run.schedule, jobs, 1)
    assert flowtime.bound(jobs, 1).schedule["release"] == UNSORTED["release"]


@pytest.mark.parametrize(
    "index",
    [
        pandas.RangeIndex(4),
        pandas.Index([7, 3, 9, 1]),
        pandas.Index(list("wxyz"), name="id"),
        pandas.Index(list("wxyz"), name="job_id"),
        pandas.MultiIndex.from_product([["x", "y"], [2, 1]], names=["batch", "id_in_batch"]),
        pandas.MultiIndex.from_arrays([list("xxyy"), [4, 3, 2, 1]], names=["batch", "id"]),
    ],
    ids=lambda index: str(index.names),
)
def test_a_column_can_be_assigned_back_even_if_rows_were_left_out(index):
    jobs = pandas.DataFrame(UNSORTED, index=index)
    log = flowtime.read(jobs, where="kind!=c")
    schedule = flowtime.simulate(log, 1).schedule.to_pandas()
    assert flowtime.verify(schedule, log, 1)
    assert schedule.groupby("id").ngroups == 3
    jobs["end"], jobs["again"] = schedule["end"], log.to_pandas()["size"]
    assert jobs["end"].fillna(-1).tolist() == [24, 1, -1, 7]
    assert jobs["again"].fillna(-1).tolist() == [4, 1, -1, 2]


def test_an_index_with_repeats_lines_up_too():
    jobs = pandas.DataFrame(UNSORTED, index=[0, 1, 0, 1])
    jobs["end"] = flowtime.simulate(jobs, 1).schedule.to_pandas()["end"]
    assert jobs["end"].tolist() == [24, 1, 13, 7]


@pytest.mark.parametrize(
    "kinds", [["b", None, "a", "b"], [17, None, 4, 17], ["17", "04", "4", "17"]]
)
def test_kinds_keep_their_labels(kinds):
    assert flowtime.simulate({**UNSORTED, "kind": kinds}, 1).schedule["kind"] == kinds


def test_very_many_kinds_stay_apart():
    count = 10_050
    log = flowtime.read(
        {"release": range(count), "size": [1] * count, "kind": [f"k{it}" for it in range(count)]}
    )
    assert len(set(log["kind"])) == count


def test_parquet_and_workbooks_can_be_named(tmp_path):
    pyarrow.parquet.write_table(pyarrow.table(UNSORTED), path := tmp_path / "jobs.data")
    assert flowtime.read(path, format="parquet")["kind"] == list("abcd")
    with pytest.raises(flowtime.InputError, match="is not a workbook, as `format` says"):
        flowtime.read(path, format="xlsx")
    workbook = ROOT / "tests/formats/exports/jobs.xlsx"
    assert len(flowtime.read(workbook, format="xlsx")) == len(flowtime.read(workbook)) > 0


def test_hosts_labels_and_widths_give_the_commands_schedule(tmp_path):
    pandas.DataFrame({**WIDE, "wants": NEEDS}).to_csv(jobs := tmp_path / "jobs.csv", index=False)
    pandas.DataFrame(GROUPS).assign(speed=1).to_csv(pool := tmp_path / "pool.csv", index=False)
    options = {"slots_column": "gpus", "needs_column": "wants"}
    flags = ["--slots-column", "gpus", "--needs-column", "wants"]
    command("simulate", jobs, "--machines", pool, *flags, "--schedule", tmp_path / "out.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    for machines in [pool, GROUPS, pandas.DataFrame(GROUPS), polars.DataFrame(GROUPS)]:
        run = flowtime.simulate(jobs, machines, **options)
        assert run.schedule["machines"] == [row["machines"] for row in rows]
        assert (run.schedule["needs"], run.schedule["slots"]) == (NEEDS, WIDE["gpus"])
        assert flowtime.verify(run.schedule, jobs, machines, **options)
        assert not flowtime.verify(run.schedule, jobs, GROUPS[::-1], **options)
    same(flowtime.compare(jobs, GROUPS, **options), "compare", jobs, "--machines", pool, *flags)
    sized = flowtime.capacity(jobs, deadline_map={"*": 9}, **options)
    same(sized, "capacity", jobs, "--deadline-map", "*=9", *flags)


def test_a_log_forgets_its_labels_on_a_plain_pool_of_the_same_speeds():
    log = flowtime.read(
        {**WIDE, "wants": NEEDS}, GROUPS, needs_column="wants", processors_column="none"
    )
    assert flowtime.simulate(log).completed == 4
    with pytest.raises(flowtime.Error, match="gpu"):
        flowtime.simulate(log, "4x1")


def test_needs_may_be_lists_but_are_never_guessed():
    lists = {**WIDE, "wants": [["gpu"], [], ["gpu", "big"], ["big"]]}
    arrays = pandas.DataFrame(lists).assign(wants=[numpy.array(it, str) for it in lists["wants"]])
    options = {"needs_column": "wants", "slots_column": "gpus"}
    for table in [lists, arrays, polars.DataFrame(lists)]:
        assert flowtime.read(table, **options)["needs"] == NEEDS
    with pytest.raises(flowtime.InputError, match="must hold text"):
        flowtime.read(pyarrow.table(lists), **options)


@pytest.mark.parametrize(
    "group",
    [{"sped": 2}, {"count": 1.5}, {"count": -1}, {"count": 10**9}, {"speed": "fast"}, {"count": 0}],
)
def test_a_bad_group_of_machines_is_refused(group):
    with pytest.raises(flowtime.InputError):
        flowtime.simulate(UNSORTED, [group])


def test_a_frame_leads_with_what_matters_and_keeps_the_rest(unweighted):
    by_deadlines = flowtime.compare(unweighted, 6, deadline_map="auto")
    assert by_deadlines.to_polars().columns[:4] == [
        "policy",
        "sizes",
        "pool",
        "deadlines_met_share",
    ]
    by_weights = flowtime.compare(unweighted, 6, stretch=True)
    assert list(by_weights.to_pandas())[3] == "max_weighted_flow"
    assert set(by_weights.to_pandas()) == set(by_weights.results[0]) - {"tiers"}


def test_plots_show_the_results_figures(unweighted):
    comparison = flowtime.compare(unweighted, 6, deadline_map="auto", budget="5%")
    ax, rows = comparison.plot(), [*comparison.results, *comparison.variants]
    missed = [100 * (1 - row.deadlines_met_share) for row in rows]
    assert [bar.get_width() for bar in ax.patches] == missed
    assert len({label.get_text() for label in ax.get_yticklabels()}) == len(rows)
    capacity = flowtime.capacity(unweighted)
    assert capacity.plot().patches[0].get_width() == capacity.results[0].machines
    hostile = {**UNSORTED, "kind": ["$\\oops$", "_a", "_a", "_a"]}
    run = flowtime.simulate(hostile, 1, deadline_column="kind", deadline_map={"_a": 2, "*": 8})
    dots = run.plot()
    assert sorted(y for line in dots.lines[1:] for y in line.get_ydata()) == [0.5, 0.5, 1, 1.5]
    dots.figure.savefig(io.BytesIO())
    assert flowtime.bound(UNSORTED, 1).plot(dots) is dots
    matplotlib.pyplot.close("all")


def test_plotting_says_what_it_needs():
    done = python("""
import sys, flowtime
sys.modules["matplotlib"] = None
flowtime.simulate({"release": [0], "size": [1]}, 1).plot()""")
    assert done.stderr.endswith("plot() needs Matplotlib: pip install matplotlib\n")


@pytest.mark.parametrize(
    ("message", "respelt"),
    [
        ("pass --release-unit ms (or us)", 'pass release_unit="ms" (or us)'),
        (
            "--load 0.8 spreads; --load needs --machines",
            "load=0.8 spreads; `load` needs `machines`",
        ),
        ("(--skip-invalid skips them)", "(skip_invalid=True skips them)"),
        ("--kind-column names a column", "`kind_column` names a column"),
        ("--size-column length --id-column 7", 'size_column="length", id_column="7"'),
        ("add --deadline-map '*=9s' --met 95%.", 'add deadline_map="*=9s", met="95%".'),
        ("--size-column 'it'\\''s é'", 'size_column="it\'s é"'),
        ('"a --load 3" is no size; run sacct with --parsable2', None),
        ("it gives them:\nsacct --allusers --format JobID,Submit", None),
        (
            "see:\nflowtime inspect a.csv --list=-x --stretch",
            'see:\nflowtime.read(..., list="-x", stretch=True)',
        ),
    ],
)
def test_flags_become_keywords(message, respelt):
    assert _native.keywords(message) == (respelt or message)


def test_advice_works_when_it_is_pasted():
    jobs = {"release": ["03/04/2025 10:00", "05/04/2025 10:00"], "size": [1, 2]}
    with pytest.raises(flowtime.InputError) as caught:
        flowtime.read(jobs)
    name, value = re.search(r'(\w+)="(\w+)"', str(caught.value)).groups()
    assert flowtime.read(jobs, **{name: value})["release"] == [0, 2 * 86_400]
    with pytest.warns(flowtime.InputWarning, match="load=0.8 spreads"):
        flowtime.read({"release": [0, 1], "size": [2, 2]}, 1)
