//! Starting and stopping a worker's attempts, and reporting how they ended.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use tokio::sync::oneshot;

use super::{Event, Session};
use crate::live::job::{Ending, Order, Report, Serial};
use crate::live::nats::worker::spool::{self, Spooled};
use crate::live::remote::OpenAttempt;
use crate::live::supervisor::{Instruction, host_clock};

impl Session<'_> {
    pub(super) fn launch(&mut self, slot: usize) -> Result<()> {
        if self.lease_end <= host_clock() {
            return Ok(());
        }
        let Some(order) = self.slots[slot].take_order(self.first_serial) else { return Ok(()) };
        if self.quit_at.is_some() {
            self.decline(slot, order.serial);
            return Ok(());
        }
        let order = Order { directory: self.directory(order.directory.clone()), ..order };
        let mut config = self.config.slot.clone();
        config.env.push(order.slot_variable(slot as u32));
        self.supervisor.instruct(&Instruction::Start(Box::new(order.clone()), config))?;
        let (ending, ended) = oneshot::channel();
        self.slots[slot].running = Some((order.serial, ending));
        let files = Spooled::both(&order, &self.spool);
        self.report(slot, spool::follow(files, self.uploader.clone(), ended));
        Ok(())
    }

    /// Where a job runs. `None` is where the worker does.
    fn directory(&self, submitted: Option<String>) -> Option<String> {
        self.config.directory.clone().or(submitted.filter(|path| Path::new(path).is_dir()))
    }

    /// Stores a slot's result once it is ready.
    pub(super) fn report(
        &mut self,
        slot: usize,
        ready: impl Future<Output = Option<Report>> + Send + 'static,
    ) {
        self.unreported += 1;
        let (endpoint, events) = (Arc::clone(&self.endpoint), self.events.clone());
        self.tasks.spawn(async move {
            if let Some(report) = ready.await {
                endpoint.send_result(&report).await;
                events.send(Event::Stored(slot, report));
            }
        });
    }

    /// Reports an order that was never started, and never will be.
    fn decline(&mut self, slot: usize, serial: Serial) {
        self.report(slot, async move { Some(Report::untimed(serial, Ending::Interrupted)) });
    }

    pub(super) fn stop(&mut self, OpenAttempt { serial, slot, .. }: OpenAttempt) -> Result<()> {
        let Some(held) = self.slots.get_mut(slot as usize) else { return Ok(()) };
        if held.is_running(serial) {
            self.supervisor.instruct(&Instruction::Stop(serial))?;
        } else if held.forestall(serial) {
            self.decline(slot as usize, serial);
        }
        Ok(())
    }

    pub(super) fn end(&mut self, mut report: Report) -> Result<()> {
        let Some(slot) = self.slots.iter().position(|slot| slot.is_running(report.serial)) else {
            return Ok(());
        };
        match (&report.ending, &self.config.directory) {
            (Ending::Lost, _) => (self.config.note)("the lease ran out, so a job was killed"),
            // The dot makes it a test of entering the folder.
            (Ending::Unstartable(cause), Some(own)) if !Path::new(own).join(".").is_dir() => {
                report.ending = Ending::Fault(cause.clone());
            }
            _ => {}
        }
        self.heed_fault(&report);
        if let Some((_, ending)) = self.slots[slot].running.take() {
            // Its reader ends only with the session.
            drop(ending.send(report));
        }
        self.launch(slot)
    }

    pub(super) fn heed_fault(&mut self, report: &Report) {
        if let (Ending::Fault(cause), None) = (&report.ending, &self.fault) {
            (self.config.note)(&format!("draining, as this worker cannot run jobs: {cause}"));
            self.fault = Some(cause.clone());
            self.drain();
        }
    }
}
