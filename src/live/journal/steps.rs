//! Recording what the dispatcher does.

use std::collections::BTreeMap;

use anyhow::Result;
use rusqlite::params;

use super::{Journal, Json, unix_time};
use crate::live::job::Serial;
use crate::live::record::{Totals, Write};
use crate::live::slot::SlotConfig;

impl Journal {
    /// The time at which a run starts: zero if the journal is unused, and never before a time that
    /// it holds, though the wall clock be set back.
    pub fn start_clock(&self) -> Result<f64> {
        if self.last_number()? == 0 {
            self.change("UPDATE run SET epoch = ?", [unix_time()])?;
            return Ok(0.0);
        }
        let sql = "SELECT coalesce(max(coalesce(ended, started)), 0.0) FROM attempts";
        Ok(self.now()?.max(self.value(sql, [])?))
    }

    /// A serial above all that were issued, even those whose record a power cut took.
    pub fn first_serial(&self) -> Result<Serial> {
        let last: Serial = self.value("SELECT coalesce(max(serial), 0) FROM attempts", [])?;
        Ok((last + 1).max((unix_time() * 1e6) as Serial))
    }

    pub fn set_paused(&self, is_paused: bool) -> Result<()> {
        self.change("UPDATE run SET paused = ?", [is_paused]).map(drop)
    }

    pub fn set_slots(&self, slots: &[SlotConfig]) -> Result<()> {
        self.change("UPDATE run SET slots = ?", [Json(slots)]).map(drop)
    }

    pub fn set_flags(&self, flags: &BTreeMap<String, String>) -> Result<()> {
        self.change("UPDATE run SET flags = ?", [Json(flags)]).map(drop)
    }

    pub fn apply(&self, write: &Write) -> Result<()> {
        match write {
            Write::Job(number, it) => self.change(
                "UPDATE jobs SET state = ?, reason = ?, release = ?, ended = ?, estimate = ?,
                     learned = ?, charged = ?, attempt = ?, attempts = ?, losses = ?, failures = ?,
                     restarts = ?, not_before = ? WHERE number = ?",
                params![
                    it.state, it.reason, it.release, it.ended, it.estimate, it.learned, it.charged,
                    it.attempt, it.attempts, it.losses, it.failures, it.restarts, it.not_before,
                    number
                ],
            ),
            Write::Charge(job, size) => self
                .change("UPDATE jobs SET estimate = ?, charged = NULL WHERE number = ?", (size, job)),
            Write::Attempt(it) => {
                let (worker, slot) = it.remote.as_ref().map(|(worker, slot)| (worker, slot)).unzip();
                self.change(
                    "REPLACE INTO attempts (job, attempt, serial, machine, worker, slot, started,
                         ended, seconds, result, exit_code, abandoned, others)
                     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    params![
                        it.job, it.attempt, it.serial, it.machine, worker, slot, it.started,
                        it.ended, it.seconds, it.result, it.exit_code, it.abandoned,
                        (!it.others.is_empty()).then_some(Json(&it.others))
                    ],
                )
            }
            Write::Machine(it) => self.change(
                "REPLACE INTO machines (number, host, speed, position, name) VALUES (?, ?, ?, ?, ?)",
                (it.number, &it.host, it.speed, it.position, &it.name),
            ),
            Write::Sample { job, position, serial, size } => self.change(
                "REPLACE INTO lessons SELECT kind, ?, ?, size, ? FROM jobs WHERE number = ?",
                (position, serial, size, job),
            ),
            Write::Ledger(totals) => {
                let Totals { arrived, rejected, work_done: done, work_abandoned: lost } = **totals;
                self.change(
                    "UPDATE run SET arrived_weight = ?, arrived_work = ?, rejected_weight = ?,
                         rejected_work = ?, work_done = ?, work_abandoned = ?",
                    (arrived.weight, arrived.work, rejected.weight, rejected.work, done, lost),
                )
            }
            Write::Lease(lease) => self.change("UPDATE run SET lease = ?", [lease]),
        }
        .map(drop)
    }
}
