//! The loop that plays a seed, and the dispatcher's shell within it.

use std::collections::{BTreeMap, BTreeSet};

use super::checker::{Checker, Unit};
use super::processes::Outside;
use super::scenario::{self, LABEL};
use super::timeline::{CALM, Happening, Input, Timeline, ToWorker, Wish};
use super::worker::Worker;
use crate::live::core::{Config, Core, Effect, Event, Notice, Place};
use crate::live::job::{Number, Report, State};
use crate::live::remote::REVISION;

/// A run that takes more steps than this is stuck.
const MAX_STEPS: usize = 100_000;

pub struct World {
    outside: Outside,
    config: Config,
    core: Option<Core>,
    /// How many dispatchers have ended.
    life: u32,
    crash_rate: f64,
    /// The turn's effects, which wait for its commit.
    effects: Vec<Effect>,
    /// The reports that the supervisor would leave for the next dispatcher.
    reports: Vec<Report>,
    workers: BTreeMap<String, Worker>,
    sessions: u32,
}

impl World {
    pub fn new(seed: u64, is_verbose: bool) -> Self {
        let mut timeline = Timeline::new(seed);
        let config = scenario::config(&mut timeline, is_verbose);
        scenario::plan(&mut timeline, &config);
        let crash_rate = timeline.pick(&[0.0, 0.01, 0.05]);
        let mut outside = Outside::new(timeline, Checker::new(&config));
        outside.store.slots = scenario::slots(&mut outside.timeline);
        let (core, life, effects, reports, workers, sessions) = Default::default();
        Self { outside, config, core, life, crash_rate, effects, reports, workers, sessions }
    }

    /// Gives the kinds of things that happened.
    pub fn run(mut self) -> BTreeSet<String> {
        for _ in 0..MAX_STEPS {
            let Outside { timeline, store, .. } = &mut self.outside;
            let is_over =
                timeline.now > CALM && store.jobs.values().all(|it| it.progress.ended.is_some());
            let timer = self.core.as_ref().and_then(Core::next_wake);
            let Some(happening) = timeline.advance(timer).filter(|_| !is_over) else { break };
            if self.config.is_verbose {
                println!("{:.3} {happening:?}", timeline.now);
            }
            self.play(happening);
        }
        self.outside.checker.close(&self.outside.store)
    }

    fn play(&mut self, happening: Happening) {
        let outside = &mut self.outside;
        match happening {
            Happening::Dispatcher(Input::Ended(_, Some(life))) if life != self.life => {}
            Happening::Dispatcher(input) if self.core.is_some() => self.turn(Some(input)),
            Happening::Dispatcher(Input::User(wish)) if outside.timeline.now >= CALM => {
                outside.timeline.within(1.0, Happening::Dispatcher(Input::User(wish)));
            }
            Happening::Dispatcher(_) => {}
            Happening::Worker(session, message) => {
                if self.workers.get_mut(&session).is_some_and(|it| !it.handle(message, outside)) {
                    self.workers.remove(&session);
                }
            }
            Happening::Exit(serial) => match outside.end(serial, None) {
                Some((Some(session), report)) => {
                    self.workers
                        .get_mut(&session)
                        .expect("its jobs die with it")
                        .ended(report, outside);
                }
                Some((None, report)) => {
                    self.reports.extend(report.ending.verdict().map(|_| report.clone()));
                    outside
                        .timeline
                        .within(0.02, Happening::Dispatcher(Input::Ended(report, Some(self.life))));
                }
                None => {}
            },
            Happening::StartWorker => {
                self.sessions += 1;
                let session = format!("session-{}", self.sessions);
                self.workers.insert(session.clone(), Worker::start(session, &mut outside.timeline));
            }
            Happening::Restart => self.turn(None),
            Happening::Calm => {
                let ample = if self.config.has_workers {
                    Happening::StartWorker
                } else {
                    Happening::Dispatcher(Input::User(Wish::Slots))
                };
                outside.timeline.within(0.0, ample);
                outside
                    .timeline
                    .within(0.0, Happening::Dispatcher(Input::User(Wish::Pause(false))));
            }
        }
    }

    /// One turn, which without an input is a new dispatcher's first.
    fn turn(&mut self, input: Option<Input>) {
        let (now, mut answer) = (self.outside.timeline.now, None);
        let uncommitted =
            self.outside.timeline.fault(self.crash_rate).then(|| self.outside.store.clone());
        if input.is_none() {
            self.recover();
        }
        self.tell(Event::Woke { is_cut_off: false });
        match input {
            Some(Input::Ended(report, _)) => self.tell(Event::Ended(report)),
            Some(Input::Heartbeat(heartbeat, sent)) => {
                let reply = ToWorker::Reply(self.core().hear(&heartbeat).unwrap(), sent);
                answer = Some(Happening::Worker(heartbeat.session, reply));
            }
            Some(Input::User(wish)) => self.grant(wish),
            Some(Input::Timer) | None => {}
        }
        self.core().expire(now).unwrap();
        self.core().decide(now).unwrap();
        self.empty_outbox();
        if let Some(before) = uncommitted {
            self.outside.store = before;
            return self.die("a crash before a commit");
        }
        self.outside.checker.committed(&self.outside.store);
        for effect in std::mem::take(&mut self.effects) {
            if self.outside.timeline.fault(self.crash_rate) {
                return self.die("a crash between a commit and its effects");
            }
            self.act(effect);
        }
        answer.into_iter().for_each(|answer| self.outside.timeline.send(answer));
        if self.core().is_done() {
            self.die("a drained run");
        }
    }

    fn core(&mut self) -> &mut Core {
        self.core.as_mut().expect("only a dispatcher takes a turn")
    }

    fn recover(&mut self) {
        let Outside { timeline, store, .. } = &mut self.outside;
        // The supervisor may have been killed too.
        self.reports.retain(|_| !timeline.fault(0.2));
        let config = Config { lease: timeline.pick(&[3.0, 6.0]), ..self.config.clone() };
        let saved = store.saved(self.reports.clone());
        self.core = Some(Core::new(timeline.now, config, store.slots.clone(), saved).unwrap());
        self.empty_outbox();
        for job in self.outside.store.in_state(|state| state == State::Waiting) {
            self.tell(self.outside.store.waiting(job));
        }
    }

    fn die(&mut self, how: &str) {
        self.outside.checker.saw(how);
        (self.core, self.life, self.effects) = (None, self.life + 1, Vec::new());
        self.outside.kill_all(None);
        let most = self.outside.timeline.pick(&[0.1, 0.1, 8.0]);
        self.outside.timeline.within(most, Happening::Restart);
    }

    fn grant(&mut self, wish: Wish) {
        let Outside { timeline, store, .. } = &mut self.outside;
        let unfinished = store.in_state(|state| !state.is_final());
        let job = (!unfinished.is_empty()).then(|| timeline.pick(&unfinished));
        let event = match (wish, job) {
            (Wish::Submit, _) => {
                let job = store.jobs.len() as Number + 1;
                store.jobs.insert(job, scenario::job(timeline, &self.config, store.jobs.len()));
                store.waiting(job)
            }
            (Wish::Cancel, Some(job)) => {
                let progress = &mut store.row(job).progress;
                progress.state = State::Cancelled;
                progress.ended = progress.attempt.is_none().then_some(timeline.now);
                Event::Cancelled(vec![job])
            }
            (Wish::Update, Some(job)) if store.row(job).progress.state == State::Waiting => {
                let options = &mut store.row(job).options;
                (options.weight, options.deadline) = (Some(options.weight() * 2.0), None);
                store.waiting(job)
            }
            (Wish::Cancel | Wish::Update, _) => return,
            (Wish::Pause(is_paused), _) => {
                store.is_paused = is_paused;
                Event::Paused(is_paused)
            }
            (Wish::Slots, _) => {
                store.slots = if timeline.now < CALM {
                    scenario::slots(timeline)
                } else {
                    scenario::ample_slots()
                };
                Event::Slots(store.slots.clone())
            }
            (Wish::Interrupt, _) => Event::Interrupt,
        };
        self.tell(event);
    }

    fn tell(&mut self, event: Event) {
        let now = self.outside.timeline.now;
        self.core().handle(now, event).unwrap();
        self.empty_outbox();
    }

    fn empty_outbox(&mut self) {
        let outbox = self.core().take_outbox();
        outbox.writes.into_iter().for_each(|write| self.outside.store.apply(write));
        self.effects.extend(outbox.effects);
        for notice in outbox.notices.iter().filter(|_| self.config.is_verbose) {
            if let Notice::Note(text) = notice {
                println!("    {text}");
            }
        }
    }

    fn act(&mut self, effect: Effect) {
        let outside = &mut self.outside;
        match effect {
            Effect::Start(launch) => match &launch.place {
                Place::Local(slot) => {
                    let unit = |name: &str| Unit {
                        host: name.split('/').next().unwrap_or_default().to_owned(),
                        name: name.to_owned(),
                        has_label: name.ends_with(LABEL),
                        revision: REVISION,
                    };
                    outside.spawn(
                        &launch,
                        None,
                        slot.speed,
                        slot.env[0].1.split(',').map(unit).collect(),
                    );
                }
                Place::Remote(to, _) => {
                    outside
                        .timeline
                        .send(Happening::Worker(to.clone(), ToWorker::Order(launch.clone())));
                }
            },
            Effect::StopLocal(serial) => outside.stop(serial),
            Effect::StopRemote(to, attempt) => {
                outside.timeline.send(Happening::Worker(to, ToWorker::Stop(attempt)))
            }
            Effect::Shutdown => {}
        }
    }
}
