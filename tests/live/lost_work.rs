//! No work and no output is lost in silence.

use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::Scratch;
use crate::support::{Background, GATE, assert_exit, assert_says, is_alive, until};

fn signal(pid: &str, signal: Signal) {
    kill(Pid::from_raw(pid.parse().unwrap()), signal).unwrap();
}

#[test]
fn killed_work_never_counts_as_completed_in_silence() {
    let scratch = Scratch::with_jobs("sh -c 'sleep 0.5; echo done; exit 3' &> log\n");
    scratch.exits(1, "run jobs");
    assert_eq!(
        (scratch.lines("log"), scratch.results("1")),
        (vec!["done".into()], vec!["exit status 3".into()])
    );

    for line in
        ["sleep 1000 &", "nohup sleep 1000 >/dev/null 2>&1 & true", "setsid sleep 1000 & sleep 0.2"]
    {
        let scratch = Scratch::with_jobs(line);
        assert_says(
            &scratch.ok("run jobs").stderr,
            &["warning", "background", "--wait-background"],
        );
        assert_says(&scratch.ok("wait 1").stderr, &["background"]);
    }
}

#[test]
fn background_work_can_be_waited_for_within_the_timeout() {
    let scratch =
        Scratch::with_jobs("timeout,command\n,(sleep 0.4; echo late) &\n0.3,sleep 1000 &\n");
    assert!(!scratch.exits(1, "run jobs --wait-background").stderr.contains("warning"));
    assert_eq!(scratch.ok("logs 1").stdout, "late\n");
    assert_eq!(scratch.results("2"), ["timeout"]);
}

#[test]
fn the_shell_can_be_chosen_for_a_run_and_for_a_job() {
    let scratch = Scratch::with_jobs("echo {1..3}; false | true\n");
    scratch.write("machines.csv", "speed,prefix\n1,nice\n");
    let run =
        scratch.shell("$0 run jobs --shell 'bash -o pipefail' --print --machines machines.csv");
    assert_eq!((run.code, &*run.stdout), (Some(1), "1 2 3\n"), "{run:?}");
    scratch.submit("--id own --shell bash", "echo ${BASH_VERSION:+bash}");
    scratch.submit("--id lost --shell no-such-shell", "true");
    assert_says(&scratch.exits(1, "run --shell sh").stderr, &["cannot start no-such-shell"]);
    assert_eq!(scratch.ok("logs own").stdout, "bash\n");
    scratch.refused("run jobs --shell no-such-shell", &["--shell", "no-such-shell"]);
}

#[test]
fn opening_dev_stderr_or_dev_stdout_does_not_wipe_the_log() {
    let scratch = Scratch::with_jobs(
        "echo 1 >&2; echo 2 >/dev/stderr; echo 3 | tee /dev/stderr; echo 4 >/dev/fd/1; echo 5 >&2\n",
    );
    scratch.ok("run jobs");
    let logs = scratch.ok("logs 1");
    assert_eq!([logs.stdout, logs.stderr], ["3\n4\n", "1\n2\n3\n5\n"]);
}

#[test]
fn runaway_output_stops_its_job_at_the_cap_and_no_other() {
    let scratch =
        Scratch::with_jobs("yes\nyes >&2\nhead -c 102400 /dev/zero\nhead -c 102401 /dev/zero\n");
    assert_says(
        &scratch.exits(1, "run jobs --max-output 100k --retries 1").stderr,
        &["--max-output"],
    );
    let statuses: Vec<_> = scratch.jobs().iter().map(|job| job["status"].clone()).collect();
    assert_eq!(statuses, ["failed", "failed", "completed", "failed"]);
    assert_eq!((scratch.ok("logs 1").stdout.len(), scratch.results("1").len()), (102_400, 1));
    scratch.refused("run jobs --max-output lots", &["100M"]);
}

#[test]
fn more_jobs_run_at_once_than_one_process_has_descriptors_for() {
    let job = "echo $FLOWTIME_JOB_ID; echo err >&2; echo >> log; flock -s gate true\n";
    let scratch = Scratch::with_jobs(job.repeat(60));
    let gate = std::fs::File::create(scratch.path("gate")).unwrap();
    gate.lock().unwrap();
    let mut command = Command::new("/bin/sh");
    let script = "ulimit -n 100; exec $0 run jobs -j 60 --keep-order";
    command.current_dir(scratch.root()).args(["-c", script, env!("CARGO_BIN_EXE_flowtime")]);
    let run = Background::start(&scratch, command);
    scratch.await_lines("log", 60);
    scratch.ok("cancel 60");
    gate.unlock().unwrap();
    assert_eq!(run.exits(0).stdout, (1..=60).map(|id| format!("{id}\n")).collect::<String>());
}

#[test]
fn a_hangup_does_not_kill_jobs() {
    let scratch = Scratch::with_jobs(format!("echo >> log; {GATE}\necho >> log\n"));
    let mut command = Command::new("env");
    command
        .current_dir(scratch.root())
        .args(["--default-signal=HUP", env!("CARGO_BIN_EXE_flowtime")]);
    command.args("run jobs -j 1 --policy fifo".split(' '));
    let run = Background::start(&scratch, command);
    scratch.await_lines("log", 1);
    run.signal(Signal::SIGHUP);
    run.await_note("draining");
    run.signal(Signal::SIGHUP);
    assert_eq!(scratch.job("1")["status"], "running");
    scratch.write("go", "");
    run.exits(1);
    assert_eq!(["1", "2"].map(|id| scratch.job(id)["status"].clone()), ["completed", "waiting"]);
}

#[test]
fn under_nohup_a_hangup_changes_nothing() {
    let scratch = Scratch::with_jobs("kill -HUP $(cat pid); sleep 0.2\ntrue\n");
    let run = scratch.shell("echo $$ > pid; exec nohup $0 run jobs -j 1 --policy fifo");
    assert_exit(&run, 0);
}

/// Starts a job that sleeps on its first attempt, and gives the id of the process that sleeps.
fn sleeper(job: &str) -> (Scratch, Background, String) {
    let job = job.replace("SLEEP", "sh -c 'echo $$ >> pid; exec sleep 1000'");
    let scratch = Scratch::with_jobs(format!("if [ ! -e pid ]; then {job}; fi\n"));
    let run = scratch.start("run jobs --follow");
    let pid = scratch.await_lines("pid", 1).concat();
    (scratch, run, pid)
}

#[track_caller]
fn assert_resumes(scratch: &Scratch, run: Background) {
    run.exits(1);
    scratch.ok("run jobs");
    assert_eq!(scratch.results("1"), ["interrupted", "exit status 0"]);
}

#[test]
fn a_shutdown_does_not_mark_jobs_failed() {
    // A job may die of the signal, pass on its child's death, or tidy up and give any status.
    for (job, reaches_supervisor) in
        [("exec SLEEP", false), ("SLEEP; exit $?", false), ("SLEEP || exit 1", true)]
    {
        let (scratch, run, pid) = sleeper(job);
        if reaches_supervisor {
            signal(&run.supervisor().to_string(), Signal::SIGTERM);
        }
        run.signal(Signal::SIGTERM);
        run.await_note("draining");
        // Once this is answered, the supervisor has been told of the drain.
        scratch.status();
        signal(&pid, Signal::SIGTERM);
        assert_resumes(&scratch, run);
    }
}

#[test]
fn a_shutdown_may_reach_a_job_before_its_dispatcher() {
    until("both are signalled within half a second", || {
        let (scratch, run, pid) = sleeper("exec SLEEP");
        let began = std::time::Instant::now();
        signal(&pid, Signal::SIGTERM);
        until("the job has died", || !is_alive(&pid));
        run.signal(Signal::SIGTERM);
        scratch.status();
        let is_in_time = began.elapsed().as_secs_f64() < 0.4;
        if is_in_time {
            assert_resumes(&scratch, run);
        }
        is_in_time
    });
}

#[test]
fn a_job_that_is_terminated_alone_or_fails_during_a_drain_has_failed() {
    let scratch = Scratch::with_jobs(format!("kill $$\necho >> log; {GATE}; sleep 0.5; exit 3\n"));
    let run = scratch.start("run jobs -j 2");
    scratch.await_lines("log", 1);
    scratch.await_status("1", "failed");
    run.signal(Signal::SIGTERM);
    run.await_note("draining");
    scratch.write("go", "");
    run.exits(1);
    assert_eq!(
        ["1", "2"].map(|id| scratch.results(id).concat()),
        ["killed by SIGTERM", "exit status 3"]
    );
}
