//! Slots on which jobs fail, and sharing jobs among equal groups.

use crate::common::Scratch;
use crate::support::{GATE, assert_says, until};

const MACHINES: &str = "name,speed,env\nbad,2,GPU=0\ngood,1,GPU=1\n";

fn with_machines(machines: &str, job: &str, count: usize) -> Scratch {
    let scratch = Scratch::with_jobs(format!("{job}\n").repeat(count));
    scratch.write("machines.csv", machines);
    scratch
}

#[test]
fn a_retry_goes_to_another_slot() {
    for (slots, count) in
        [("--machines machines.csv", 1), ("--machines machines.csv", 12), ("-j 2", 12)]
    {
        let scratch = with_machines(MACHINES, "test $FLOWTIME_MACHINE = 1 && sleep 0.05", count);
        scratch.ok(&format!("run jobs {slots} --retries 1 --backoff 0"));
    }
}

#[test]
fn a_broken_slot_goes_out_of_use_and_comes_back_once_it_works() {
    let job = format!("if [ $GPU = 0 ]; then test -e mended; else {GATE}; fi");
    let scratch = with_machines(MACHINES, &job, 30);
    let run = scratch.start("run jobs --machines machines.csv");
    run.await_note("warning: jobs keep failing on machine 0 (bad)");
    until("status says so", || scratch.ok("status").stdout.contains("out of use"));
    scratch.write("mended", "");
    run.await_note("back in use");
    scratch.write("go", "");
    run.exits(1);
    let failed = scratch.status()["counts"]["failed"].as_u64().unwrap();
    assert!((3..10).contains(&failed), "{failed} failed");
}

#[test]
fn jobs_that_fail_everywhere_use_their_tries_and_no_more() {
    let scratch = with_machines(MACHINES, "echo >> log; false", 12);
    let run = scratch.exits(1, "run jobs --machines machines.csv --retries 2 --backoff 0");
    assert_says(&run.stdout, &["12 failed"]);
    assert_eq!(scratch.lines("log").len(), 36);
}

#[test]
fn a_retry_does_not_wait_for_a_slot_that_is_no_different() {
    let scratch = Scratch::with_jobs(format!("{GATE}\ntest $FLOWTIME_ATTEMPT = 5 && touch go\n"));
    scratch.ok("run jobs -j 2 --retries 4 --backoff 0");
}

#[test]
fn equal_groups_share_the_jobs() {
    let machines = "name,speed,count,env\ngpu0,1,3,GPU=0\ngpu1,1,3,GPU=1\n";
    let scratch = with_machines(machines, &format!("echo $GPU >> log; {GATE}"), 4);
    let _run = scratch.start("run jobs --machines machines.csv");
    let mut gpus = scratch.await_lines("log", 4);
    gpus.sort();
    assert_eq!(gpus, ["0", "0", "1", "1"]);
}
