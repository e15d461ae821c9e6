//! Explaining why a job did not complete: its command, its last words, and where the rest is.

use std::path::Path;

use super::state::StateArgs;
use crate::live::folder::Folder;
use crate::live::job::{State, Stream};
use crate::live::journal::JobRecord;
use crate::live::shell;
use crate::live::supervisor::read_output;
use crate::wording::{abridged, printable};

/// How many failures one command explains in full. Any more get a line each.
pub const MAX_EXPLAINED: usize = 10;
/// A shell's exit status for a program that it did not find.
const NOT_FOUND: i32 = 127;
const TAIL_LINES: usize = 5;
const TAIL_BYTES: usize = 4096;
const LINE_WIDTH: usize = 200;

pub struct Explainer<'a> {
    pub state: &'a StateArgs,
    pub folder: &'a Folder,
}

impl Explainer<'_> {
    /// The lines that tell how a job ended. `when` follows its state, as in "failed earlier".
    pub fn lines(&self, job: &JobRecord, when: &str, with_output: bool) -> Vec<String> {
        let mut lines =
            vec![headline(job, when), format!("  command: {}", abridged(&job.command, LINE_WIDTH))];
        let details = self.details(job, with_output).into_iter();
        lines.extend(details.map(|(label, text)| format!("  {:<9}{text}", format!("{label}:"))));
        lines
    }

    /// What a failed job last said, and any advice, each line with a label.
    pub fn details(&self, job: &JobRecord, with_output: bool) -> Vec<(&'static str, String)> {
        if job.progress.state != State::Failed {
            return Vec::new();
        }
        let said =
            [("stderr", Stream::Stderr), ("stdout", Stream::Stdout)].map(|(label, stream)| {
                (
                    label,
                    tail(
                        &self.folder.output().join(stream.file(job.number, job.progress.attempts)),
                    ),
                )
            });
        let mut details = Vec::new();
        match said.into_iter().find(|(_, lines)| !lines.is_empty()) {
            Some((label, lines)) => {
                details.extend(lines.into_iter().filter(|_| with_output).map(|line| (label, line)));
                details.push(("more", self.state.advice_for("logs", &job.id)));
            }
            None => details.push(("output", "none".to_owned())),
        }
        details.extend(hint(job).map(|hint| ("hint", hint)));
        details
    }

    /// As [`lines`](Self::lines), in one.
    pub fn line(&self, job: &JobRecord, when: &str) -> String {
        let look = self.state.advice_for("status", &job.id);
        format!("{}; {}; see {look}", headline(job, when), abridged(&job.command, 60))
    }
}

fn headline(job: &JobRecord, when: &str) -> String {
    let reason =
        job.progress.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    printable(&format!("job {:?} {}{when}{reason}", job.id, job.progress.state.name()))
}

/// The last lines of a file, safe to show. There are none if it cannot be read.
fn tail(path: &Path) -> Vec<String> {
    let start = path.metadata().map_or(0, |file| file.len().saturating_sub(TAIL_BYTES as u64));
    let bytes = read_output(path, start, TAIL_BYTES).unwrap_or_default();
    let text = without_colours(&String::from_utf8_lossy(&bytes)).replace('\t', "    ");
    let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).rev();
    let mut lines: Vec<_> = lines.take(TAIL_LINES).map(|line| abridged(line, LINE_WIDTH)).collect();
    lines.reverse();
    lines
}

fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |plain, piece| {
        let rest = piece.trim_start_matches(|it: char| it.is_ascii_digit() || it == ';');
        plain + rest.strip_prefix(['m', 'K']).unwrap_or(piece)
    })
}

/// Advice for a program that the shell did not find, though it is in the job's folder.
fn hint(job: &JobRecord) -> Option<String> {
    let was_not_found = job.exit_code == Some(NOT_FOUND);
    let folder = Path::new(job.directory.as_ref().filter(|_| was_not_found)?);
    let is_here = |name: &String| !name.contains('/') && shell::is_executable(&folder.join(name));
    let program = shell::programs(&job.command).into_iter().find(is_here)?;
    Some(format!("a shell does not look in the current folder: write ./{}", shell::quote(&program)))
}
