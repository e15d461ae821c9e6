//! Dispatchers and workers in the background, and ways to wait for what they do.

// The tests of local slots and of workers each use a part of this module.
#![allow(dead_code)]

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::common::{Finished, Scratch};

/// A job that runs until the file `go` exists.
pub const GATE: &str = "until [ -e go ]; do sleep 0.02; done";
/// A job that logs its start, and logs an overlap if a process of another attempt is still alive.
pub const TRACED: &str = "exec 9>locks/$FLOWTIME_JOB_ID; flock -n 9 || echo $FLOWTIME_JOB_ID \
    >> overlaps; echo $FLOWTIME_JOB_ID $FLOWTIME_ATTEMPT >> starts";

/// Waits for something that is sure to happen. The limit only keeps a failure from hanging.
#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

/// A process that is killed when dropped.
pub struct Background {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Background {
    pub fn start(scratch: &Scratch, mut command: Command) -> Self {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let [stdout, stderr] = ["out", "err"].map(|end| scratch.path(&format!("{number}.{end}")));
        command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
        Self { child: command.stdin(Stdio::piped()).spawn().unwrap(), stdout, stderr }
    }

    pub fn pid(&self) -> i32 {
        self.child.id().cast_signed()
    }

    pub fn stdin(&mut self) -> ChildStdin {
        self.child.stdin.take().unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid()), signal).unwrap();
        // The other threads run on until the one that is to take the signal gets a core.
        if signal == Signal::SIGSTOP {
            let is_at_rest = |thread: fs::DirEntry| {
                let stat = fs::read_to_string(thread.path().join("stat")).ok();
                stat.is_none_or(|stat| stat.contains(") T ") || stat.contains(") Z "))
            };
            until("every thread has stopped", || {
                let threads = fs::read_dir(format!("/proc/{}/task", self.pid()));
                threads.into_iter().flatten().flatten().all(is_at_rest)
            });
        }
    }

    /// The first of the processes that are the parents of its jobs.
    pub fn supervisor(&self) -> i32 {
        let children = format!("/proc/{0}/task/{0}/children", self.pid());
        fs::read_to_string(children).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    }

    pub fn notes(&self) -> String {
        fs::read_to_string(&self.stderr).unwrap()
    }

    #[track_caller]
    pub fn await_note(&self, words: &str) {
        until(&format!("it says {words:?}"), || self.notes().contains(words));
    }

    /// Sends the first Ctrl-C, and the second once the first has been heard.
    pub fn interrupt_twice(&self) {
        self.signal(Signal::SIGINT);
        self.await_note("draining");
        self.signal(Signal::SIGINT);
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        self.child.stdin.take();
        until("the process ends", || self.child.try_wait().unwrap().is_some());
        let stdout = fs::read_to_string(&self.stdout).unwrap();
        Finished { code: self.child.wait().unwrap().code(), stdout, stderr: self.notes() }
    }

    /// Waits for an end with this exit status.
    #[track_caller]
    pub fn exits(self, code: i32) -> Finished {
        let finished = self.finish();
        assert_eq!(finished.code, Some(code), "{finished:?}");
        finished
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

/// Each method is about the run in the default state folder.
impl Scratch {
    pub fn with_jobs(jobs: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        scratch.write("jobs", jobs);
        fs::create_dir(scratch.path("locks")).unwrap();
        scratch
    }

    pub fn start(&self, arguments: &str) -> Background {
        Background::start(self, self.command(arguments))
    }

    /// Starts `run --follow`, and waits until it takes requests.
    pub fn follow(&self, arguments: &str) -> Background {
        let dispatcher = self.start(&format!("run --follow {arguments}"));
        dispatcher.await_note("taking jobs");
        dispatcher
    }

    pub fn piped(&self, arguments: &str, input: &str) -> Finished {
        let mut process = self.start(arguments);
        process.stdin().write_all(input.as_bytes()).unwrap();
        process.finish()
    }

    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> Finished {
        self.start(arguments).exits(code)
    }

    /// Runs a shell script, in which `$0` is flowtime.
    pub fn shell(&self, script: &str) -> Finished {
        let mut shell = Command::new("/bin/sh");
        shell.current_dir(self.root()).args(["-c", script, env!("CARGO_BIN_EXE_flowtime")]);
        Background::start(self, shell).finish()
    }

    /// Runs a command as a message advised it, whatever surrounds it in `message`'s line.
    #[track_caller]
    pub fn follow_advice(&self, message: &str, beginning: &str) -> Finished {
        let advice = message.lines().find_map(|line| Some(&line[line.find(beginning)?..]));
        let advice = advice.unwrap_or_else(|| panic!("{beginning:?} is not in: {message}"));
        self.shell(&advice.replacen("flowtime", "$0", 1))
    }

    pub fn script(&self, name: &str, text: &str) {
        let path = self.write(name, format!("#!/bin/sh\n{text}\n"));
        fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// Submits a command that must be accepted, and returns its id.
    #[track_caller]
    pub fn submit(&self, flags: &str, command: &str) -> String {
        let output = self.command(&format!("submit {flags} --")).arg(command).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim_end().to_owned()
    }

    pub fn status(&self) -> Value {
        self.json("status")
    }

    pub fn jobs(&self) -> Vec<Value> {
        self.status()["jobs"].as_array().unwrap().clone()
    }

    pub fn job(&self, id: &str) -> Value {
        self.json(&format!("status {id}"))["jobs"][0].take()
    }

    /// How each of a job's attempts ended.
    pub fn results(&self, id: &str) -> Vec<String> {
        let job = self.job(id);
        let attempts = job["attempts"].as_array().unwrap().iter();
        attempts.map(|attempt| attempt["result"].as_str().unwrap_or("open").to_owned()).collect()
    }

    #[track_caller]
    pub fn await_status(&self, id: &str, status: &str) {
        until(&format!("job {id} is {status}"), || self.job(id)["status"] == status);
    }

    /// A file's lines, or none if it is missing.
    pub fn lines(&self, name: &str) -> Vec<String> {
        let text = fs::read_to_string(self.path(name)).unwrap_or_default();
        text.lines().map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn await_lines(&self, name: &str, count: usize) -> Vec<String> {
        until(&format!("{name} has {count} lines"), || self.lines(name).len() >= count);
        self.lines(name)
    }

    pub fn rows(&self, name: &str) -> Vec<HashMap<String, String>> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(Result::unwrap).collect()
    }

    /// The live processes whose current folder is this one, as all that a test starts have.
    pub fn processes(&self) -> Vec<String> {
        let root = self.root().canonicalize().unwrap();
        let entries = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
        let ours =
            entries.filter(|path| fs::read_link(path.join("cwd")).is_ok_and(|it| it == root));
        ours.filter_map(|path| fs::read_to_string(path.join("cmdline")).ok()).collect()
    }

    /// Checks the logs that [`TRACED`] jobs wrote against the journal.
    #[track_caller]
    pub fn check_traces(&self) {
        assert_eq!(self.lines("overlaps"), [""; 0], "attempts overlapped");
        let starts = self.lines("starts");
        let distinct: std::collections::HashSet<_> = starts.iter().collect();
        assert_eq!(distinct.len(), starts.len(), "an attempt started twice");
        for job in self.jobs() {
            let (id, attempts) = (job["id"].as_str().unwrap(), job["attempts"].as_array().unwrap());
            let outcomes = attempts.iter().filter(|attempt| !attempt["exit_code"].is_null());
            assert_eq!(outcomes.count(), 1, "{job}");
            assert_eq!(attempts.last().unwrap()["exit_code"], 0, "{job}");
            assert!(distinct.contains(&format!("{id} {}", attempts.len())), "{job}");
            assert!(!distinct.contains(&format!("{id} {}", attempts.len() + 1)), "{job}");
        }
    }
}

/// Whether a process exists, and is more than a zombie.
pub fn is_alive(pid: &str) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is not in: {text}");
    }
}

/// The process's exit status, if it is not `code`, fails the test with all that it printed.
#[track_caller]
pub fn assert_exit(finished: &Finished, code: i32) {
    assert_eq!(finished.code, Some(code), "{finished:?}");
}
