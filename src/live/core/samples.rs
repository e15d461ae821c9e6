//! Keeping what the scheduler learns of sizes, so that the next run starts from it.

use std::collections::HashMap;

use anyhow::Result;

use super::context::Context;
use super::task::{Task, of_kind};
use crate::live::job::Serial;
use crate::live::record::{Sample, Write, valid_size};
use crate::model::Kind;

/// How many of each kind's latest jobs are kept.
const PER_KIND: u32 = 256;

/// For each kind that has a sample, the position of its latest.
pub struct Samples(HashMap<Kind, u32>);

impl Samples {
    /// Teaches the scheduler the samples of earlier runs.
    pub fn recall(samples: Vec<Sample>, cx: &mut Context) -> Result<Self> {
        let mut latest = HashMap::new();
        for Sample { kind, position, given, size } in samples {
            let kind = Kind::named(&kind);
            cx.scheduler.recall(&of_kind(0.0, given, 1.0, kind)?, size);
            latest.insert(kind, position);
        }
        Ok(Self(latest))
    }

    /// Gives a job the size that the scheduler now expects of it.
    pub fn estimate(&self, task: &mut Task, cx: &Context) -> Result<()> {
        task.progress.estimate = Some(cx.scheduler.estimate(&task.job()?));
        task.progress.learned = self.0.contains_key(&task.kind);
        Ok(())
    }

    /// Stores that the attempt with this serial showed a job to have this size.
    pub fn keep(&mut self, task: &Task, size: f64, serial: Serial, cx: &mut Context) {
        let latest = self.0.entry(task.kind);
        let position = *latest.and_modify(|it| *it = (*it + 1) % PER_KIND).or_default();
        cx.write(Write::Sample { job: task.number, position, serial, size: valid_size(size) });
    }
}
