//! Reading jobs, machines and schedules, through the command line.
#![cfg(feature = "cli")]

mod batsim;
#[path = "../common/mod.rs"]
mod common;
mod flags;
mod limits;
mod machines;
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
