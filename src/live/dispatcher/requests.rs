//! Carrying out what clients ask.

use std::collections::HashSet;

use anyhow::Result;

use super::Dispatcher;
use super::handle::Responder;
use crate::live::core::Event;
use crate::live::job::{Number, Serial};
use crate::live::journal::Receipt;
use crate::live::request::{Reply, Request};

impl Dispatcher<'_> {
    pub(super) fn answer(&mut self, request: Request, responder: Responder<Reply>) -> Result<()> {
        let mut reply = match request {
            Request::View(jobs) => self.view(&jobs),
            Request::Forecast(jobs) => Reply::Forecast(self.core.forecast(&jobs)),
            Request::Stop { stops_jobs } => {
                self.tell(Event::Drain("flowtime stop was run".to_owned()))?;
                stops_jobs.then(|| self.tell(Event::StopJobs)).transpose()?;
                Reply::Stopping { running: self.core.counts().running }
            }
            Request::Wait(jobs) => return self.hold_until_finished(jobs, responder),
            Request::Variables(names) => {
                Reply::Values(names.iter().map(|it| self.variable(it)).collect())
            }
            Request::Slots(slots) => {
                self.journal.set_slots(&slots)?;
                self.tell(Event::Slots(slots))?;
                self.view(&[])
            }
            request => request.apply(self.journal, self.now, &|it| self.refusal(it))?,
        };
        let mut stopping = Vec::new();
        if let Reply::Receipts { receipts, is_draining, is_paused, warnings, mixes_deadlines } =
            &mut reply
        {
            self.tell(Event::Paused(*is_paused))?;
            *is_draining = self.core.is_draining();
            stopping = self.follow(receipts, warnings)?;
            *mixes_deadlines &= !self.core.puts_deadlines_first();
        }
        self.held.until_stopped(stopping, responder, reply);
        Ok(())
    }

    fn view(&self, jobs: &[Number]) -> Reply {
        Reply::View(Box::new(self.core.view(std::process::id(), jobs)))
    }

    fn hold_until_finished(&mut self, jobs: Vec<Number>, to: Responder<Reply>) -> Result<()> {
        let (mut unfinished, mut finished) = (HashSet::new(), Vec::new());
        for number in jobs {
            match self.journal.job_if_kept(number)?.map(|job| job.progress) {
                Some(job) if job.ended.is_some() => finished.push((number, job.state)),
                Some(_) => _ = unfinished.insert(number),
                None => {}
            }
        }
        self.held.until_finished(unfinished, finished, to);
        Ok(())
    }

    fn variable(&self, name: &str) -> Option<String> {
        let is_hidden = self.config.hidden.iter().any(|hidden| hidden == name);
        std::env::var(name).ok().filter(|_| !is_hidden)
    }

    /// Tells the core of changes to the journal. Returns the attempts that have yet to stop.
    fn follow(&mut self, receipts: &[Receipt], warnings: &mut Vec<String>) -> Result<Vec<Serial>> {
        let mut cancelled = Vec::new();
        for receipt in receipts {
            let (Receipt::Done { number, .. } | Receipt::Amended { number, .. }) = *receipt else {
                continue;
            };
            let job = self.journal.job(number)?;
            if let Some(cause) = self
                .objection(&job.options)
                .filter(|_| warnings.is_empty() && !job.progress.state.is_final())
            {
                warnings.push(format!("warning: job {:?} cannot start yet: {cause}", job.id));
            }
            if job.progress.state.is_final() { cancelled.push(number) } else { self.load(&job)? }
        }
        let stopping = cancelled.iter().filter_map(|&job| self.core.attempt_of(job)).collect();
        self.tell(Event::Cancelled(cancelled)).map(|()| stopping)
    }
}
