//! A worker, which keeps its side of the protocol in [`remote`](crate::live::remote).

use super::checker::Unit;
use super::processes::Outside;
use super::scenario::{LABEL, WIDEST};
use super::timeline::{CALM, Happening, Input, Timeline, ToWorker};
use crate::live::core::Launch;
use crate::live::job::{Ending, Report, Serial};
use crate::live::remote::{Heartbeat, HeartbeatReply, OpenAttempt, REVISION};

const BEAT_INTERVAL: f64 = 1.0;

#[derive(Default, Clone)]
struct Slot {
    pending: Option<Launch>,
    running: Option<Serial>,
    last_result: Option<Report>,
}

pub struct Worker {
    heartbeat: Heartbeat,
    slots: Vec<Slot>,
    first_serial: Serial,
    lease_end: f64,
    cut_off_until: f64,
}

impl Worker {
    /// One that starts in the calm can serve any job, and meets no trouble.
    pub fn start(session: String, timeline: &mut Timeline) -> Self {
        let is_ample = timeline.now >= CALM;
        let count = if is_ample { WIDEST } else { 1 + timeline.below(WIDEST) };
        let revision = if is_ample { REVISION } else { timeline.pick(&[0, 1, REVISION, REVISION]) };
        let has_label = revision == REVISION && (is_ample || timeline.chance(0.5));
        let heartbeat = Heartbeat {
            name: if is_ample { "ample" } else { timeline.pick(&["x", "y", "broken"]) }.to_owned(),
            speed: timeline.pick(&[1.0, 2.0]),
            seen: vec![0; count],
            draining: false,
            labels: Vec::from_iter(has_label.then(|| LABEL.to_owned())),
            revision,
            session: session.clone(),
        };
        for trouble in [ToWorker::Drain, ToWorker::CutOff, ToWorker::Die] {
            if timeline.fault(0.35) {
                timeline.within(CALM - timeline.now, Happening::Worker(session.clone(), trouble));
            }
        }
        timeline.within(0.0, Happening::Worker(session, ToWorker::Beat));
        Self {
            heartbeat,
            slots: vec![Slot::default(); count],
            first_serial: 0,
            lease_end: 0.0,
            cut_off_until: 0.0,
        }
    }

    /// Says whether it lives on.
    pub fn handle(&mut self, message: ToWorker, outside: &mut Outside) -> bool {
        let (now, session) = (outside.timeline.now, self.heartbeat.session.clone());
        match message {
            ToWorker::Order(_) | ToWorker::Stop(_) | ToWorker::Reply(..)
                if now < self.cut_off_until => {}
            ToWorker::Order(launch) => {
                let (_, slot) = launch.place.remote().expect("a worker gets only its own orders");
                let slot = slot as usize;
                if launch.serial > self.heartbeat.seen[slot] {
                    self.heartbeat.seen[slot] = launch.serial;
                    self.slots[slot].pending = Some(launch);
                }
            }
            ToWorker::Stop(attempt) => self.stop(attempt, outside),
            ToWorker::Reply(HeartbeatReply::Member { lease, first_serial, open }, sent) => {
                (self.first_serial, self.lease_end) =
                    (self.first_serial.max(first_serial), self.lease_end.max(sent + lease));
                outside
                    .timeline
                    .at(self.lease_end, Happening::Worker(session, ToWorker::LeaseCheck));
                for attempt in open {
                    let result = self.slots[attempt.slot as usize].last_result.clone();
                    match result.filter(|report| report.serial == attempt.serial) {
                        Some(report) => self.send(Input::Ended(report, None), outside),
                        None if attempt.stop => self.stop(attempt, outside),
                        None => {}
                    }
                }
            }
            ToWorker::Reply(..) | ToWorker::Die => {
                outside.kill_all(Some(&session));
                return false;
            }
            ToWorker::Beat => {
                self.send(Input::Heartbeat(self.heartbeat.clone(), now), outside);
                outside
                    .timeline
                    .at(now + BEAT_INTERVAL, Happening::Worker(session, ToWorker::Beat));
            }
            ToWorker::LeaseCheck if self.lease_end <= now => {
                outside.kill_all(Some(&session)).into_iter().for_each(|it| self.ended(it, outside));
            }
            ToWorker::LeaseCheck => {}
            ToWorker::Drain => self.heartbeat.draining = true,
            ToWorker::CutOff => self.cut_off_until = now + outside.timeline.up_to(10.0),
        }
        self.launch(outside);
        true
    }

    fn send(&self, input: Input, outside: &mut Outside) {
        if outside.timeline.now >= self.cut_off_until {
            outside.timeline.send(Happening::Dispatcher(input));
        }
    }

    fn launch(&mut self, outside: &mut Outside) {
        let Heartbeat { session, name, speed, labels, revision, .. } = &self.heartbeat;
        for slot in &mut self.slots {
            let may_start = slot.running.is_none() && outside.timeline.now < self.lease_end;
            let order = slot.pending.take_if(|_| may_start);
            let Some(launch) = order.filter(|launch| launch.serial >= self.first_serial) else {
                continue;
            };
            let unit = |index: &u32| Unit {
                host: session.clone(),
                name: format!("{name} {index}"),
                has_label: !labels.is_empty(),
                revision: *revision,
            };
            slot.running = Some(launch.serial);
            outside.spawn(&launch, Some(session), *speed, launch.slots.iter().map(unit).collect());
        }
    }

    fn stop(&mut self, OpenAttempt { serial, slot, .. }: OpenAttempt, outside: &mut Outside) {
        let (seen, slot) =
            (&mut self.heartbeat.seen[slot as usize], &mut self.slots[slot as usize]);
        if slot.running == Some(serial) {
            return outside.stop(serial);
        }
        let dropped = slot.pending.take_if(|launch| launch.serial <= serial);
        if serial > *seen || dropped.is_some_and(|launch| launch.serial == serial) {
            *seen = serial;
            let report =
                slot.last_result.insert(Report::untimed(serial, Ending::Interrupted)).clone();
            self.send(Input::Ended(report, None), outside);
        }
    }

    pub fn ended(&mut self, report: Report, outside: &mut Outside) {
        let slot = self.slots.iter_mut().find(|slot| slot.running == Some(report.serial));
        let slot = slot.expect("it started the process");
        slot.running = None;
        if slot.last_result.as_ref().is_none_or(|last| last.serial < report.serial) {
            slot.last_result = Some(report.clone());
        }
        self.send(Input::Ended(report, None), outside);
        self.launch(outside);
    }
}
