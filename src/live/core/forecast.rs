//! When the unfinished jobs are expected to end.
//!
//! A second scheduler with the run's policy plays them out on the slots now in use, each at the
//! mean size of its kind. It foresees no new job, failure or rejection.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::Core;
use super::jobs::Stage;
use super::task::Task;
use crate::live::job::Number;
use crate::live::view::Forecast;
use crate::model::{Job, JobId, MachineId};
use crate::policy::{Decision, PolicyKind, Scheduler, Settings};

/// Past this many jobs, only the end of them all is given, as their work over the slots' speed.
const MAX_PLAYED: usize = 20_000;
/// A job that has outlasted its size is expected to need this share of its time so far again.
const OVERRUN: f64 = 0.25;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    End(Number, Option<MachineId>),
    Join(MachineId),
    Release(Number),
}

impl Core {
    /// With the ends of these jobs. There is none while no job may start, or while nothing is
    /// known of the sizes of most.
    pub fn forecast(&self, wanted: &[Number]) -> Forecast {
        let expected = |stage| !matches!(stage, Stage::SetAside | Stage::Unserved);
        let tasks = || self.jobs.iter().filter(|&(_, stage)| expected(stage)).map(|it| it.0);
        let unknown = tasks().filter(|task| self.samples.mean(task).is_none()).count();
        let (count, mut forecast) = (tasks().count(), Forecast::default());
        forecast.lacks_samples = 2 * unknown > count;
        let sound = self.slots.iter().filter(|&(number, _)| self.slots.is_sound(number));
        let speed: f64 = sound.map(|(_, slot)| slot.machine.speed()).sum();
        if forecast.lacks_samples || count == 0 || speed == 0.0 || !self.lifecycle.starts_jobs() {
            return forecast;
        }
        let known = tasks().filter_map(|task| self.samples.mean(task));
        let usual = known.sum::<f64>() / (count - unknown) as f64;
        let size = |task: &Task| self.samples.mean(task).unwrap_or(usual);
        if count > MAX_PLAYED {
            let work: f64 = tasks().map(|task| size(task) * f64::from(task.slots)).sum();
            let last_release = tasks().map(|task| task.progress.due()).fold(0.0, f64::max);
            forecast.end = Some(last_release.max(self.cx.now + work / speed));
        } else if let Ok(ends) = self.play(size) {
            forecast.end = ends.values().map(|it| it.0).reduce(f64::max);
            forecast.likely_late = ends.values().filter(|it| it.1).count();
            let is_known = |job: &&Number| {
                self.jobs.get(**job).is_some_and(|it| self.samples.mean(it.0).is_some())
            };
            forecast.jobs = wanted
                .iter()
                .filter(is_known)
                .filter_map(|job| Some((*job, *ends.get(job)?)))
                .collect();
        }
        forecast
    }

    /// Each job's end, and whether that is past its deadline.
    fn play(&self, size: impl Fn(&Task) -> f64) -> Result<HashMap<Number, (f64, bool)>> {
        let Settings { kind, aim, .. } = self.config.settings;
        anyhow::ensure!(kind != PolicyKind::Windowed, "its windows cannot be foreseen");
        let mut settings = Settings::new(kind);
        settings.aim = aim;
        let (mut scheduler, mut now) = (Scheduler::new(&settings)?, self.cx.now);
        let (mut steps, mut unmet, mut ends) = (BTreeSet::new(), HashMap::new(), HashMap::new());
        let mut jobs = HashMap::<Number, Job>::new();
        let mut free_at = HashMap::new();
        for (task, stage) in self.jobs.iter() {
            jobs.insert(task.number, task.job()?.with_size(size(task))?);
            match stage {
                Stage::SetAside | Stage::Unserved => {}
                Stage::Blocked => {
                    _ = unmet.insert(
                        task.number,
                        self.dependencies.of(task.number).map_or(0, BTreeSet::len),
                    )
                }
                Stage::Running(serial) => {
                    let Some(open) = self.attempts.get(serial) else { continue };
                    let so_far = now - open.record.started;
                    let end = now + (size(task) / open.speed - so_far).max(so_far * OVERRUN);
                    steps.insert((end.to_bits(), Step::End(task.number, None)));
                    free_at.extend(open.slots.iter().map(|&slot| (slot, end)));
                }
                _ => {
                    _ = steps.insert((
                        task.progress.due().max(now).to_bits(),
                        Step::Release(task.number),
                    ))
                }
            }
        }
        for (number, _) in self.slots.iter().filter(|&(number, _)| self.slots.is_sound(number)) {
            steps.insert((
                free_at.get(&number).unwrap_or(&now).to_bits(),
                Step::Join(MachineId(number)),
            ));
        }
        // A policy that keeps waking with nothing to start is given up on.
        for _ in 0..100 * (jobs.len() + steps.len()) {
            let next = steps.first().map(|&(bits, _)| f64::from_bits(bits));
            let Some(time) = next.into_iter().chain(scheduler.next_wake()).reduce(f64::min) else {
                break;
            };
            now = time;
            while steps.first().is_some_and(|&(bits, _)| f64::from_bits(bits) <= now) {
                match steps.pop_first().expect("there is a step").1 {
                    Step::Join(id) => {
                        scheduler.machine_joined(now, id, &self.slots.get(id.0).machine)?
                    }
                    Step::Release(job) => {
                        scheduler.arrived(now, JobId(job.cast_unsigned()), jobs[&job])
                    }
                    Step::End(job, machine) => {
                        machine.into_iter().for_each(|machine| scheduler.ended(now, machine));
                        ends.insert(job, (now, jobs[&job].due().is_some_and(|due| now > due)));
                        for later in self.dependencies.on(job) {
                            if unmet.get_mut(&later).is_some_and(|count| {
                                *count -= 1;
                                *count == 0
                            }) {
                                let mut task = self.jobs.task(later).clone();
                                task.hold_until(now);
                                jobs.insert(later, task.job()?.with_size(size(&task))?);
                                steps.insert((
                                    task.progress.due().max(now).to_bits(),
                                    Step::Release(later),
                                ));
                            }
                        }
                    }
                }
            }
            for decision in scheduler.decide(now)? {
                if let Decision::Start { job, machine } = *decision {
                    let job = job.0.cast_signed();
                    let end = now + jobs[&job].size() / self.slots.get(machine.0).machine.speed();
                    steps.insert((end.to_bits(), Step::End(job, Some(machine))));
                }
            }
            if ends.len() == jobs.len() {
                break;
            }
        }
        Ok(ends)
    }
}
