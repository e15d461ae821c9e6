//! Seeing what a run does and will do: deadlines, expected ends, logs and reasons.

use crate::common::Scratch;
use crate::support::{GATE, assert_says, until};

#[test]
fn status_says_that_a_deadline_was_missed() {
    let scratch = Scratch::new();
    scratch.submit("--id slow --deadline 0.01", "sleep 0.05");
    scratch.submit("--id quick --deadline 1h", "true");
    scratch.ok("run");
    assert_says(&scratch.ok("status").stdout, &["1 met, 1 missed", "completed, late"]);
    assert_says(&scratch.ok("status slow").stdout, &["missed by"]);
    assert!(scratch.job("quick")["late_by"].is_null());
}

#[test]
fn status_expects_ends_once_sizes_are_known() {
    let scratch = Scratch::new();
    let _run = scratch.follow("-j 1 --policy fifo");
    scratch.submit("--id unknown", GATE);
    assert_says(&scratch.ok("status").stdout, &["Expected end  unknown"]);
    scratch.ok("cancel unknown");
    scratch.submit("--id a --size 1h", GATE);
    scratch.submit("--id b --size 2h --deadline 1h", "true");
    scratch.submit("--id c --size 1h --deadline 2h --after b", "true");
    let status = scratch.status();
    let hours = |time: &serde_json::Value| (time.as_f64().unwrap() / 3600.0).round();
    let ends = ["a", "b", "c"].map(|id| scratch.job(id));
    let ends = ends.map(|job| (hours(&job["expected_end"]), job["likely_late"] == true));
    assert_eq!(ends, [(1.0, false), (3.0, true), (4.0, false)]);
    assert_eq!((hours(&status["expected_end"]), &status["likely_late"]), (4.0, &1.into()));
    assert_says(&scratch.ok("status").stdout, &["Ends in", "waiting, likely late"]);
}

#[test]
fn status_can_be_watched_until_all_is_over() {
    let scratch = Scratch::new();
    scratch.submit("", "true");
    let watch = scratch.start("status --watch");
    scratch.ok("run");
    assert_says(&watch.exits(0).stdout, &["1 completed"]);
}

#[test]
fn the_tail_of_a_log_is_as_tail_gives_it() {
    let scratch = Scratch::with_jobs("seq 50000\nprintf 'a\\n\\nb'\necho\ntrue\n");
    scratch.ok("run jobs");
    for (job, lines) in (1..=4).flat_map(|job| [0, 1, 2, 30_000, 50_000].map(|it| (job, it))) {
        let expected = scratch.shell(&format!("$0 logs {job} | tail -n {lines}")).stdout;
        assert!(
            scratch.ok(&format!("logs {job} --tail {lines}")).stdout == expected,
            "{job} {lines}"
        );
    }
}

#[test]
fn a_dry_run_prints_what_would_run_and_changes_nothing() {
    let scratch = Scratch::with_jobs("touch a\nfalse\n");
    assert_eq!(scratch.ok("run jobs --dry-run").stdout, "touch a\nfalse\n");
    assert_eq!(scratch.ok("run jobs --dry-run --each wc").stdout, "wc 'touch a'\nwc false\n");
    assert!(!scratch.has("a") && !scratch.has(".flowtime"));
    scratch.exits(1, "run jobs");
    scratch.submit("", "date");
    let before = scratch.jobs();
    assert_eq!(scratch.ok("run jobs --dry-run").stdout, "date\n");
    assert_eq!(scratch.ok("run jobs --dry-run --retry").stdout, "false\ndate\n");
    assert_eq!(scratch.jobs(), before);
}

#[test]
fn a_verbose_run_gives_each_decision_with_its_reason() {
    let scratch = Scratch::with_jobs("id,weight,command\nlight,1,true\nheavy,9,false\n");
    let notes = scratch.exits(1, "run jobs -j 1 --policy priority --verbose").stderr;
    let start = "job \"heavy\" starts on local-0: the policy ranks it before 1 other job";
    assert_says(&notes, &[start, "exit status 1", "no other job waits"]);
}

#[test]
fn stop_waits_for_the_running_jobs_unless_it_is_to_stop_them() {
    let scratch = Scratch::new();
    for (flag, status) in [("--now", "waiting"), ("", "completed")] {
        let run = scratch.follow("-j 1 --policy fifo");
        scratch.submit("--id a", GATE);
        scratch.submit("--id b", "true");
        scratch.await_status("a", "running");
        let stop = scratch.start(&format!("stop {flag}"));
        if flag.is_empty() {
            until("it drains", || scratch.status()["dispatcher"]["draining"] == true);
            scratch.write("go", "");
        }
        stop.exits(0);
        assert_eq!([&scratch.job("a")["status"], &scratch.job("b")["status"]], [status, "waiting"]);
        run.exits(1);
    }
    assert_says(&scratch.ok("stop").stderr, &["no dispatcher"]);
}
