//! What a result should not be taken for.

use crate::common::Scratch;
use crate::{assert_says, caveat_kinds, example, rows_of, text};

fn log(rows: impl Iterator<Item = String>) -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("jobs.csv", format!("release,size,weight,processors\n{}", rows.collect::<String>()));
    scratch
}

#[test]
fn a_sound_comparison_has_no_caveat() {
    let comparison = example().json("compare jobs.csv --machines 2x4,4x2,10x1");
    assert_eq!(caveat_kinds(&comparison), [""; 0]);
}

#[test]
fn overload_comes_first_everywhere_and_a_hair_s_difference_is_a_tie() {
    let scratch = log((0..400).map(|job| format!("{job},{},1,1\n", 20 + job % 9)));
    let command = "compare jobs.csv --machines 1 --report out.html";
    assert_eq!(caveat_kinds(&scratch.json(command)), ["overload", "equal_weights"]);
    let said = text(&scratch, command);
    assert!(said.starts_with("Caveat: The pool is overloaded."), "{said}");
    assert_says(&said, &["24.0× the work", " tie", "Mind the 2 caveats above."]);
    assert!(!said.contains("optim") && !said.contains("the best policy is"), "{said}");
    let page = scratch.read("out.html");
    assert!(page.find("The pool is overloaded.").unwrap() < page.find("<h1>").unwrap());
    assert_eq!(caveat_kinds(&scratch.json("simulate jobs.csv --machines 1")), ["overload"]);
}

#[test]
fn a_result_that_is_one_job_s_run_time_is_called_so() {
    let scratch = log((0..50).map(|job| {
        format!("{},{},{},1\n", job * 100, if job == 7 { 900 } else { 5 }, 1 + job % 2)
    }));
    let command = "compare jobs.csv --machines 3";
    assert_eq!(caveat_kinds(&scratch.json(command)), ["longest_job"]);
    assert_says(&text(&scratch, command), &["Job 8 takes 15 min even with no wait"]);
}

#[test]
fn parallel_jobs_are_owned_up_to_and_multiplying_them_is_not_advised() {
    let scratch = log((0..50).map(|job| {
        format!("{},50,{},{}\n", job * 100, 1 + job % 2, if job == 7 { 64 } else { 1 })
    }));
    let command = "compare jobs.csv --machines 2 --processors-column processors";
    let plain = scratch.ok(command);
    assert!(plain.stdout.contains("Parallel jobs are not modelled. 1 of the 50 jobs"));
    assert!(!(plain.stdout + &plain.stderr).contains("--times-processors"));
    let multiplied = format!("{command} --times-processors");
    assert_eq!(caveat_kinds(&scratch.json(&multiplied)), ["parallel_jobs", "times_processors"]);
    assert!(!text(&scratch, &multiplied).contains("optimal"));
}

#[test]
fn windowed_is_a_footnote_unless_it_is_named() {
    let (scratch, command) = (example(), "compare jobs.csv --machines 8x4");
    let said = text(&scratch, command);
    assert!(said.contains("windowed, the paper's algorithm") && !said.contains("windowed*"));
    assert_eq!(rows_of(&scratch.json(command)["results"], "windowed").len(), 1);
    assert!(text(&scratch, &format!("{command} --policy windowed,fifo")).contains("windowed*"));
}

#[test]
fn work_that_was_rejected_beyond_a_budget_kept_in_estimates_is_reported() {
    // Nothing tells the one huge job from the small ones, and it waits until it is shed.
    let small = (0..40).map(|job| format!("{job},1,1,1\n"));
    let scratch = log(small.chain(["40,30,1,1\n41,5000,1,1\n2000,1,1,1\n".to_owned()]));
    let flags = "jobs.csv --machines 1 --policy fifo --budget 5% --shed-after 10";
    for command in ["simulate", "compare"] {
        let kinds = |more| {
            caveat_kinds(&scratch.json(&format!("{command} {flags} {more}")))
                .contains(&"work_budget_passed")
        };
        assert!(kinds("--learn-sizes") && !kinds(""), "{command}");
    }
    assert_says(
        &text(&scratch, &format!("compare {flags} --learn-sizes")),
        &["rejected 98.6% of the work"],
    );
}

#[test]
fn long_jobs_at_the_end_of_a_log_are_no_overload() {
    let size = |job| if job < 47 { 5 } else { 90_000 };
    let scratch =
        log((0..50).map(|job| format!("{},{},{},1\n", job * 100, size(job), 1 + job % 2)));
    let comparison = scratch.json("compare jobs.csv --machines 4");
    assert!(comparison["pools"][0]["load"].as_f64().unwrap() > 10.0);
    assert_eq!(caveat_kinds(&comparison), ["longest_job"]);
}

#[test]
fn a_tie_on_the_worst_job_does_not_hide_a_gain_for_the_others() {
    // One job outlasts the rest. In each burst, a heavy short job arrives behind light long ones.
    let burst = |at: usize| format!("{at},100,1,1\n{at},100,1,1\n{at},1,500,1\n");
    let bursts = (1..100).map(|number| burst(number * 1000));
    let scratch = log(["0,1000000,1,1\n".to_owned()].into_iter().chain(bursts));
    let said = text(&scratch, "compare jobs.csv --machines 2 --policy fifo,priority");
    assert_says(&said, &["tie on the worst job", "under priority, 201× lower than under fifo"]);
}
