//! What was read, in a few lines for the user to check.

use super::Log;
use crate::formats::read::jobs::{ReadNotes, Skipped};
use crate::wording::{count, counted, number, printable};

impl Log {
    /// How many jobs could not be used for each reason, in words.
    pub fn skipped_notes(&self) -> Vec<String> {
        let note = |Skipped { reason, count: jobs, first_line }: &Skipped| {
            let first =
                first_line.map(|line| format!(", the first on {} {line}", self.notes.line_word));
            format!("skipped: {} {reason}{}", count(*jobs), first.unwrap_or_default())
        };
        self.notes.skipped_by_reason.iter().map(note).collect()
    }

    /// What was understood, in lines that are safe for a terminal. The command prints them.
    pub fn describe(&self) -> String {
        self.description().into_iter().map(|line| line + "\n").collect()
    }

    /// The same, a line at a time.
    pub(crate) fn description(&self) -> Vec<String> {
        let ReadNotes { source, format, columns, remarks, warnings, .. } = &self.notes;
        let jobs = counted(self.workload.jobs().len(), "job");
        let mut lines = vec![format!("read {jobs} from {source} ({format})")];
        let uses = columns.iter().map(ToString::to_string);
        if !columns.is_empty() {
            lines.push(format!("  columns: {}", uses.collect::<Vec<_>>().join(", ")));
        }
        lines.extend(self.skipped_notes().iter().map(|note| format!("  {note}")));
        lines.extend(self.pools.iter().zip(&self.loads).map(|(pool, load)| {
            let machines = counted(pool.speeds().len(), "machine");
            let speeds = counted(pool.groups().count(), "speed");
            let load = load.map(|load| format!(", offered load {}", number(load)));
            format!("  pool: {machines} of {speeds}{}", load.unwrap_or_default())
        }));
        lines.extend(remarks.iter().map(|note| format!("  note: {note}")));
        lines.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
        lines.iter().map(|line| printable(line)).collect()
    }
}
