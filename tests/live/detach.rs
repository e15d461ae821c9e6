//! `run --detach`.

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, getsid};

use crate::common::Scratch;
use crate::support::{GATE, assert_exit, assert_says, is_alive, until};

#[test]
fn a_detached_dispatcher_is_up_when_the_command_returns_and_holds_none_of_its_streams() {
    let scratch = Scratch::new();
    let pid = scratch.ok("run --detach").stdout.trim().to_owned();
    let process = Pid::from_raw(pid.parse().unwrap());
    let (session, status) = (getsid(Some(process)), scratch.status());
    let job = scratch.shell("$0 submit --wait --print 'echo ${FLOWTIME_DETACHED-unset}; false'");
    kill(process, Signal::SIGTERM).unwrap();
    until("it has ended", || !is_alive(&pid));
    assert_eq!((session, status["dispatcher"]["pid"].to_string()), (Ok(process), pid));
    assert_eq!(job.stdout, "unset\n");
    assert_says(&scratch.read(".flowtime/dispatcher.log"), &["\"1\" failed", "1 job: 0 completed"]);
}

#[test]
fn a_detached_run_has_taken_its_whole_list_when_the_command_returns() {
    let scratch = Scratch::new();
    let run = scratch.shell(&format!("(echo '{GATE}'; sleep 0.3; echo true) | $0 run --detach"));
    let jobs = scratch.jobs().len();
    scratch.write("go", "");
    assert_eq!((run.code, jobs), (Some(0), 2));
    scratch.ok("wait");
    until("it has ended", || !is_alive(run.stdout.trim()));
}

#[test]
fn bad_input_is_shown_and_nothing_stays_behind() {
    let scratch = Scratch::with_jobs("weight,command\nheavy,true\n");
    scratch.refused("run jobs --detach", &["line 2", "heavy"]);
    assert_exit(&scratch.shell("cat jobs | $0 run --detach"), 2);
    until("no process is left", || scratch.processes().is_empty());
}

#[test]
fn a_detached_dispatcher_keeps_none_of_its_callers_locks() {
    let script = "flock lock $0 run --detach </dev/null; flock -n lock echo free; $0 stop";
    assert_says(&Scratch::new().shell(script).stdout, &["free", "stopped"]);
}
