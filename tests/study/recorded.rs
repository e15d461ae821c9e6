//! What really happened, beside the simulations.

use crate::common::Scratch;
use crate::{assert_says, caveat_kinds, example, rows_of, text};

#[test]
fn with_no_flag_the_record_gives_the_pool_and_a_row() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "submit,start,end\n0,10,70\n20,80,200\n30,210,240\n");
    let comparison = scratch.json("compare jobs.csv");
    let (recorded, pool) = (&comparison["recorded"], &comparison["pools"][0]);
    assert_eq!(
        (&recorded["max_weighted_flow"], &recorded["peak_running"]),
        (&210.0.into(), &1.into())
    );
    assert_eq!((&pool["pool"], &pool["pool_basis"]), (&"1x1".into(), &"recorded_peak".into()));
    let said = text(&scratch, "compare jobs.csv --report out.html");
    assert_says(&said, &["No pool was given", "As recorded, the worst flow time is 210 s."]);
    assert!(scratch.read("out.html").contains("<path class=\"recorded\""));
}

#[test]
fn a_log_without_starts_has_no_record() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size\n0,8\n10,8\n");
    let comparison = scratch.json("compare jobs.csv");
    assert!(comparison["recorded"].is_null());
    assert_eq!(comparison["pools"][0]["pool_basis"], "load");
}

#[test]
fn a_model_that_is_unlike_the_record_says_so() {
    let scratch = example();
    let right = scratch.json("compare jobs.csv --machines 2x4,4x2,10x1");
    let fifo = rows_of(&right["results"], "fifo")[0];
    assert_eq!(fifo["max_weighted_flow"], right["recorded"]["max_weighted_flow"]);
    assert_says(right["finding"].as_str().unwrap(), &["The simulation of fifo resembles that"]);
    assert!(
        caveat_kinds(&scratch.json("compare jobs.csv --machines 40x4")).contains(&"unlike_record")
    );
}

#[test]
fn the_history_of_a_live_fifo_run_is_simulated_as_it_was_recorded() {
    let scratch = Scratch::new();
    scratch.write("commands.txt", "sleep 0.2\n".repeat(6));
    scratch
        .ok("run commands.txt --machines 2x1 --policy fifo --state state --schedule history.csv");
    let comparison = scratch.json("compare history.csv");
    let worst = |row: &serde_json::Value| row["max_weighted_flow"].as_f64().unwrap();
    let (simulated, recorded) =
        (worst(rows_of(&comparison["results"], "fifo")[0]), worst(&comparison["recorded"]));
    assert_eq!(comparison["recorded"]["peak_running"], 2);
    // The gaps between real jobs grow with the machine's load, so only their sign is sure.
    assert!(0.6 <= simulated && simulated <= recorded * (1.0 + 1e-6), "{simulated} {recorded}");
}

#[test]
fn a_record_with_waits_is_not_resembled_by_a_simulation_with_none() {
    let scratch = Scratch::new();
    let row = |job: usize| format!("{},{},{}\n", job * 9000, job * 9000 + 300, job * 9000 + 7500);
    scratch.write("jobs.csv", format!("submit,start,end\n{}", String::from_iter((0..20).map(row))));
    assert!(caveat_kinds(&scratch.json("compare jobs.csv")).contains(&"unlike_record"));
}

#[test]
fn a_pool_that_is_smaller_than_the_real_one_is_not_held_against_the_record() {
    let comparison = example().json("compare jobs.csv --machines 8x4 --policy fifo");
    assert!(!caveat_kinds(&comparison).contains(&"unlike_record"));
    assert_says(comparison["finding"].as_str().unwrap(), &["on a larger pool, with up to 16"]);
}
