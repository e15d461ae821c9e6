//! `flowtime bound`, as a user runs it.

use crate::common::Scratch;

/// The best schedule keeps `long` waiting for `urgent`, which no online policy knows to do.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "id,release,size,weight\nlong,0,8,1\nurgent,1,1,5\n");
    scratch
}

#[test]
fn the_optimum_is_null_until_it_is_proved() {
    let scratch = scratch();
    let quick = scratch.json("bound jobs.csv --machines 1x1");
    assert!((9.99..=10.0).contains(&quick["lower_bound"].as_f64().unwrap()));
    assert_eq!((&quick["upper_bound"], &quick["timed_out"]), (&40.0.into(), &false.into()));
    assert!(quick["optimum"].is_null());
    assert!(scratch.ok("bound jobs.csv --machines 1x1").stdout.contains("Add --exact"));

    let exact = scratch.json("bound jobs.csv --machines 1x1 --exact --time-limit 1m");
    for field in ["lower_bound", "upper_bound", "optimum"] {
        assert_eq!(exact[field], 10.0, "{field}");
    }
    assert_eq!(
        (&exact["format_version"], &exact["upper_bound_from"]),
        (&1.into(), &"search".into())
    );
}

#[test]
fn a_budget_lowers_the_optimum_and_the_rejected_shares_are_shown() {
    let scratch = scratch();
    let command = "bound jobs.csv --machines 1x1 --exact --budget 20% --schedule best.csv";
    let found = scratch.json(command);
    assert_eq!(found["optimum"], 5.0);
    assert_eq!(found["rejected_weight_share"], 1.0 / 6.0);
    assert_eq!(found["rejected_work_share"], 8.0 / 9.0);
    assert!(scratch.ok(command).stdout.contains("16.7% of weight and 88.9% of work"));
    let schedule = scratch.read("best.csv");
    let statuses: Vec<_> = schedule.lines().skip(1).map(|row| row.split(',').nth(4)).collect();
    assert_eq!(statuses, [Some("rejected"), Some("completed")]);
    assert_eq!(scratch.json(&format!("{command} --work-budget 50%"))["optimum"], 10.0);
}

#[test]
fn running_out_of_time_is_an_answer() {
    let scratch = scratch();
    let command = "bound jobs.csv --machines 1x1 --exact --time-limit 0s";
    let found = scratch.json(command);
    assert_eq!((&found["lower_bound"], &found["upper_bound"]), (&8.0.into(), &40.0.into()));
    assert_eq!(found["timed_out"], true);
    assert!(scratch.ok(command).stdout.contains("--time-limit"));
}

#[test]
fn bad_flags_are_refused_and_the_input_is_never_overwritten() {
    let scratch = scratch();
    scratch.refused("bound jobs.csv --machines 1x1 --time-limit soon", &["--time-limit"]);
    scratch.refused("bound jobs.csv --machines 1x1 --work-budget 5%", &["--budget"]);
    scratch.refused("bound jobs.csv --machines 1x1 --schedule jobs.csv", &["jobs.csv"]);
    assert!(scratch.read("jobs.csv").ends_with("urgent,1,1,5\n"));
}
