//! The access log: a line of JSON for each request that asked for a slot, in the form of a job.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde::Serialize;

use super::console::say;
use super::record::Record;

const BATCH: usize = 64 << 10;
/// How much waits in memory for a disk that is full.
const MAX_UNWRITTEN: usize = 16 << 20;

#[derive(Serialize)]
struct Line<'a> {
    id: std::fmt::Arguments<'a>,
    release: f64,
    start: Option<f64>,
    end: f64,
    size: Option<f64>,
    weight: f64,
    deadline: Option<f64>,
    kind: &'a str,
    tier: &'a str,
    model: Option<&'a str>,
    method: &'a str,
    backend: Option<&'a str>,
    status: Option<u16>,
    outcome: &'a str,
}

pub struct AccessLog {
    path: PathBuf,
    file: File,
    /// When the gateway began, in seconds since 1970.
    origin: f64,
    lines: u64,
    unwritten: Vec<u8>,
    is_failing: bool,
    pub lost: u64,
}

impl AccessLog {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            file: append_to(path)?,
            origin: SystemTime::UNIX_EPOCH.elapsed()?.as_secs_f64(),
            lines: 0,
            unwritten: Vec::new(),
            is_failing: false,
            lost: 0,
        })
    }

    /// Goes on in whatever file now has its name, as rotation needs.
    pub fn reopen(&mut self) -> Result<()> {
        self.flush();
        // Half a line must be finished where it was begun.
        if self.unwritten.is_empty() {
            self.file = append_to(&self.path)?;
        }
        Ok(())
    }

    pub fn write(&mut self, record: &Record<'_>) {
        if self.unwritten.len() > MAX_UNWRITTEN {
            self.lost += 1;
            return;
        }
        self.lines += 1;
        let rounded = |seconds: f64| (seconds * 1e6).round() / 1e6;
        let moment = |time: f64| rounded(self.origin + time);
        let (class, run) = (record.class, record.run);
        let line = Line {
            id: format_args!("{:x}-{}", (self.origin * 1e3) as u64, self.lines),
            release: moment(record.release),
            start: run.map(|(_, start)| moment(start)),
            end: moment(record.end),
            size: run.map(|(on, start)| rounded((record.end - start) * on.config.borrow().speed)),
            weight: class.weight,
            deadline: class.deadline,
            kind: &class.kind,
            tier: class.tier(),
            model: class.model.as_deref(),
            method: class.method.as_str(),
            backend: run.map(|(backend, _)| backend.url()),
            status: record.status.map(|status| status.as_u16()),
            outcome: record.outcome,
        };
        serde_json::to_writer(&mut self.unwritten, &line).expect("a line is plain data");
        self.unwritten.push(b'\n');
        if self.unwritten.len() >= BATCH && !self.is_failing {
            self.flush();
        }
    }

    /// Keeps what cannot be written, for the next time.
    pub fn flush(&mut self) {
        while !self.unwritten.is_empty() {
            let error = match self.file.write(&self.unwritten) {
                Ok(0) => io::ErrorKind::WriteZero.into(),
                Ok(written) => {
                    self.unwritten.drain(..written);
                    continue;
                }
                Err(error) => error,
            };
            if !std::mem::replace(&mut self.is_failing, true) {
                say(format_args!("warning: cannot write to {}: {error}", self.path.display()));
            }
            return;
        }
        self.is_failing = false;
    }

    pub fn close(mut self) -> Result<()> {
        self.flush();
        let lost = self.lost + memchr::memchr_iter(b'\n', &self.unwritten).count() as u64;
        anyhow::ensure!(lost == 0, "{} lacks {lost} of its lines", self.path.display());
        Ok(())
    }
}

/// Ends a line that a crash cut short, so that it spoils no other.
fn append_to(path: &Path) -> Result<File> {
    let open = || {
        let mut file = OpenOptions::new().create(true).append(true).open(path)?;
        let mut last = [b'\n'];
        if let Some(offset) = file.metadata()?.len().checked_sub(1) {
            File::open(path)?.read_exact_at(&mut last, offset)?;
        }
        if last != [b'\n'] {
            file.write_all(b"\n")?;
        }
        io::Result::Ok(file)
    };
    open().with_context(|| format!("cannot write to {}", path.display()))
}
