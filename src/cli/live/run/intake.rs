//! Handing a run's own list to its dispatcher.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, bail};

use super::detach;
use crate::cli::live::list::CommandList;
use crate::formats::read::commands::BrokenOff;
use crate::live::dispatcher::{Dispatcher, Handle, Message};
use crate::live::journal::Receipt;
use crate::live::request::Request;

pub struct Intake {
    /// The list, if it could not be taken at once.
    pipe: Option<CommandList>,
    rows: usize,
}

impl Intake {
    /// Takes all of a list that is a file. After an error, none of it is stored.
    pub fn begin(list: Option<CommandList>, dispatcher: &mut Dispatcher<'_>) -> Result<Self> {
        let (mut pipe, mut rows) = (list, 0);
        if let Some(file) = pipe.take_if(|list| list.is_file) {
            for line in file.whole()? {
                let line = line?;
                accepted(dispatcher.take_row(&line.job)?).context(line.place)?;
                rows += 1;
            }
        }
        dispatcher.expect_list()?;
        Ok(Self { pipe, rows })
    }

    /// Takes a pipe's rows as they come, from a thread of its own, and counts those that are
    /// `refused`. With `retries_all`, a list with no rows stands for all unsuccessful jobs.
    pub fn finish(self, dispatcher: Handle, refused: Arc<AtomicUsize>, retries_all: bool) {
        let is_piped = self.pipe.is_some();
        let finish = move || {
            let rows = self.rows + self.pipe.map_or(0, |pipe| stream(pipe, &dispatcher, &refused));
            if rows == 0 && retries_all {
                drop(dispatcher.ask(|responder| Message::Request(Request::RetryAll, responder)));
            }
            detach::report_ready(refused.load(Ordering::SeqCst));
            dispatcher.send(Message::InputClosed);
        };
        if is_piped {
            std::thread::spawn(finish);
        } else {
            finish();
        }
    }
}

/// Gives the number of rows, good and bad.
fn stream(list: CommandList, dispatcher: &Handle, refused: &AtomicUsize) -> usize {
    let mut rows = 0;
    for (lines, mut errors) in list.batches() {
        rows += lines.len() + errors.len();
        let (jobs, places): (_, Vec<_>) = lines.into_iter().map(|it| (it.job, it.place)).unzip();
        let answer = dispatcher.ask(|responder| Message::Listed(jobs, responder));
        let Ok(receipts) = answer.blocking_recv() else { break };
        for (receipt, place) in receipts.into_iter().zip(places) {
            errors.extend(accepted(receipt).context(place).err());
        }
        for error in errors {
            let lost = error.downcast_ref().map_or(1, |it: &BrokenOff| it.lines);
            refused.fetch_add(lost, Ordering::SeqCst);
            format!("error: {error:#}").lines().for_each(|line| dispatcher.note(line.to_owned()));
        }
    }
    rows
}

fn accepted(receipt: Receipt) -> Result<()> {
    if let Receipt::Refused(cause) = receipt { bail!(cause) } else { Ok(()) }
}
