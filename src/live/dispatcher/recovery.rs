//! Reading what earlier dispatchers left.

use std::path::Path;

use anyhow::Result;

use crate::live::core::{self, Core, Saved, Task};
use crate::live::journal::{JobRecord, Journal};
use crate::live::supervisor::unrecorded;

pub fn saved(
    journal: &Journal,
    output: &Path,
    task: impl Fn(&JobRecord) -> Result<Task>,
) -> Result<Saved> {
    let open = journal.open_attempts()?.into_iter();
    let open = open.map(|attempt| Ok((task(&journal.job(attempt.job)?)?, attempt)));
    Ok(Saved {
        totals: journal.totals()?,
        samples: journal.samples()?,
        machines: journal.machines()?,
        open: open.collect::<Result<_>>()?,
        reports: unrecorded::read(output),
        lease: journal.lease()?,
        next_serial: journal.first_serial()?,
        is_paused: journal.is_paused()?,
        max_weighted_flow: journal.worst_weighted_flow()?,
    })
}

/// Ends the local attempts that a dead dispatcher left open for these jobs, which are about to be
/// cancelled. Other jobs are left to the next dispatcher, which knows how often to retry them.
pub fn settle_offline(journal: &Journal, output: &Path, ids: &[String], now: f64) -> Result<()> {
    let mut saved = saved(journal, output, |job| journal.task(job))?;
    saved.open.retain(|(task, attempt)| attempt.remote.is_none() && ids.contains(&task.id));
    let config = core::Config { retries: u32::MAX, ..core::Config::default() };
    let writes = Core::new(now, config, Vec::new(), saved)?.take_outbox().writes;
    writes.iter().try_for_each(|write| journal.apply(write))
}
