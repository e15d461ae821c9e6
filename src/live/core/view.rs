//! Describing the run as it stands: why each job waits, and why a slot is idle.

use std::collections::{BTreeMap, HashSet};

use super::Core;
use super::jobs::Stage;
use super::protocol::{Place, SlotId};
use super::slots::{Slot, Withheld};
use crate::live::job::Number;
use crate::live::view::{MachineView, View};
use crate::model::Labels;
use crate::policy::{Hold, Wait};
use crate::wording::counted;

/// What the user was last told.
#[derive(Default)]
pub struct Explained {
    /// Why each slot is idle although jobs wait.
    idle: BTreeMap<SlotId, &'static str>,
    lacks_slots: bool,
    /// The needs and widths that no slots could serve.
    pub unserved: HashSet<(Labels, u32)>,
}

impl Core {
    /// With why each of these jobs waits. `pid` is the dispatcher's.
    pub fn view(&self, pid: u32, jobs: &[Number]) -> View {
        let ledger = self.cx.scheduler.ledger();
        let queued = self.jobs.iter().filter(|(_, stage)| matches!(stage, Stage::Queued(_)));
        let waits = queued.map(|(task, _)| task.weight * (self.cx.now - task.progress.release));
        let turn = self.why_all_wait();
        View {
            pid,
            policy: self.config.settings.kind.to_string(),
            is_draining: self.lifecycle.is_draining(),
            queue_length: self.jobs.counts().queued,
            finished: self.tally.finished.clone(),
            max_weighted_flow: self.tally.max_weighted_flow,
            max_weighted_wait: waits.fold(0.0, f64::max),
            budget_left: ledger.left(),
            rejected_share: ledger.rejected().share_of(ledger.arrived()),
            machines: self.slots.iter().map(|(machine, slot)| self.show(machine, slot)).collect(),
            workers: self.workers.view(),
            workers_lost: self.workers.lost(),
            waits: jobs
                .iter()
                .filter_map(|&job| Some((job, self.why_waiting(job, turn)?)))
                .collect(),
        }
    }

    pub(super) fn explain_idleness(&mut self) {
        let lacks_slots = self.slots.is_empty() && self.jobs.counts().waiting > 0;
        if !std::mem::replace(&mut self.explained.lacks_slots, lacks_slots) && lacks_slots {
            self.cx.note(match self.config.has_workers {
                true => "waiting for a worker: start one with flowtime worker",
                false => "waiting for a slot: add some with flowtime slots",
            });
        }
        if self.config.is_verbose {
            self.trace_idle_slots();
        }
    }

    /// Traces each slot that has just been left idle although jobs wait, or is so for a new reason.
    fn trace_idle_slots(&mut self) {
        let idle = self.slots.iter().filter_map(|(it, slot)| Some((it, self.why_idle(slot)?)));
        let idle: BTreeMap<_, _> = idle.collect();
        for (&machine, &why) in &idle {
            if self.explained.idle.get(&machine) != Some(&why) {
                self.cx.trace(|| format!("{} stays idle: {why}", self.slots.get(machine).name));
            }
        }
        self.explained.idle = idle;
    }

    fn why_none_start(&self) -> Option<&'static str> {
        let paused = self.lifecycle.is_paused.then_some("the run is paused");
        self.lifecycle.is_draining().then_some("the dispatcher is draining").or(paused)
    }

    /// Why a job waits if the policy has no reason of its own.
    fn why_all_wait(&self) -> &'static str {
        let offered = || self.slots.iter().filter(|(_, slot)| slot.is_offered);
        if offered().next().is_none() {
            match self.config.has_workers {
                true => "there is no machine: start a worker",
                false => "there is no machine: add slots",
            }
        } else if offered().all(|(_, slot)| slot.attempt.is_some()) {
            "every machine is busy"
        } else {
            "other jobs go first"
        }
    }

    fn why_waiting(&self, job: Number, turn: &str) -> Option<String> {
        let ((task, stage), now) = (self.jobs.get(job)?, self.cx.now);
        let id = match (stage, self.why_none_start()) {
            (Stage::SetAside, _) => return Some("it is not in this run's list".to_owned()),
            (Stage::Diverted, _) => {
                let retry =
                    || "it waits for another slot than the one that it failed on".to_owned();
                let need = task.beyond_first_release.filter(|_| task.failed_on.is_empty());
                return Some(need.map_or_else(retry, |need| format!("no free worker can {need}")));
            }
            (Stage::Unserved, _) => {
                return Some(self.objection(task.needs, task.slots)?.to_string());
            }
            (Stage::Blocked, _) => {
                let prerequisites = self.dependencies.of(job)?;
                let (first, _) = self.jobs.get(*prerequisites.first()?)?;
                let more = Some(prerequisites.len() - 1).filter(|&more| more > 0);
                let more =
                    more.map(|it| format!(" and {}", counted(it, "other"))).unwrap_or_default();
                return Some(format!("it runs after job {:?}{more}", first.id));
            }
            (Stage::Due(due), _) if due > now => return None,
            (Stage::Queued(id), None) => id,
            (_, cause) => return cause.map(str::to_owned),
        };
        Some(match self.cx.scheduler.why_waiting(now, id, &task.job().ok()?) {
            Wait::FasterMachine => "it ends sooner if it waits for a faster machine".to_owned(),
            Wait::Reserve => "the free machines are kept for more urgent jobs".to_owned(),
            Wait::Machine(machine) => {
                format!("it is queued on machine {}", self.slots.find(machine).ok()?)
            }
            Wait::Window { until } => format!("its window ends in {:.1} s", until - now),
            Wait::Needs => format!("no free slot is labelled {}", task.needs),
            Wait::Slots => format!("it waits until {} slots of one host are free", task.slots),
            Wait::Backfill => {
                "the free slots are being gathered for a job that takes several".to_owned()
            }
            Wait::Deferred => {
                "it is late, and goes behind the jobs that can still be on time".to_owned()
            }
            _ => turn.to_owned(),
        })
    }

    fn show(&self, machine: SlotId, slot: &Slot) -> MachineView {
        let attempt = slot.attempt.and_then(|serial| self.attempts.get(serial));
        MachineView {
            machine,
            row: slot.row,
            name: slot.name.clone(),
            speed: slot.machine.speed(),
            host: slot.config().map_or(Some(slot.name.clone()), |config| config.host.clone()),
            labels: slot.machine.labels().words().map(str::to_owned).collect(),
            is_remote: matches!(slot.place, Place::Remote(..)),
            job: attempt.map(|open| open.record.job),
            held: self.why_idle(slot).map(str::to_owned),
        }
    }

    /// Why a slot is idle, if it is although jobs wait.
    fn why_idle(&self, slot: &Slot) -> Option<&'static str> {
        if slot.withheld.contains(&Withheld::Broken) {
            return Some("out of use, since jobs fail on it and not on others");
        } else if slot.attempt.is_some() || self.jobs.counts().queued == 0 {
            return None;
        }
        let closed = slot.withheld.first().map(|reason| match reason {
            Withheld::Bypassed => "a job that it does not suit goes first",
            _ => "its worker takes no jobs now",
        });
        self.why_none_start().or(closed).or_else(|| {
            Some(match self.cx.scheduler.why_idle(self.cx.now, slot.id) {
                Some(Hold::Reserve) => "it is kept for more urgent jobs",
                Some(Hold::TooSlow) => "the waiting jobs end sooner on faster machines",
                Some(Hold::NothingPlaced) => "no waiting job is placed on it",
                Some(Hold::Backfill) => "it is being gathered for a job that takes several slots",
                Some(Hold::Unsuitable) => "the waiting jobs need other labels, or more slots",
                _ => "the policy has given it nothing",
            })
        })
    }
}
