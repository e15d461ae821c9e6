//! The first answer, for a log that says nothing of urgency.

use serde_json::Value;

use crate::common::Scratch;
use crate::{assert_says, example, follow, rows_of, text};

fn machines(what_if: &Value, policy: &str) -> u64 {
    rows_of(&what_if["results"], policy)[0]["machines"].as_u64().unwrap()
}

#[test]
fn simulate_confirms_each_figure_and_capacity_agrees() {
    let scratch = example();
    let what_if = &scratch.json("compare builds.csv")["what_if"];
    assert_eq!((&what_if["pool"], &what_if["met_possible"]), (&"26x1".into(), &0.95.into()));
    for policy in ["fifo", "priority", "adaptive"] {
        let run = |pool: &dyn std::fmt::Display| {
            let flags = format!("--deadline-map auto --learn-sizes --policy {policy}");
            scratch.json(&format!("simulate builds.csv {flags} --machines {pool}"))
        };
        let suffices =
            |count: u64| run(&count)["deadlines_met_share"].as_f64() >= what_if["met"].as_f64();
        assert!(suffices(machines(what_if, policy)) && !suffices(machines(what_if, policy) - 1));
        let row = rows_of(&what_if["results"], policy)[0];
        assert_eq!(row["avoidable_misses"], run(&26)["avoidable_misses"]);
        let smallest = run(&what_if["smallest_pool"].as_str().unwrap());
        assert_eq!(row["on_smallest_pool"]["avoidable_misses"], smallest["avoidable_misses"]);
    }
    assert_eq!(&scratch.json("capacity builds.csv")["what_if"], what_if);
}

#[test]
fn the_answer_comes_first_owns_up_to_its_assumptions_and_ends_in_a_command_that_works() {
    let scratch = example();
    for command in ["compare builds.csv", "capacity builds.csv"] {
        let said = text(&scratch, &format!("{command} --report out.html"));
        assert!(said.starts_with("With assumed deadlines, "), "{said}");
        assert_says(&said, &["Having tiers at all (priority) saves", "--deadline-map auto,short="]);
        assert!(scratch.read("out.html").contains("<h1>With assumed deadlines, "));
        let printed = scratch.ok(command).stdout;
        assert!(printed.lines().all(|line| line.chars().count() <= 100), "{printed}");
        assert_says(&follow(&scratch, command), &["The deadlines are assumed"]);
    }
}

#[test]
fn the_released_results_are_those_of_the_log_as_it_is() {
    let comparison = example().json("compare builds.csv");
    let fifo = rows_of(&comparison["results"], "fifo")[0];
    assert!(fifo["deadlines_met_share"].is_null());
    assert_eq!(fifo["max_weighted_flow"], comparison["recorded"]["max_weighted_flow"]);
}

#[test]
fn a_log_with_urgency_and_a_choice_of_policies_get_no_assumptions() {
    for command in ["compare jobs.csv", "compare builds.csv --policy fifo"] {
        assert!(example().json(command)["what_if"].is_null(), "{command}");
    }
}

#[test]
fn where_nothing_is_gained_that_is_the_answer() {
    let scratch = Scratch::new();
    let row = |job: usize| format!("{},{}\n", job * 100, ["5,lint", "50,test"][job % 2]);
    scratch
        .write("jobs.csv", format!("release,size,kind\n{}", String::from_iter((0..40).map(row))));
    let said = text(&scratch, "compare jobs.csv");
    assert_says(
        &said,
        &["no policy saves a machine: fifo needs 1 machine.", "adaptive saves nothing."],
    );
}

#[test]
fn a_log_without_kinds_gets_the_reason_and_advice_that_works() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size\n0,10\n1,20\n2,30\n");
    let comparison = scratch.json("compare jobs.csv");
    assert!(comparison["what_if"].is_null());
    assert_says(comparison["no_what_if"].as_str().unwrap(), &["--kind-column"]);
    assert_says(&text(&scratch, "compare jobs.csv"), &["No tiers can be assumed"]);
    assert_says(&follow(&scratch, "compare jobs.csv"), &["it takes 1 machine"]);
    scratch.refused("capacity jobs.csv", &["--kind-column", "'*=60s' --met-possible 95%"]);
}

#[test]
fn jobs_of_one_kind_are_sized_for_one_deadline() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,kind\n0,30,a\n0,30,a\n0,30,a\n");
    let said = text(&scratch, "capacity jobs.csv");
    assert_says(
        &said,
        &["it takes 2 machines", "One deadline is assumed for all, 1 min", "one kind"],
    );
    assert_says(&follow(&scratch, "capacity jobs.csv"), &["every deadline is met"]);
}

#[test]
fn a_share_that_is_given_holds_for_assumed_deadlines_too() {
    let scratch = example();
    let answer = scratch.json("capacity builds.csv --met 100%");
    assert!(answer["met"] == 1.0 && answer["at_least"].is_null());
    assert_says(&text(&scratch, "capacity builds.csv --met 100%"), &["--met-possible"]);
    assert_eq!(scratch.json("capacity builds.csv --met 90% --policy fifo")["allowed_misses"], 200);
}
