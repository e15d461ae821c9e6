//! The journal: old, new, damaged, full and pruned.

use std::fs;

use rusqlite::Connection;

use crate::common::Scratch;
use crate::support::{GATE, assert_says};

const JOURNAL: &str = ".flowtime/journal.sqlite";

fn after_a_run() -> Scratch {
    let scratch = Scratch::with_jobs("echo one\necho two\n");
    scratch.ok("run jobs");
    scratch
}

fn version_1() -> Scratch {
    let scratch = Scratch::with_jobs(include_str!("version-1/jobs.csv"));
    fs::create_dir(scratch.path(".flowtime")).unwrap();
    let journal = Connection::open(scratch.path(JOURNAL)).unwrap();
    journal.execute_batch(include_str!("version-1/journal.sql")).unwrap();
    drop(journal);
    scratch.shell("chmod 700 .flowtime");
    scratch.write("go", "");
    scratch
}

/// Every column of every table, with its type and its constraints.
fn columns(scratch: &Scratch) -> Vec<String> {
    let journal = Connection::open(scratch.path(JOURNAL)).unwrap();
    let sql = "SELECT format('%s %s %s %s %s %s', t.name, c.name, c.type, c.\"notnull\", c.dflt_value, c.pk)
        FROM sqlite_schema t, pragma_table_info(t.name) c ORDER BY t.name, c.cid";
    journal
        .prepare(sql)
        .unwrap()
        .query_map([], |row| row.get(0))
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn a_version_1_journal_is_read_unchanged_and_upgraded_by_the_first_write() {
    let scratch = version_1();
    let (before, jobs) = (fs::read(scratch.path(JOURNAL)).unwrap(), scratch.jobs());
    assert_eq!(jobs.len(), 5);
    assert!(fs::read(scratch.path(JOURNAL)).unwrap() == before);
    scratch.ok("resume");
    assert_eq!(scratch.jobs(), jobs);
    assert_eq!(columns(&scratch), columns(&after_a_run()));
}

#[test]
fn a_version_2_journal_is_read_unchanged_and_upgraded_by_the_first_write() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path(".flowtime")).unwrap();
    let dump = include_str!("../promises/second/state/journal.sql");
    Connection::open(scratch.path(JOURNAL)).unwrap().execute_batch(dump).unwrap();
    scratch.shell("chmod 700 .flowtime");
    let attempts = || scratch.jobs().iter().map(|job| job["attempts"].clone()).collect::<Vec<_>>();
    let (file, before) = (fs::read(scratch.path(JOURNAL)).unwrap(), attempts());
    assert!(!before.is_empty() && fs::read(scratch.path(JOURNAL)).unwrap() == file);
    scratch.ok("resume");
    assert_eq!(attempts(), before);
    assert_eq!(columns(&scratch), columns(&after_a_run()));
}

#[test]
fn a_version_1_journal_keeps_its_learned_sizes_and_its_ledger() {
    let scratch = version_1();
    scratch.ok("cancel waiting");
    scratch.ok("run --machines 1x2");
    // Its one kind had a mean of 9 ms, where a journal with no samples guesses a second.
    assert!(scratch.job("interrupted")["estimate"].as_f64().unwrap() < 0.1);
    let journal = Connection::open(scratch.path(JOURNAL)).unwrap();
    let weight: f64 =
        journal.query_row("SELECT arrived_weight FROM run", [], |row| row.get(0)).unwrap();
    assert_eq!(weight, 15.0);
}

#[test]
fn a_reader_that_waits_holds_no_transaction_open() {
    let scratch = Scratch::with_jobs("true\n".repeat(3000));
    scratch.ok("submit --file jobs");
    let mut status =
        scratch.command("status --all").stdout(std::process::Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(status.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    scratch.submit("", "true");
    let journal = Connection::open(scratch.path(JOURNAL)).unwrap();
    let is_blocked: bool =
        journal.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0)).unwrap();
    assert!(status.try_wait().unwrap().is_none() && !is_blocked);
    drop(status.stdout.take());
    status.wait().unwrap();
}

#[test]
fn a_version_1_journal_opens_and_resumes() {
    let scratch = version_1();
    let summary = scratch.exits(1, "run jobs --machines 1x2 --policy fifo --json").stdout;
    assert_eq!(serde_json::from_str::<serde_json::Value>(&summary).unwrap()["jobs"], 5);
    assert_eq!(scratch.lines("log"), ["interrupted", "waiting"]);
    assert_eq!(scratch.results("interrupted"), ["interrupted", "exit status 0"]);
    assert_eq!(scratch.results("failed"), ["exit status 3"]);
}

#[test]
fn a_journal_from_a_newer_version_is_refused() {
    let scratch = after_a_run();
    Connection::open(scratch.path(JOURNAL))
        .unwrap()
        .execute_batch("PRAGMA user_version = 4")
        .unwrap();
    for command in ["run jobs", "status", "submit true"] {
        scratch.refused(command, &["schema version 4", "newer"]);
    }
}

#[test]
fn damage_is_named_and_nothing_is_overwritten() {
    let scratch = after_a_run();
    let sound = fs::read(scratch.path(JOURNAL)).unwrap();
    let mut scribbled = sound.clone();
    scribbled[3 * 4096..6 * 4096].fill(0xa5);
    for page in 1..sound.len() / 4096 {
        let mut damaged = sound.clone();
        damaged[page * 4096..][..4096].fill(0xa5);
        scratch.write(JOURNAL, damaged);
        scratch.refused("submit true", &["damaged"]);
    }
    for damaged in [&scribbled[..], &sound[..sound.len() / 2], b"not a database, but text", b""] {
        scratch.write(JOURNAL, damaged);
        for command in ["run jobs", "status", "submit true"] {
            scratch.refused(command, &["journal.sqlite", "damaged", "Nothing was overwritten"]);
            assert!(fs::read(scratch.path(JOURNAL)).unwrap() == damaged, "{command}");
        }
    }
}

#[test]
fn the_log_of_a_missing_journal_is_not_replayed_into_a_new_one() {
    let scratch = after_a_run();
    let run = scratch.follow("");
    scratch.submit("", "true");
    drop(run);
    fs::remove_file(scratch.path(JOURNAL)).unwrap();
    scratch.refused("run jobs", &["is missing", "journal.sqlite-wal"]);
}

#[test]
fn another_programs_database_is_left_alone() {
    let scratch = after_a_run();
    fs::remove_file(scratch.path(JOURNAL)).unwrap();
    Connection::open(scratch.path(JOURNAL)).unwrap().execute_batch("CREATE TABLE t (x)").unwrap();
    scratch.refused("run jobs", &["not a flowtime journal"]);
}

#[test]
fn a_journal_that_cannot_grow_stops_the_run_cleanly_and_loses_nothing() {
    let scratch = Scratch::with_jobs(format!("{GATE}\n{}", "true\n".repeat(60)));
    let run = scratch.shell("ulimit -f 600; $0 run jobs --machines 2x1 --policy fifo");
    assert_eq!(run.code, Some(2), "{run:?}");
    assert_says(&run.stderr, &["cannot write the journal", "disk full"]);
    assert_eq!(scratch.processes(), [""; 0]);
    let counts = &scratch.status()["counts"];
    assert!((1..60).contains(&counts["completed"].as_u64().unwrap()), "{counts}");
    scratch.write("go", "");
    assert_eq!(scratch.json("run")["jobs"], 61);
}

#[test]
fn output_that_cannot_be_stored_stops_the_run_and_fails_no_job() {
    let scratch = Scratch::with_jobs("echo one\necho two\n");
    scratch.shell("mkdir -m 700 .flowtime; touch .flowtime/output");
    scratch.refused("run jobs", &["cannot write", "output", "run the same command again"]);
    fs::remove_file(scratch.path(".flowtime/output")).unwrap();
    scratch.ok("run jobs");
}

#[test]
fn pruning_frees_the_space_of_finished_jobs_and_resuming_does_not_rerun_them() {
    let line = format!("echo ran | tee -a log # {}\n", "padding ".repeat(1000));
    let scratch = Scratch::with_jobs(line.repeat(40));
    scratch.ok("run jobs");
    scratch.submit("--id kept --delay 1h", "true");
    let size = || fs::metadata(scratch.path(JOURNAL)).unwrap().len();
    let before = size();
    assert_eq!(scratch.ok("prune --older-than 1h").stdout, "pruned 0 jobs\n");
    assert_eq!(scratch.ok("prune").stdout, "pruned 40 jobs\n");
    assert!(size() < before / 4, "{before} bytes, and then {}", size());
    assert_eq!(scratch.shell("find .flowtime/output -type f").stdout, "");

    scratch.ok("cancel kept");
    scratch.ok("prune");
    scratch.ok("prune --forget --older-than 7d");
    assert_says(&scratch.ok("run jobs").stderr, &["40 jobs had finished", "pruned"]);
    assert_eq!(scratch.lines("log").len(), 40);
    scratch.ok("prune --forget");
    scratch.ok("run jobs");
    assert_eq!(scratch.lines("log").len(), 80);
}

#[test]
fn pruning_spares_a_running_dispatchers_jobs() {
    let scratch = Scratch::with_jobs(format!("true\nfalse\n{GATE}\n"));
    let run = scratch.follow("jobs --machines 1x1 --policy fifo");
    scratch.await_status("3", "running");
    assert_eq!(scratch.ok("prune --completed").stdout, "pruned 1 job\n");
    assert_eq!(scratch.ok("prune").stdout, "pruned 1 job\n");
    scratch.write("go", "");
    run.signal(nix::sys::signal::Signal::SIGINT);
    run.exits(0);
    assert_eq!(scratch.jobs().len(), 1);
}
