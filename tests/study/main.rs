//! The questions that users ask of a log: deadlines, the record, caveats and the size of a pool.
#![cfg(feature = "cli")]

#[path = "../bound/brute_force.rs"]
mod brute_force;
#[path = "../common/mod.rs"]
mod common;

mod api;
mod capacity;
mod caveats;
mod constraints;
mod deadlines;
mod fewest;
mod floor;
mod guide;
mod learned;
mod pools;
mod readme;
mod recorded;
mod what_if;

use common::Scratch;
use serde_json::Value;

/// A folder with the project's examples, `jobs.csv` and `builds.csv`.
fn example() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", include_str!("../../examples/jobs.csv"));
    scratch.write("builds.csv", include_str!("../../examples/builds.csv"));
    scratch
}

/// What a command prints, with each run of white space made one space.
fn text(scratch: &Scratch, command: &str) -> String {
    scratch.ok(command).stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Runs the command that a result ends by suggesting, and gives what that prints.
fn follow(scratch: &Scratch, command: &str) -> String {
    let printed = scratch.ok(command).stdout;
    let next = printed.lines().last().unwrap().strip_prefix("  flowtime ").expect(&printed);
    text(scratch, &next.replace('\'', ""))
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in: {text}");
    }
}

/// The rows of a list that are this policy's.
fn rows_of<'a>(list: &'a Value, policy: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().filter(|row| row["policy"] == policy).collect()
}

fn caveat_kinds(result: &Value) -> Vec<&str> {
    result["caveats"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}
