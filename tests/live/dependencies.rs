//! Jobs that run after others: `--after` and the `after` column.

use crate::common::Scratch;
use crate::support::{GATE, assert_exit, assert_says};

#[test]
fn a_job_is_released_when_its_prerequisites_have_completed() {
    let scratch = Scratch::new();
    let _run = scratch.follow("-j 3");
    scratch.submit("--id a", GATE);
    scratch.submit("--id b", "true");
    scratch.submit("--id c --after a --after b --deadline 1h", "true");
    scratch.await_status("b", "completed");
    assert_eq!(scratch.job("c")["reason"], "it runs after job \"a\"");
    scratch.write("go", "");
    scratch.ok("wait c");
    assert_eq!(scratch.job("c")["release"], scratch.job("a")["end"]);
}

#[test]
fn rows_may_name_later_ones() {
    let rows = "id,after,command\nc,\"a, b\",echo c >> log\nb,a,echo b >> log\na,,echo a >> log\n";
    let scratch = Scratch::with_jobs(rows);
    scratch.ok("run jobs -j 3");
    scratch.ok("submit --file jobs --state other");
    scratch.ok("run --state other -j 3");
    assert_eq!(scratch.lines("log"), ["a", "b", "c", "a", "b", "c"]);
}

#[test]
fn a_failure_cancels_all_that_follow_and_a_retry_revives_them() {
    let rows = "id,after,command\na,,test -e go\nb,a,echo b >> log\nc,b,echo c >> log\n";
    for retry in ["run jobs --retry", "run --retry"] {
        let scratch = Scratch::with_jobs(rows);
        assert_says(&scratch.exits(1, "run jobs").stderr, &["after job \"a\", which failed"]);
        assert_says(scratch.job("c")["reason"].as_str().unwrap(), &["\"b\", which was cancelled"]);
        scratch.write("go", "");
        scratch.ok(retry);
        assert_eq!(scratch.lines("log"), ["b", "c"]);
    }
}

#[test]
fn a_prerequisite_that_is_cancelled_with_no_dispatcher_up_counts_even_after_pruning() {
    let scratch = Scratch::new();
    scratch.submit("--id a", "true");
    scratch.submit("--id b --after a", "touch ran");
    scratch.ok("cancel a");
    scratch.ok("prune");
    scratch.run("run");
    assert!(scratch.job("b")["status"] == "cancelled" && !scratch.has("ran"));
}

#[test]
fn a_circle_or_an_unknown_id_is_refused() {
    let scratch = Scratch::with_jobs("id,after,command\nx,,true\ny,a,true\na,b,true\nb,a,true\n");
    scratch.write("unknown", "id,after,command\nx,,true\ny,z,true\n");
    for command in ["run", "submit --file"] {
        scratch.refused(&format!("{command} jobs"), &["line 4", "circle"]);
        scratch.refused(&format!("{command} unknown"), &["line 3", "no job \"z\""]);
    }
    assert!(scratch.jobs().is_empty());
    scratch.refused("submit --id a --after a true", &["circle"]);
    scratch.submit("--id a", "true");
    scratch.submit("--id b --after a", "true");
    scratch.refused("update a --after b", &["circle"]);
    scratch.ok("run");
}

#[test]
fn waiting_inside_a_job_for_what_needs_that_job_to_end_is_an_error() {
    let flowtime = env!("CARGO_BIN_EXE_flowtime");
    for (slots, arguments, code) in [
        (2, "wait", 2),
        (2, "wait own", 2),
        (2, "submit --wait --after own true", 2),
        (1, "submit --wait true", 2),
        (2, "submit --wait true", 0),
    ] {
        let scratch = Scratch::with_jobs(format!("id,command\nown,{flowtime} {arguments}\n"));
        assert_exit(&scratch.run(&format!("run jobs -j {slots}")), code.min(1));
        assert_eq!(scratch.job("own")["exit_code"], code, "{arguments}");
    }
}
