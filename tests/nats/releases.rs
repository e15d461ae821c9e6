//! Workers and dispatchers of earlier releases, with today's.
//!
//! `FLOWTIME_FIRST_RELEASE` names a `flowtime` built from commit 1fee01d, and
//! `FLOWTIME_SECOND_RELEASE` one built from 7289cd5. The first one's messages are also
//! kept in `messages-1.txt`, for a test beside the code that reads them.

use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::common::Scratch;
use crate::options::restart_a_job;
use crate::server::Server;
use crate::support::{Background, GATE, TRACED, assert_says, until};

#[derive(Clone, Copy)]
enum Release {
    First,
    Second,
    Today,
}

impl Release {
    fn command(self, scratch: &Scratch, arguments: &str) -> Command {
        let variable = match self {
            Self::First => "FLOWTIME_FIRST_RELEASE",
            Self::Second => "FLOWTIME_SECOND_RELEASE",
            Self::Today => return scratch.command(arguments),
        };
        let program = std::env::var_os(variable);
        let mut command = Command::new(program.unwrap_or_else(|| panic!("{variable} is not set")));
        command.current_dir(scratch.root()).args(arguments.split_whitespace());
        command
    }

    fn start(self, scratch: &Scratch, server: &Server, arguments: &str) -> Background {
        let arguments = format!("{arguments} {}", server.flag());
        Background::start(scratch, self.command(scratch, &arguments))
    }

    fn output(self, scratch: &Scratch, arguments: &str) -> Vec<u8> {
        self.command(scratch, arguments).output().unwrap().stdout
    }

    fn job(self, scratch: &Scratch, id: &str) -> Value {
        let status = self.output(scratch, &format!("status {id} --json"));
        serde_json::from_slice::<Value>(&status).unwrap()["jobs"][0].take()
    }
}

fn work_together(dispatcher: Release, worker: Release) {
    let server = Server::start("-js");
    let scratch = Scratch::with_jobs(
        "id,timeout,command\nbig,,cat bytes\nbad,,exit 3\nshot,,kill -SEGV $$\nslow,0.2,sleep 1000\n\
         long,,echo >> log; sleep 1000\nlast,,echo >> log; until [ -e go ]; do sleep 0.02; done\n",
    );
    let bytes: Vec<u8> = (0..1_000_000u32).flat_map(u32::to_le_bytes).collect();
    scratch.write("bytes", &bytes);
    let worker = worker.start(&scratch, &server, "worker --slots 6");
    let run = dispatcher.start(&scratch, &server, "run jobs --policy fifo");
    scratch.await_lines("log", 2);
    dispatcher.output(&scratch, "cancel long");
    worker.signal(Signal::SIGTERM);
    worker.await_note("draining");
    scratch.write("go", "");
    run.exits(1);
    worker.exits(0);
    let result = |id| dispatcher.job(&scratch, id)["attempts"][0]["result"].take();
    assert_eq!(
        ["big", "bad", "shot", "slow", "long", "last"].map(result),
        [
            "exit status 0",
            "exit status 3",
            "killed by SIGSEGV",
            "timeout",
            "interrupted",
            "exit status 0"
        ]
    );
    assert!(dispatcher.output(&scratch, "logs big") == bytes);
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn the_first_releases_dispatcher_drives_todays_worker() {
    work_together(Release::First, Release::Today);
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn todays_dispatcher_drives_the_first_releases_worker() {
    work_together(Release::Today, Release::First);
}

#[test]
#[ignore = "needs nats-server and the second release"]
fn the_second_releases_dispatcher_drives_todays_worker() {
    work_together(Release::Second, Release::Today);
}

#[test]
#[ignore = "needs nats-server and the second release"]
fn todays_dispatcher_drives_the_second_releases_worker() {
    work_together(Release::Today, Release::Second);
}

#[test]
#[ignore = "needs nats-server and the second release"]
fn a_jobs_options_pass_between_the_second_release_and_todays() {
    for (dispatcher, worker) in
        [(Release::Second, Release::Today), (Release::Today, Release::Second)]
    {
        let (server, scratch) = (Server::start("-js"), Scratch::new());
        let mut submit = dispatcher.command(&scratch, "submit --env A=b --shell bash --retries 1");
        submit.arg("echo $A ${BASH_VERSION:+bash}; [ $FLOWTIME_ATTEMPT = 2 ]");
        assert!(submit.output().unwrap().status.success());
        scratch.write("none", "");
        let _worker = worker.start(&scratch, &server, "worker");
        dispatcher.start(&scratch, &server, "run none --backoff 0").exits(0);
        assert_eq!(dispatcher.output(&scratch, "logs 1 --attempt 2"), b"b bash\n");
    }
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn a_job_runs_on_while_its_dispatcher_is_upgraded() {
    upgrade_under_a_job(Release::First);
}

#[test]
#[ignore = "needs nats-server and the second release"]
fn a_job_runs_on_while_its_dispatcher_is_upgraded_from_the_second_release() {
    upgrade_under_a_job(Release::Second);
}

fn upgrade_under_a_job(from: Release) {
    let server = Server::start("-js");
    let scratch = Scratch::with_jobs(format!("{TRACED}; {GATE}; echo done\n"));
    let _worker = from.start(&scratch, &server, "worker");
    let old = from.start(&scratch, &server, "run jobs --lease 60s");
    scratch.await_lines("starts", 1);
    drop(old);
    let new = Release::Today.start(&scratch, &server, "run jobs --lease 60s");
    new.await_note("joined");
    scratch.write("go", "");
    new.exits(0);
    assert_eq!(scratch.results("1"), ["exit status 0"]);
    assert_eq!(scratch.ok("logs 1").stdout, "done\n");
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn what_an_older_worker_cannot_do_is_named_and_waits_for_a_newer_one() {
    let (server, scratch) = (Server::start("-js"), Scratch::new());
    let run = server.dispatcher(&scratch, "");
    let _old = Release::First.start(&scratch, &server, "worker --name old --speed 9 --slots 2");
    run.await_note("worker old is of an older release");
    let place = "echo $FLOWTIME_MACHINE_NAME $A";
    let needy = ["--env A=b", "--env A=c", "--env A=d"].map(|flag| scratch.submit(flag, place));
    run.await_note("cannot give a job its own environment");
    let plain = scratch.submit("", place);
    scratch.await_status(&plain, "completed");
    assert_says(scratch.job(&needy[0])["reason"].as_str().unwrap(), &["own environment"]);
    scratch.ok(&format!("cancel {}", needy[1]));

    let _new = server.worker(&scratch, "--name new --slots 1");
    for (id, output) in [(&needy[0], "new b\n"), (&needy[2], "new d\n"), (&plain, "old\n")] {
        scratch.await_status(id, "completed");
        assert_eq!(scratch.ok(&format!("logs {id}")).stdout, output);
        assert_eq!(scratch.results(id).len(), 1);
    }
    // A job that waits for the busy new worker keeps no other off the old one.
    let blocker = scratch.submit("--env A=e", GATE);
    scratch.await_status(&blocker, "running");
    let behind = scratch.submit("--env A=f --weight 100", place);
    scratch.await_status(&scratch.submit("", place), "completed");
    scratch.write("go", "");
    scratch.await_status(&behind, "completed");
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn a_job_is_restarted_on_an_older_worker() {
    let (server, scratch) = (Server::start("-js"), Scratch::with_jobs(""));
    let _worker = Release::First.start(&scratch, &server, "worker --slots 1");
    restart_a_job(&server, &scratch);
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn the_output_limit_holds_on_an_older_worker() {
    let server = Server::start("-js");
    let scratch = Scratch::with_jobs("head -c 2000000 /dev/zero; sleep 1000\n");
    let _worker = Release::First.start(&scratch, &server, "worker");
    scratch.exits(1, &format!("run jobs --max-output 1M {}", server.flag()));
    assert_says(scratch.job("1")["reason"].as_str().unwrap(), &["output"]);
}

#[test]
#[ignore = "needs nats-server and the first release"]
fn dispatchers_of_two_releases_never_go_on_sharing_a_pool() {
    let (server, scratch) = (Server::start("-js"), Scratch::new());
    let start_old = || Release::First.start(&scratch, &server, "run --follow --state old");
    let new = server.dispatcher(&scratch, "");
    assert_says(&start_old().exits(2).stderr, &["has a dispatcher already"]);

    // The first release takes silence for absence, and cannot be made to leave.
    new.signal(Signal::SIGSTOP);
    let old = start_old();
    old.await_note("taking jobs");
    new.signal(Signal::SIGCONT);
    assert_says(&new.exits(2).stderr, &["has a dispatcher already, of an older release"]);

    old.signal(Signal::SIGSTOP);
    let refused = scratch.exits(2, &format!("run --follow {}", server.flag()));
    assert_says(&refused.stderr, &["has a dispatcher already", "stopped"]);
    drop(old);
    until("the pool is free", || scratch.run(&format!("run {}", server.flag())).code == Some(0));
}
