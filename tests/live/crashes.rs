//! SIGKILL at random moments, with retries, restarts, updates and dependencies in play.
//!
//! `FLOWTIME_KILLS` and `FLOWTIME_SEED` make the trial longer, or another.

use std::collections::{HashMap, HashSet};
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::common::Scratch;
use crate::support::{GATE, TRACED, is_alive, until};

const RUN: &str = "run jobs --machines 1x2,2x1 --restart 50% --retries 2 --backoff 10ms";
/// What a job does after logging its start: work, fail once, or always fail.
const BODIES: [&str; 4] = [
    "(sleep 0.01; true) & wait",
    "(sleep 0.08; true) & wait",
    "test -e locks/$FLOWTIME_JOB_ID.tried || ! touch locks/$FLOWTIME_JOB_ID.tried",
    "exit 3",
];

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn job(&mut self) -> String {
        format!("{TRACED}; {}", BODIES[self.below(BODIES.len())])
    }
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

fn client(scratch: &Scratch, arguments: &str, command: Option<String>) -> Child {
    scratch
        .command(arguments)
        .args(command)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

/// What the clients have been told.
#[derive(Default)]
struct Promises {
    accepted: Vec<String>,
    weights: HashMap<String, f64>,
    /// Each job as `status` first showed it finished.
    finished: HashMap<String, Value>,
}

fn round(scratch: &Scratch, number: usize, random: &mut Random, promises: &mut Promises) {
    let policy = ["priority", "adaptive"][random.below(2)];
    let run = scratch.start(&format!("{RUN} --follow --policy {policy}"));
    // Most kills come among the jobs, and the rest while the dispatcher starts.
    let supervisor =
        (!number.is_multiple_of(4)).then(|| (run.await_note("taking jobs"), run.supervisor()).1);
    let weights = [1, [1, 1000][random.below(2)]];
    let submits = weights.map(|weight| {
        let earlier =
            promises.accepted.iter().rev().nth(random.below(4)).filter(|_| random.below(2) == 0);
        let after = earlier.map(|id| format!("--after {id}")).unwrap_or_default();
        client(scratch, &format!("submit --weight {weight} {after}"), Some(random.job()))
    });
    let recent =
        promises.accepted.iter().rev().nth(random.below(4)).cloned().unwrap_or("1".to_owned());
    let weight = 2 + random.below(500);
    let mut update = client(scratch, &format!("update {recent} --weight {weight}"), None);
    std::thread::sleep(Duration::from_micros(random.below(150_000) as u64));
    if let Some(supervisor) = supervisor.filter(|_| random.below(5) == 0) {
        kill(Pid::from_raw(supervisor), Signal::SIGKILL).unwrap();
    }
    drop(run);
    for submit in submits {
        let submitted = submit.wait_with_output().unwrap();
        assert!(submitted.status.success(), "{submitted:?}");
        promises.accepted.push(String::from_utf8(submitted.stdout).unwrap().trim().to_owned());
    }
    // One that was refused may be a repeat of one that was stored before the job started.
    if update.wait().unwrap().success() {
        promises.weights.insert(recent, weight as f64);
    } else {
        promises.weights.remove(&recent);
    }
    if number % 10 == 9 {
        for job in scratch.jobs().into_iter().filter(|job| !job["end"].is_null()) {
            promises.finished.entry(job["id"].as_str().unwrap().to_owned()).or_insert(job);
        }
    }
}

/// Checks a job's attempts against what it does, and against the starts that it logged.
fn check(job: &Value, starts: &HashSet<String>) {
    let (id, attempts) = (job["id"].as_str().unwrap(), job["attempts"].as_array().unwrap());
    let codes: Vec<_> =
        attempts.iter().filter_map(|attempt| attempt["exit_code"].as_i64()).collect();
    let is_hopeless = job["command"].as_str().unwrap().ends_with("exit 3");
    assert!(if is_hopeless { codes == [3; 3] } else { codes == [0] || codes == [1, 0] }, "{job}");
    assert_eq!(job["status"], if is_hopeless { "failed" } else { "completed" }, "{job}");
    assert!(!attempts.last().unwrap()["exit_code"].is_null(), "{job}");
    assert!(starts.contains(&format!("{id} {}", attempts.len())), "{job}");
    assert!(!starts.contains(&format!("{id} {}", attempts.len() + 1)), "{job}");
}

#[test]
fn sigkills_lose_no_job_repeat_no_finished_one_overlap_none_and_leave_no_process() {
    let (kills, mut random) =
        (setting("FLOWTIME_KILLS", 50), Random(setting("FLOWTIME_SEED", 1) as u64));
    let scratch = Scratch::with_jobs((0..40).map(|_| random.job() + "\n").collect::<String>());
    let mut promises = Promises::default();
    (0..kills).for_each(|number| round(&scratch, number, &mut random, &mut promises));
    scratch.exits(1, RUN);
    assert_eq!(scratch.processes(), [""; 0]);
    assert_eq!(scratch.lines("overlaps"), [""; 0], "attempts overlapped");

    let (jobs, starts) = (scratch.jobs(), scratch.lines("starts"));
    let distinct: HashSet<_> = starts.iter().cloned().collect();
    assert_eq!((jobs.len(), starts.len()), (40 + 2 * kills, distinct.len()));
    let by_id: HashMap<_, _> = jobs.iter().map(|job| (job["id"].as_str().unwrap(), job)).collect();
    for job in &jobs {
        let earlier = job["after"][0].as_str().map(|id| by_id[id]);
        if earlier.is_some_and(|earlier| earlier["status"] != "completed") {
            assert!(job["status"] == "cancelled" && job["attempts"][0].is_null(), "{job}");
            continue;
        }
        check(job, &distinct);
        assert!(
            earlier.and_then(|it| it["end"].as_f64()) <= job["attempts"][0]["start"].as_f64(),
            "{job}"
        );
    }
    assert!(promises.accepted.iter().all(|id| by_id.contains_key(&**id)));
    promises.weights.iter().for_each(|(id, weight)| assert_eq!(by_id[&**id]["weight"], *weight));
    promises
        .finished
        .iter()
        .for_each(|(id, job)| assert_eq!(by_id[&**id]["attempts"], job["attempts"]));

    let attempts = || jobs.iter().flat_map(|job| job["attempts"].as_array().unwrap());
    let count = |result: &str| attempts().filter(|attempt| attempt["result"] == result).count();
    let (interrupted, abandoned, updates) =
        (count("interrupted"), count("abandoned"), promises.weights.len());
    println!(
        "{} jobs, {} attempts, {interrupted} interrupted, {abandoned} abandoned, {updates} updated",
        jobs.len(),
        attempts().count()
    );
    assert!(interrupted > 0);
}

#[test]
fn a_job_that_ended_unrecorded_before_its_dispatcher_was_killed_does_not_run_again() {
    let scratch =
        Scratch::with_jobs(format!("echo $$ >> log; {GATE}\necho $$ >> log; {GATE}; false\n"));
    let run = scratch.start("run jobs -j 2");
    let pids = scratch.await_lines("log", 2);
    run.signal(Signal::SIGSTOP);
    scratch.write("go", "");
    until("the jobs end", || !pids.iter().any(|pid| is_alive(pid)));
    drop(run);
    scratch.exits(1, "run jobs");
    assert_eq!(
        ["1", "2"].map(|id| scratch.results(id).concat()),
        ["exit status 0", "exit status 1"]
    );
}

#[test]
fn a_cancel_with_no_dispatcher_up_makes_no_other_job_run_again() {
    let scratch = Scratch::with_jobs(format!("echo $$ >> log; {GATE}; false\ntrue\n"));
    let run = scratch.start("run jobs -j 1 --policy fifo");
    let pids = scratch.await_lines("log", 1);
    run.signal(Signal::SIGSTOP);
    scratch.write("go", "");
    until("the job ends", || !is_alive(&pids[0]));
    drop(run);
    scratch.ok("cancel 2");
    scratch.exits(1, "run jobs");
    assert_eq!(scratch.results("1"), ["exit status 1"]);
}

#[test]
fn compressing_files_resumes_after_a_kill() {
    let scratch = Scratch::new();
    scratch.shell("seq 2000000 > a.log; seq 10 > b.log; ls *.log > list");
    let mut command = scratch.command("run list -j 1 --each");
    command.arg("gzip -kf {}");
    let run = crate::support::Background::start(&scratch, command);
    until("it is under way", || scratch.has("a.log.gz"));
    drop(run);
    let script = "ls *.log | $0 run --each 'gzip -kf {}' && zcat *.gz | wc -l";
    assert!(scratch.shell(script).stdout.ends_with("2000010\n"));
}
