//! Labels, jobs on several slots, and broken slots, on workers.

use crate::common::Scratch;
use crate::server::Server;
use crate::support::{GATE, assert_says};

#[test]
#[ignore = "needs nats-server"]
fn a_job_waits_for_a_worker_with_its_labels_and_keeps_its_slots_over_a_restart() {
    let (server, scratch) = (Server::start("-js"), Scratch::new());
    let run = server.dispatcher(&scratch, "");
    let _plain = server.worker(&scratch, "--name plain --slots 1");
    scratch.script("job", &format!("echo $FLOWTIME_MACHINE_NAME $FLOWTIME_SLOT >> log; {GATE}"));
    assert_says(&scratch.ok("submit --needs gpu --slots 2 ./job").stderr, &["warning", "gpu"]);
    let _big = server.worker(&scratch, "--name big --slots 2 --labels gpu,big");
    assert_eq!(scratch.await_lines("log", 1), ["big 0,1"]);
    drop(run);
    let run = server.dispatcher(&scratch, "");
    run.await_note("worker big joined");
    let second = scratch.submit("--needs gpu", "true");
    assert_eq!(scratch.job(&second)["status"], "waiting");
    scratch.write("go", "");
    scratch.ok("wait");
    assert_eq!(scratch.results("1"), ["exit status 0"]);
}

#[test]
#[ignore = "needs nats-server"]
fn equal_workers_share_the_jobs() {
    let (server, scratch) = (Server::start("-js"), Scratch::new());
    let run = server.dispatcher(&scratch, "");
    let _workers =
        ["a", "b"].map(|name| server.worker(&scratch, &format!("--name {name} --slots 2")));
    ["a joined", "b joined"].iter().for_each(|note| run.await_note(note));
    scratch.piped("submit", &format!("echo $FLOWTIME_MACHINE_NAME >> log; {GATE}\n").repeat(2));
    let names = scratch.await_lines("log", 2);
    assert_ne!(names[0], names[1]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_retry_keeps_off_the_whole_worker_that_it_failed_on() {
    let (server, scratch) = (Server::start("-js"), Scratch::new());
    let run = server.dispatcher(&scratch, "--retries 1 --backoff 0");
    let _bad = server.worker(&scratch, "--name bad --slots 3 --speed 2");
    let _good = server.worker(&scratch, "--name good --slots 1 --env OK=1");
    ["bad joined", "good joined"].iter().for_each(|note| run.await_note(note));
    scratch.piped("submit", &"test $OK && sleep 0.02\n".repeat(20));
    scratch.ok("wait");
}
