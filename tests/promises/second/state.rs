//! A state folder as release 0.2 left it, when it was killed with jobs in every state.
//!
//! `state/jobs.json` is what that release's own `status --json` made of it.

use std::fs;
use std::os::unix::fs::DirBuilderExt;
use std::time::{SystemTime, UNIX_EPOCH};

use rusqlite::Connection;
use serde_json::Value;

use crate::common::Scratch;

fn here(scratch: &Scratch, text: &str) -> String {
    text.replace("{folder}", scratch.root().canonicalize().unwrap().to_str().unwrap())
}

fn left_behind() -> Scratch {
    let scratch = Scratch::new();
    let mut folder = fs::DirBuilder::new();
    folder.recursive(true).mode(0o700).create(scratch.path(".flowtime/output/0")).unwrap();
    for (name, text) in [
        ("list.csv", include_str!("state/list.csv")),
        (".flowtime/output/last-results.jsonl", include_str!("state/output/last-results.jsonl")),
        (".flowtime/output/0/2.1.out", include_str!("state/output/0/2.1.out")),
        (".flowtime/output/0/2.1.err", include_str!("state/output/0/2.1.err")),
        (".flowtime/output/0/4.1.out", include_str!("state/output/0/4.1.out")),
    ] {
        scratch.write(name, text);
    }
    let journal = Connection::open(scratch.path(".flowtime/journal.sqlite")).unwrap();
    journal.execute_batch(&here(&scratch, include_str!("state/journal.sql"))).unwrap();
    // A minute has passed since, so the delayed job's time has come.
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64();
    journal.execute("UPDATE run SET epoch = ?", [now - 60.0]).unwrap();
    scratch
}

/// Whether `new` says all that `old` did. Numbers have been through text, and may differ a little.
fn covers(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (_, Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| covers(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| covers(new, old))
        }
        (Value::Number(new), Value::Number(old)) => {
            (new.as_f64().unwrap() - old.as_f64().unwrap()).abs() < 1e-9
        }
        _ => new == old,
    }
}

#[test]
fn it_opens_whole_before_and_after_the_first_write() {
    let scratch = left_behind();
    let mut jobs: Vec<Value> =
        serde_json::from_str(&here(&scratch, include_str!("state/jobs.json"))).unwrap();
    for job in jobs.iter_mut().filter(|job| job["status"] == "waiting") {
        // These follow the clock, or are prose.
        job.as_object_mut().unwrap().retain(|key, _| !["flow", "reason"].contains(&key.as_str()));
    }
    for write in ["status", "resume"] {
        scratch.ok(write);
        assert_eq!(scratch.json("status")["jobs"].as_array().unwrap().len(), jobs.len());
        for old in &jobs {
            let new = &scratch.json(&format!("status {}", old["id"].as_str().unwrap()))["jobs"][0];
            assert!(covers(new, old), "after {write}:\n{old}\nhas become\n{new}");
        }
        let output = scratch.ok("logs completed");
        assert_eq!((output.stdout.as_str(), output.stderr.as_str()), ("out\n", "err\n"));
    }
}

#[test]
fn it_resumes_and_runs_just_what_was_left() {
    let scratch = left_behind();
    scratch.write("go", "");
    let run = scratch.run("run list.csv -j 1");
    assert_eq!(run.code, Some(1), "one job had failed: {run:?}");
    let log = scratch.read("log");
    let mut ran: Vec<&str> = log.lines().collect();
    ran.sort_unstable();
    assert_eq!(ran, ["delayed", "due b bash", "running", "waiting"]);
    assert_eq!(scratch.json("status waiting")["jobs"][0]["weight"], 7.0);
    for attempt in [1, 2] {
        assert_eq!(scratch.ok(&format!("logs running --attempt {attempt}")).stdout, "begun\n");
    }
}
