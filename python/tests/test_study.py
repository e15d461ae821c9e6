"""Python gives the command's results and the command's messages."""

import copy
import csv
import datetime
import fractions
import io
import pickle
import typing

import pandas
import pytest
from support import EXAMPLE, POOL, answer, busy, check_type, command, same

import flowtime
from flowtime import _native, _options, _policy

JOBS = """id,release,size,queue,kind,start,end
a,0,40,batch,build,0,40
b,1,30,batch,build,1,31
c,2,2,urgent,lint,31,33
d,3,50,batch,build,33,83
e,4,1,urgent,lint,40,41
f,90,2,urgent,lint,90,92
"""
DEADLINES = {"deadline_column": "queue", "deadline_map": {"urgent": 10, "*": "5m"}}
DEADLINE_FLAGS = ["--deadline-column", "queue", "--deadline-map", "urgent=10s,*=5m"]


@pytest.fixture
def jobs(tmp_path):
    (path := tmp_path / "jobs.csv").write_text(JOBS)
    return path


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    path = tmp_path_factory.mktemp("jobs") / "crowded.csv"
    busy().to_pandas().to_csv(path, index=False)
    return path


def flags(options):
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield from (f"--{flag}", value)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"budget": "5%"},
        {"budget": 0.05, "work_budget": "2%", "cut_off": False},
        {"learn_sizes": True, "restart": "5%"},
        {"policy": "guarded", "budget": "5%"},
        {"policy": "windowed", "epsilon": fractions.Fraction(1, 4)},
        {"policy": "aging", "budget": "5%", "shed_after": 50},
        {"policy": "priority", "stretch": True, "load": 0.5},
        {"size_error": 3, "seed": 7},
    ],
    ids=str,
)
def test_simulate_gives_the_commands_figures_and_schedule(crowded, options, tmp_path):
    run = flowtime.simulate(crowded, "1x2,3x1", **options)
    line = ["simulate", crowded, "--machines", "1x2,3x1", *flags(options)]
    same(run, *line)
    command(*line, "--schedule", tmp_path / "out.csv", "--abandoned", tmp_path / "runs.csv")
    for table, name in [(run.schedule, "out.csv"), (run.schedule.abandoned, "runs.csv")]:
        with open(tmp_path / name, newline="") as file:
            headings, *rows = csv.reader(file)
        assert len(table) == len(rows)
        for position, heading in enumerate(headings):
            read = str if heading in ("status", "reason") else float
            assert table[heading] == [
                read(row[position]) if row[position] else None for row in rows
            ]


def test_without_machines_the_pool_is_the_one_that_the_command_chooses(jobs):
    same(flowtime.simulate(jobs), "simulate", jobs)
    assert flowtime.simulate(flowtime.read(jobs)) == answer("simulate", jobs)


def test_compare_takes_several_pools_and_budgets(jobs):
    comparison = flowtime.compare(jobs, ["2x1", 3], budget=["1%", 0.2], **DEADLINES)
    pools = ["--machines", "2x1", "--machines", "3"]
    same(comparison, "compare", jobs, *pools, "--budget", "1%,20%", *DEADLINE_FLAGS)
    assert comparison.recorded.peak_running == 2
    rows = len(comparison.results) + len(comparison.variants)
    assert len(comparison.to_pandas()) == len(comparison.to_polars()) == rows
    assert pandas.DataFrame(comparison.results).columns[0] == "policy"


def test_a_policy_that_fails_in_a_comparison_is_listed(jobs):
    comparison = flowtime.compare(jobs, 2, policies="fifo,windowed", optimum=1e-3)
    same(
        comparison, "compare", jobs, "--machines", 2, "--policy", "fifo,windowed", "--optimum", 1e-3
    )
    assert [failure.policy for failure in comparison.failures] == ["windowed"]


@pytest.mark.parametrize("function", ["simulate", "compare"])
def test_the_page_is_the_commands(jobs, function, tmp_path):
    getattr(flowtime, function)(jobs, 2, budget="1%").write_html(tmp_path / "ours.html")
    command(function, jobs, "--machines", 2, "--budget", "1%", "--report", tmp_path / "its.html")
    assert (tmp_path / "ours.html").read_text() == (tmp_path / "its.html").read_text()


def test_bound_gives_a_schedule_that_reaches_its_upper_bound(jobs):
    bounds = flowtime.bound(jobs, [2, 1], exact=True, time_limit=datetime.timedelta(minutes=2))
    same(bounds, "bound", jobs, "--machines", "1x2,1x1", "--exact", "--time-limit", "2m")
    assert flowtime.verify(bounds.schedule, bounds.log).max_weighted_flow == bounds.optimum


def test_capacity(jobs, tmp_path):
    same(flowtime.capacity(jobs, met=1, **DEADLINES), "capacity", jobs, *DEADLINE_FLAGS)
    priced = flowtime.capacity(jobs, offer={1: 0.1, 4: 0.55}, met=0.8, plot=True, **DEADLINES)
    line = ["capacity", jobs, *DEADLINE_FLAGS, "--offer", "1@0.1,4@0.55", "--met", "80%"]
    same(priced, *line, "--report", tmp_path / "its.html")
    assert priced.to_html() == (tmp_path / "its.html").read_text()


def test_verify_takes_a_schedule_in_every_form(crowded, tmp_path):
    run = flowtime.simulate(crowded, 4, budget="5%")
    run.schedule.to_pandas().to_csv(path := tmp_path / "out.csv", index=False)
    table = run.schedule
    for schedule in [table, table.to_pandas(), table.to_polars(), table.to_dict(), path]:
        verdict = flowtime.verify(schedule, crowded, 4, budget="5%")
        assert verdict
        assert verdict.max_weighted_flow == run.max_weighted_flow
    check_type(verdict, flowtime.Verdict)
    assert f"{verdict}\n" == command("verify", path, "--jobs", crowded, "--machines", 4).stdout


def test_verify_finds_fault_without_raising(crowded):
    run = flowtime.simulate(crowded, 4, budget="5%")
    rows = run.schedule.to_pandas()
    assert not flowtime.verify(run.schedule, run.log, budget="0.01%")
    assert not flowtime.verify(rows.assign(machine=rows.machine * 0), run.log)
    lacking = flowtime.verify(rows[rows.id != 17], run.log)
    assert not lacking
    assert '"17"' in lacking.problem


def test_verify_holds_a_schedule_to_its_own_abandoned_runs(crowded):
    run = flowtime.simulate(crowded, 4, policy="priority", restart="5%")
    assert flowtime.verify(run.schedule, run.log, restart="5%").restarts == run.restarts > 0
    assert not flowtime.verify(run.schedule, run.log, restart=run.abandoned_work_share / 2)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("random", {}),
        ("random", {"jobs": 50, "machines": "3x2", "load": "50%", "seed": 3, "mean_size": 9}),
        ("random", {"jobs": 50, "arrivals": "bursty:5", "sizes": "pareto", "weights": "stretch"}),
        ("planted", {"jobs": 50, "optimum": 40, "weights": "1:9,50:1"}),
        ("fifo-trap", {}),
        ("priority-trap", {"factor": 5}),
        ("no-rejection-trap", {"factor": 5, "delay": 2}),
        ("work-budget-trap", {"factor": 5}),
    ],
    ids=str,
)
def test_generate_makes_the_commands_jobs(kind, options):
    log, done = flowtime.generate(kind, **options), command("generate", kind, *flags(options))
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert log.to_dict() == {name: [float(row[name]) for row in rows] for name in rows[0]}
    assert log.optimum == (float(done.stderr.split()[-1]) if kind != "random" else None)


def test_generate_refuses_an_option_of_another_kind():
    with pytest.raises(flowtime.InputError, match="factor does not apply to random"):
        flowtime.generate(factor=3)
    by_share = flowtime.generate(jobs=2e1, weights={1: 9, 50: 1})
    assert by_share.to_dict() == flowtime.generate(jobs=20, weights="1:9,50:1").to_dict()


def test_a_log_that_was_read_goes_on_other_pools():
    log = flowtime.read(EXAMPLE, POOL)
    assert flowtime.simulate(log, policy="fifo").pool == POOL
    assert flowtime.simulate(log, 64, policy="fifo") == flowtime.simulate(
        EXAMPLE, 64, policy="fifo"
    )
    with pytest.warns(flowtime.InputWarning, match="above 1") as caught:
        flowtime.simulate(log, 1, policy="fifo")
    assert caught[0].filename == __file__
    with pytest.raises(TypeError, match="give it to read"):
        flowtime.simulate(log, stretch=True)


def test_skipped_rows_are_warned_of():
    jobs = {"release": [0, 10, 20], "size": [1, "soon", 2]}
    with pytest.warns(flowtime.InputWarning, match="skipped: 1"):
        assert flowtime.simulate(jobs, 1, skip_invalid=True).skipped == 1


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("release,size\n0,-1\n", {}),
        ("release,size\n0,1\n", {"size_column": "length"}),
        ("when,what\n0,1\n", {}),
        ("release,size\n0,1\n", {"machines": "4x"}),
        ("release,size\n0,1\n", {"policy": "fifo", "budget": "1%"}),
        ("release,size\n0,1\n", {"policy": "sjf", "restart": "1%"}),
    ],
    ids=str,
)
def test_bad_input_raises_the_commands_message(text, options, tmp_path):
    (path := tmp_path / "bad.csv").write_text(text)
    with pytest.raises(flowtime.InputError) as caught:
        flowtime.simulate(path, **options)
    printed = command("simulate", path, *flags(options)).stderr
    assert _native.keywords(printed).split() == ["error:", *str(caught.value).split()]
    assert "--" not in str(caught.value)


def test_a_message_that_names_a_flag_names_the_keyword_instead():
    with pytest.raises(ValueError, match="write 5% for a percentage") as caught:
        flowtime.simulate(EXAMPLE, POOL, budget="1%", work_budget=5)
    assert str(caught.value).startswith('invalid value "5" for `work_budget`: ')


def test_mistakes_in_python_raise_pythons_exceptions(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        flowtime.read(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="did you mean 'size_column'"):
        flowtime.read(EXAMPLE, size_col="size")
    with pytest.raises(TypeError, match="did you mean 'policies'"):
        flowtime.compare(EXAMPLE, policy="fifo")
    with pytest.raises(TypeError, match=r"pass its \.schedule"):
        flowtime.verify(flowtime.simulate(busy(5)), busy(5))
    with pytest.raises(TypeError, match="machines must be"):
        flowtime.simulate(EXAMPLE, {4: 2})
    with pytest.raises(TypeError, match="a path, a data frame or a dict"):
        flowtime.simulate([{"release": 0, "size": 1}])
    with pytest.raises(AttributeError, match="max_flow"):
        _ = flowtime.simulate(busy(5)).max_flow


def test_the_annotations_name_every_option_and_policy():
    assert {*_options.ReadOptions.__annotations__, "machines"} == set(_native.option_names())
    with pytest.raises(flowtime.InputError) as caught:
        flowtime.simulate(busy(5), policy="best")
    known = str(caught.value).partition("choose from ")[2].split(", ")
    assert set(known) == set(typing.get_args(_policy.Name))


def test_a_pickled_result_keeps_its_fields_and_says_what_it_lost():
    run = flowtime.simulate(busy(50))
    for other in (pickle.loads(pickle.dumps(run)), copy.deepcopy(run)):
        assert (other, str(other), other.tiers[0].jobs) == (run, str(run), run.tiers[0].jobs)
        with pytest.raises(flowtime.Error, match="pickled"):
            _ = other.schedule


def test_notebook_views_keep_a_logs_text_as_text():
    hostile = "</pre></td><script>alert(1)</script>\"'"
    jobs = {"id": [hostile, "b"], "release": [0, 9], "size": [1, 2], hostile: [hostile, "b"]}
    log = flowtime.read(jobs, 1, deadline_column=hostile, deadline_map={"*": 5})
    run = flowtime.simulate(log)
    shown = [log, run, run.schedule, flowtime.compare(log), flowtime.capacity(log)]
    for thing in [*shown, flowtime.bound(log), flowtime.verify(run.schedule, log)]:
        assert "<script" not in thing._repr_html_()
        assert repr(thing).startswith(f"<flowtime.{type(thing).__name__}: ")
    assert "&lt;script&gt;" in run.schedule._repr_html_()
