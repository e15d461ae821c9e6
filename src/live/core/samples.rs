//! What is learned of sizes: kept so that the next run starts from it, and averaged for forecasts.

use std::collections::HashMap;

use anyhow::Result;

use super::context::Context;
use super::task::{Task, of_kind};
use crate::live::job::Serial;
use crate::live::record::{Sample, Write, valid_size};
use crate::model::Kind;

/// How many of each kind's latest jobs are kept.
const PER_KIND: u32 = 256;

/// A mean that leans to the last [`PER_KIND`] values.
#[derive(Default)]
struct Mean {
    count: u32,
    value: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count = PER_KIND.min(self.count + 1);
        self.value += (value - self.value) / f64::from(self.count);
    }
}

#[derive(Default)]
struct OfKind {
    /// The position of its latest sample.
    latest: u32,
    size: Mean,
    /// Of the jobs whose users gave a size: that size, and the real one.
    given: Mean,
    real: Mean,
}

impl OfKind {
    fn add(&mut self, position: u32, given: Option<f64>, size: f64) {
        self.latest = position;
        self.size.add(size);
        if let Some(given) = given {
            self.given.add(given);
            self.real.add(size);
        }
    }
}

pub struct Samples(HashMap<Kind, OfKind>);

impl Samples {
    /// Teaches the scheduler the samples of earlier runs.
    pub fn recall(samples: Vec<Sample>, cx: &mut Context) -> Result<Self> {
        let mut kinds = HashMap::<_, OfKind>::new();
        for Sample { kind, position, given, size } in samples {
            let kind = Kind::named(&kind);
            cx.scheduler.recall(&of_kind(0.0, given, 1.0, kind)?, size);
            kinds.entry(kind).or_default().add(position, given, size);
        }
        Ok(Self(kinds))
    }

    /// Gives a job the size that the scheduler now expects of it.
    pub fn estimate(&self, task: &mut Task, cx: &Context) -> Result<()> {
        task.progress.estimate = Some(cx.scheduler.estimate(&task.job()?));
        task.progress.learned = self.0.contains_key(&task.kind);
        Ok(())
    }

    /// A job's size on average, if anything is known of it. A size that its user gave is corrected
    /// by how right such sizes have been.
    pub fn mean(&self, task: &Task) -> Option<f64> {
        let kind = self.0.get(&task.kind);
        let correction =
            kind.filter(|it| it.given.value > 0.0).map(|it| it.real.value / it.given.value);
        let given = task.size.map(|given| given * correction.unwrap_or(1.0));
        given.or(kind.map(|kind| kind.size.value)).map(valid_size)
    }

    /// Stores that the attempt with this serial showed a job to have this size.
    pub fn keep(&mut self, task: &Task, size: f64, serial: Serial, cx: &mut Context) {
        let position = self.0.get(&task.kind).map_or(0, |kind| (kind.latest + 1) % PER_KIND);
        self.0.entry(task.kind).or_default().add(position, task.size, size);
        cx.write(Write::Sample { job: task.number, position, serial, size: valid_size(size) });
    }
}
