//! Reading jobs, machines and schedules, through the command line.
#![cfg(feature = "cli")]

mod advice;
mod batsim;
#[path = "../common/mod.rs"]
mod common;
mod demands;
mod exports;
mod flags;
mod guesses;
mod json;
mod library;
mod limits;
mod machines;
mod misreads;
mod sacct;
mod swf;
mod tables;
mod values;
mod verify;

use std::io::Write;

use common::Scratch;

/// A job's id, release, size and weight.
type Job = (String, f64, f64, f64);

/// A scratch folder with `content` in the file `jobs`.
fn with_jobs(content: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs", content);
    scratch
}

/// The jobs that are read from `content`, as the schedule lists them.
#[track_caller]
fn read(content: impl AsRef<[u8]>, flags: &str) -> Vec<Job> {
    let scratch = with_jobs(content);
    scratch.ok(&format!("simulate jobs --machines 1x1 --policy fifo --schedule out.csv {flags}"));
    let mut schedule = csv::Reader::from_path(scratch.path("out.csv")).unwrap();
    let job = |row: csv::StringRecord| {
        let number = |column: usize| row[column].parse().unwrap();
        (row[0].to_owned(), number(1), number(2), number(3))
    };
    schedule.records().map(|row| job(row.unwrap())).collect()
}

#[track_caller]
fn releases(content: impl AsRef<[u8]>, flags: &str) -> Vec<f64> {
    read(content, flags).iter().map(|job| job.1).collect()
}

#[track_caller]
fn sizes(content: impl AsRef<[u8]>, flags: &str) -> Vec<f64> {
    read(content, flags).iter().map(|job| job.2).collect()
}

#[track_caller]
fn weights(content: impl AsRef<[u8]>, flags: &str) -> Vec<f64> {
    read(content, flags).iter().map(|job| job.3).collect()
}

#[track_caller]
fn inspect(content: impl AsRef<[u8]>, flags: &str) -> serde_json::Value {
    with_jobs(content).json(&format!("inspect jobs {flags}"))
}

#[track_caller]
fn refused(content: impl AsRef<[u8]>, flags: &str, words: &[&str]) {
    with_jobs(content).refused(&format!("inspect jobs {flags}"), words);
}

fn jobs(jobs: &[(&str, f64, f64, f64)]) -> Vec<Job> {
    jobs.iter().map(|&(id, release, size, weight)| (id.into(), release, size, weight)).collect()
}

fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// What is said on standard error of a log that is read.
#[track_caller]
fn said(content: impl AsRef<[u8]>, flags: &str) -> String {
    with_jobs(content).ok(&format!("inspect jobs --json {flags}")).stderr
}

#[track_caller]
fn assert_says(content: impl AsRef<[u8]>, flags: &str, words: &[&str]) {
    let said = said(content, flags);
    for word in words {
        assert!(said.contains(word), "{word:?} is not in: {said}");
    }
}

/// The log in `content`, as the library gives it.
#[track_caller]
fn log(content: impl AsRef<[u8]>, options: &[(&str, &str)]) -> flowtime::formats::Log {
    let mut all = flowtime::formats::ReadOptions::default();
    for (flag, value) in options {
        all.set(flag, value).unwrap();
    }
    flowtime::formats::read_log(with_jobs(content).path("jobs"), &all).unwrap()
}

fn export(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/formats/exports/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
