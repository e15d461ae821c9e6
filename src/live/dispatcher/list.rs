//! The run's own list of commands, and the waiting jobs of earlier lists that are not in it.

use std::collections::HashSet;

use anyhow::Result;

use super::Dispatcher;
use crate::live::core::Event;
use crate::live::job::Number;
use crate::live::journal::Receipt;
use crate::live::submission::Submission;
use crate::wording::counted;

#[derive(Default)]
pub struct List {
    has_rows: bool,
    /// The jobs of earlier lists that were waiting when the run began, and have had no row since.
    pub unlisted: HashSet<Number>,
}

impl Dispatcher<'_> {
    /// Keeps the run up until the list is closed.
    pub fn expect_list(&mut self) -> Result<()> {
        self.now = self.clock();
        self.tell(Event::ListOpened)
    }

    /// Takes a row of the list. It is stored at the next commit.
    pub fn take_row(&mut self, row: &Submission) -> Result<Receipt> {
        let release = self.now.max(self.start.0 + row.spec.delay);
        let receipt =
            self.journal.accept(row, release, self.config.rerun, &|it| self.refusal(it))?;
        self.list.has_rows = true;
        let job = receipt.number().map(|number| self.journal.job(number)).transpose()?;
        let finished = job.as_ref().filter(|job| job.progress.state.is_final());
        self.watcher.listed(&receipt, finished);
        if let Some(job) = job.filter(|job| !job.progress.state.is_final()) {
            let was_set_aside = self.list.unlisted.remove(&job.number) && self.config.only_listed;
            if was_set_aside || !matches!(receipt, Receipt::Unchanged { .. }) {
                self.load(&job)?;
            }
        }
        Ok(receipt)
    }

    pub(super) fn close_list(&mut self) -> Result<()> {
        if self.list.has_rows && !self.list.unlisted.is_empty() && !self.config.only_listed {
            let jobs = counted(self.list.unlisted.len(), "waiting job");
            self.watcher.note(&format!(
                "warning: also running {jobs} from an earlier list; --only-listed prevents that"
            ));
        }
        self.tell(Event::ListClosed)
    }
}
