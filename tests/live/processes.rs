//! No process outlives its job, and no job outlives its runner.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::Scratch;
use crate::support::{GATE, assert_says, is_alive, until};

/// Starts a child, a grandchild, a process in a group of its own and one in a session of its own,
/// and logs their ids.
const FAMILY: &str = "sleep 1000 & echo $! >> pids; (sleep 1000 & echo $! >> pids; wait) & \
    timeout 1000 sh -c 'echo $$ >> pids; exec sleep 1000' & \
    setsid sh -c 'echo $$ >> pids; exec sleep 1000' &";

#[track_caller]
fn assert_all_dead(pids: &[String]) {
    assert_eq!(pids.iter().filter(|pid| is_alive(pid)).count(), 0, "{pids:?}");
}

#[test]
fn cancelling_a_job_ends_all_of_its_family_and_no_other_jobs() {
    let scratch = Scratch::new();
    let _run = scratch.follow("--machines 2x1 --policy fifo");
    scratch.submit("", &format!("({}) ; sleep 1000", FAMILY.replace("pids", "others")));
    scratch.submit("", &format!("{FAMILY} wait"));
    let (pids, others) = (scratch.await_lines("pids", 4), scratch.await_lines("others", 4));
    scratch.ok("cancel 2");
    assert_all_dead(&pids);
    assert!(others.iter().all(|pid| is_alive(pid)));
}

#[test]
fn cancelling_a_job_ends_a_descendant_that_has_neither_its_group_nor_its_tag() {
    let scratch = Scratch::new();
    let _run = scratch.follow("--machines 2x1 --policy fifo");
    scratch.submit("", GATE);
    scratch.submit("", "env -i timeout 1000 sh -c 'echo $$ >> pids; exec sleep 1000'; true");
    let pids = scratch.await_lines("pids", 1);
    scratch.ok("cancel 2");
    assert_all_dead(&pids);
}

#[test]
fn a_job_gets_term_and_then_kill() {
    let scratch = Scratch::new();
    let _run = scratch.follow("--grace 1s");
    scratch.submit(
        "",
        "trap 'echo term >> log' TERM; echo $$ >> log; while :; do sleep 1 & wait; done",
    );
    let pid = scratch.await_lines("log", 1);
    scratch.ok("cancel 1");
    assert_all_dead(&pid);
    assert_eq!(scratch.lines("log")[1..], ["term"]);
}

#[test]
fn what_a_job_leaves_in_the_background_ends_before_its_slot_is_used_again() {
    let leave = format!("touch pids; {FAMILY} until [ $(wc -l < pids) = 4 ]; do sleep 0.01; done");
    let check = "for pid in $(cat pids); do ! kill -0 $pid || exit 1; done";
    let scratch = Scratch::with_jobs(format!("{leave}\n{check}\n"));
    scratch.ok("run jobs --machines 1x1 --policy fifo");
    assert_all_dead(&scratch.await_lines("pids", 4));
}

#[test]
fn a_process_that_hides_whose_it_is_writes_only_to_its_own_jobs_output_and_ends_with_the_run() {
    let stray =
        "touch hidden; until [ -e speak ]; do sleep 0.02; done; echo late; touch go; sleep 1000";
    let hide = format!("env -i setsid sh -c '{stray}' & until [ -e hidden ]; do sleep 0.02; done");
    let scratch = Scratch::with_jobs(format!("{GATE}\n{hide}\ntrue\ntouch speak; {GATE}\n"));
    scratch.ok("run jobs --machines 2x1 --policy fifo");
    let logs = ["2", "3", "4"].map(|id| scratch.ok(&format!("logs {id}")).stdout);
    assert_eq!(logs, ["late\n", "", ""]);
    assert_eq!(scratch.processes(), [""; 0]);
}

#[test]
fn a_timeout_fails_the_job_and_its_own_goes_before_the_runs() {
    let scratch =
        Scratch::with_jobs("timeout,command\n,sleep 1000\n1000,sleep 0.4\n0.1,sleep 1000\n");
    scratch.exits(1, "run jobs --timeout 200ms --machines 3x1");
    let results = ["1", "2", "3"].map(|id| scratch.results(id).concat());
    assert_eq!(results, ["timeout", "exit status 0", "timeout"]);
    assert_eq!(scratch.processes(), [""; 0]);
}

#[test]
fn a_family_dies_with_a_dispatcher_that_gets_sigkill() {
    let scratch =
        Scratch::with_jobs(format!("trap '' TERM; env -i setsid sleep 1000 & {FAMILY} wait\n"));
    let run = scratch.start("run jobs");
    scratch.await_lines("pids", 4);
    drop(run);
    until("no process is left", || scratch.processes().is_empty());
    let job = scratch.job("1");
    assert_eq!(job["status"], "waiting");
    assert_says(job["reason"].as_str().unwrap(), &["interrupted"]);
    assert_eq!(scratch.status()["counts"]["running"], 0);
}

#[test]
fn a_family_dies_with_a_supervisor_that_gets_sigkill() {
    let scratch = Scratch::with_jobs(format!("{FAMILY} wait\n"));
    let run = scratch.start("run jobs");
    let pids = scratch.await_lines("pids", 4);
    kill(Pid::from_raw(run.supervisor()), Signal::SIGKILL).unwrap();
    assert_says(&run.exits(2).stderr, &["was killed"]);
    assert_all_dead(&pids);
}

#[test]
fn if_both_are_killed_the_next_run_ends_the_family_before_it_starts_the_job() {
    let check = "for pid in $(cat pids); do ! grep -qs sleep /proc/$pid/cmdline || exit 1; done";
    let job = format!("if [ -e pids ]; then {check}; else {FAMILY} wait; fi\n");
    let scratch = Scratch::with_jobs(job);
    let run = scratch.start("run jobs");
    let pids = scratch.await_lines("pids", 4);
    let supervisor = run.supervisor();
    run.signal(Signal::SIGSTOP);
    until("it has stopped", || {
        scratch
            .shell(&format!("grep -L stopped /proc/{}/task/*/status", run.pid()))
            .stdout
            .is_empty()
    });
    kill(Pid::from_raw(supervisor), Signal::SIGKILL).unwrap();
    drop(run);
    assert!(pids.iter().all(|pid| is_alive(pid)));
    scratch.ok("run jobs");
    assert_all_dead(&pids);
}

#[test]
fn the_first_interrupt_drains() {
    let scratch = Scratch::with_jobs(format!("echo >> log; {GATE}\necho >> log\n"));
    let run = scratch.start("run jobs --machines 1x1 --policy fifo");
    scratch.await_lines("log", 1);
    run.signal(Signal::SIGINT);
    run.await_note("draining");
    assert_eq!(scratch.job("2")["reason"], "the dispatcher is draining");
    scratch.write("go", "");
    assert_says(&run.exits(1).stderr, &["1 job unfinished"]);
    assert_eq!(["1", "2"].map(|id| scratch.job(id)["status"].clone()), ["completed", "waiting"]);
}

#[test]
fn the_second_interrupt_kills_and_the_job_runs_again_on_resuming() {
    let scratch = Scratch::with_jobs(format!("echo try $FLOWTIME_ATTEMPT | tee -a log; {GATE}\n"));
    let run = scratch.start("run jobs");
    scratch.await_lines("log", 1);
    run.interrupt_twice();
    run.exits(1);
    assert_eq!(scratch.processes(), [""; 0]);
    scratch.write("go", "");
    scratch.ok("run jobs");
    assert_eq!(scratch.results("1"), ["interrupted", "exit status 0"]);
    assert_eq!(scratch.ok("logs 1 --attempt 1").stdout, "try 1\n");
    assert_eq!(scratch.ok("logs 1").stdout, "try 2\n");
}

#[test]
fn the_time_for_which_the_dispatcher_is_stopped_is_not_the_jobs() {
    let scratch = Scratch::with_jobs(format!("echo $$ >> log; {GATE}\n"));
    let began = std::time::Instant::now();
    let run = scratch.start("run jobs --machines 1x1 --schedule out.csv");
    let pid = scratch.await_lines("log", 1).concat();
    run.signal(Signal::SIGSTOP);
    scratch.write("go", "");
    until("the job ends", || !is_alive(&pid));
    let most = began.elapsed().as_secs_f64() + 0.5;
    std::thread::sleep(std::time::Duration::from_secs(1));
    run.signal(Signal::SIGCONT);
    run.exits(0);
    assert!(scratch.rows("out.csv")[0]["size"].parse::<f64>().unwrap() < most);
    scratch.ok("verify out.csv --jobs out.csv --machines 1x1");
}

#[test]
fn a_job_starts_alike_whether_or_not_its_shell_is_searched_for() {
    let job = "grep '^Sig[BI]' /proc/self/status; ls /proc/self/fd; env | grep -v ^FLOWTIME | sort";
    let scratch = Scratch::with_jobs(format!("{job}\n"));
    let seen = ["/bin/sh", "sh"]
        .map(|shell| scratch.ok(&format!("run jobs --fresh --print --shell {shell}")).stdout);
    // The C library has two signals of its own, which only its way of starting leaves ignored.
    let [direct, searched] =
        seen.map(|text| text.replace("SigIgn:\t000000018", "SigIgn:\t000000000"));
    assert_eq!(direct, searched);
}
