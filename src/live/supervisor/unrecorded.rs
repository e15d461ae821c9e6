//! The last reports of a supervisor whose dispatcher died, perhaps before it could record them.
//!
//! The supervisor leaves them in a file for the next dispatcher, so that a job that ended just before
//! the crash does not run again.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::live::folder::append_to;
use crate::live::job::Report;
use crate::live::lines;

/// A dispatcher records reports in order, and is behind by at most one for each slot.
const MAX_KEPT: usize = 1024;

#[derive(Default)]
pub(super) struct Recent(VecDeque<Report>);

impl Recent {
    pub fn push(&mut self, report: Report) {
        if report.ending.verdict().is_some() {
            self.0.push_front(report);
            self.0.truncate(MAX_KEPT);
        }
    }

    pub fn leave_in(&self, output: &Path) -> io::Result<()> {
        let mut text = Vec::new();
        self.0.iter().try_for_each(|report| lines::write(&mut text, report))?;
        if text.is_empty() { Ok(()) } else { append_to(&path(output))?.write_all(&text) }
    }
}

fn path(output: &Path) -> PathBuf {
    output.join("last-results.jsonl")
}

/// The reports that were left. Any that cannot be read only cost their jobs another attempt.
pub fn read(output: &Path) -> Vec<Report> {
    let text = std::fs::read(path(output)).unwrap_or_default();
    text.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect()
}

/// Removes the reports, once the journal has them. No harm comes of reading one twice.
pub fn forget(output: &Path) {
    drop(std::fs::remove_file(path(output)));
}
