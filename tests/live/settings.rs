//! Whatever a user set is kept, or its loss is named.

use crate::common::Scratch;
use crate::support::assert_says;

#[test]
fn a_run_without_flags_keeps_the_last_runs_slots() {
    let scratch = Scratch::new();
    scratch.write("machines.csv", "name,speed,env,colour\ngpu,1,GPU=7,red\n");
    let run = scratch.follow("-j 1");
    assert_says(&scratch.ok("slots machines.csv").stderr, &["warning", "colour"]);
    scratch.ok("stop");
    run.exits(0);
    for _ in 0..2 {
        scratch.submit("", "echo $GPU >> log");
        assert_says(&scratch.ok("run").stderr, &["keeping the last run's 1 slot"]);
    }
    assert_eq!(scratch.lines("log"), ["7", "7"]);
    assert_says(&scratch.ok("run --retries 1").stderr, &["warning", "had --machines"]);
}

#[test]
fn a_run_that_resumes_names_the_flags_that_it_lacks() {
    let scratch = Scratch::with_jobs("true\n");
    let flags = "--retries 2 --sync --timeout 1h";
    scratch.ok(&format!("run jobs -j 1 {flags}"));
    assert!(!scratch.ok("run jobs --fresh").stderr.contains("last run"));
    scratch.ok(&format!("run jobs {flags}"));
    scratch.submit("", "true");
    let warning = "warning: the last run here had --retries 2 --sync, and";
    assert_says(&scratch.ok("run --timeout 2h").stderr, &[warning]);
}

#[test]
fn a_due_time_is_a_deadline_from_the_jobs_release() {
    let scratch = Scratch::new();
    let now = jiff::Timestamp::now();
    let due = now + std::time::Duration::from_secs(7200);
    let clock = due.strftime("%H:%M:%S");
    let script =
        format!("$0 submit --delay 1h --due {due} true; TZ=UTC $0 submit --due {clock} true");
    assert_eq!(scratch.shell(&script).stdout, "1\n2\n");
    let epoch = scratch.status()["epoch"].as_f64().unwrap();
    for job in scratch.jobs() {
        let moment = epoch + job["release"].as_f64().unwrap() + job["deadline"].as_f64().unwrap();
        assert!((moment - due.as_duration().as_secs_f64()).abs() < 1.0, "{job}");
    }
    scratch.refused("submit --due 2001-01-01T17:00 true", &["has passed"]);
    scratch.refused("submit --due teatime true", &["17:00"]);
}
