//! The [`Driver`] on the real clock: requests are its jobs, and servers its backends.

mod pool;
mod status;
mod ticket;

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;
use std::task::Waker;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::Notify;

pub use self::ticket::{End, Ticket};
use super::access_log::AccessLog;
use super::backend::Backend;
use super::class::Class;
use super::counters::Counters;
use super::record::Record;
use super::refusal::{Cause, Refusal};
use super::routes::Routes;
use crate::driver::{Action, Driver, Health};
use crate::model::{JobId, Reason};
use crate::policy::{PolicyError, PolicyKind, Scheduler, Settings};

/// What the dispatcher tells a request's task.
enum Order {
    Start(Rc<Backend>, f64),
    Refuse(Refusal),
}

/// A request in the driver.
struct Entry {
    class: Class,
    order: Cell<Option<Order>>,
    waker: Cell<Option<Waker>>,
}

impl Entry {
    fn tell(&self, order: Order) {
        self.order.set(Some(order));
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }
}

pub struct Dispatcher {
    driver: Driver<Rc<Entry>>,
    policy: PolicyKind,
    began: Instant,
    /// Those that are being drained too.
    backends: Vec<Rc<Backend>>,
    routes: Routes,
    max_queue: usize,
    /// The wait of the requests that started lately.
    usual_wait: f64,
    /// When the timer next goes off, and how to make it do so sooner.
    alarm: f64,
    rearm: Rc<Notify>,
    /// Why the policy cannot go on.
    pub fault: Option<PolicyError>,
    pub log: Option<AccessLog>,
    /// Whether anyone can ask for the counters and the measured speeds.
    pub is_watched: bool,
    counters: Counters,
}

impl Dispatcher {
    pub fn new(settings: &Settings, max_queue: usize, log: Option<&Path>) -> Result<Self> {
        let health = Health::default().with_own_checks();
        let mut driver = Driver::new(Scheduler::new(settings)?).with_health(Some(health));
        driver.set_max_queue(Some(max_queue));
        Ok(Self {
            driver,
            policy: settings.kind,
            log: log.map(AccessLog::open).transpose()?,
            began: Instant::now(),
            backends: Vec::new(),
            routes: Routes::default(),
            max_queue,
            usual_wait: 0.0,
            alarm: f64::INFINITY,
            rearm: Rc::default(),
            fault: None,
            is_watched: false,
            counters: Counters::default(),
        })
    }

    /// Whether no request waits or holds a slot.
    pub fn is_idle(&self) -> bool {
        let stats = self.driver.stats();
        stats.waiting + stats.running == 0
    }

    /// Decides whenever the driver asks to be woken.
    pub async fn keep_time(this: Rc<RefCell<Self>>) {
        let rearm = Rc::clone(&this.borrow().rearm);
        loop {
            let pause = (this.borrow().alarm - this.borrow().now()).clamp(0.0, 3600.0);
            let sleep = tokio::time::timeout(Duration::from_secs_f64(pause), rearm.notified());
            if sleep.await.is_err() {
                let mut this = this.borrow_mut();
                this.alarm = f64::INFINITY;
                let now = this.now();
                this.decide(now);
            }
        }
    }

    fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    fn decide(&mut self, now: f64) {
        let actions = self.driver.decide(now).unwrap_or_else(|fault| {
            let refusal = Cause::NoBackend.because("the gateway's policy has failed");
            let waiting = self.driver.cancel_all(now);
            waiting.iter().for_each(|entry| entry.tell(Order::Refuse(refusal.clone())));
            self.fault.get_or_insert(fault);
            self.driver.take_actions()
        });
        actions.into_iter().for_each(|action| self.carry_out(now, action));
        if let Some(wake) = self.driver.next_wake().filter(|&wake| wake < self.alarm) {
            self.alarm = wake;
            self.rearm.notify_one();
        }
    }

    fn carry_out(&mut self, now: f64, action: Action<Rc<Entry>>) {
        match action {
            Action::Start { job, backend } => {
                let wait = self.driver.job(job).map_or(0.0, |job| now - job.release());
                self.usual_wait += (wait - self.usual_wait) / 16.0;
                self.tell(job, Order::Start(Rc::clone(self.backend(backend)), now));
            }
            Action::Reject { payload, reason, .. } => payload.tell(self.rejection(reason)),
            Action::CutOff { job, reason } => self.tell(job, self.rejection(reason)),
            Action::Overflow { payload, .. } => {
                let message = format!("the queue is full: at most {} may wait", self.max_queue);
                let refusal = Cause::QueueFull.because(message).retry_after(self.usual_wait);
                payload.tell(Order::Refuse(refusal));
            }
            Action::Health { backend, state } => self.on_health(now, backend, state),
            Action::Drained { backend } => self.on_drained(backend),
            Action::Preempt { .. } => unreachable!("no request may be restarted"),
        }
    }

    fn rejection(&self, reason: Reason) -> Order {
        let message = format!("the servers are overloaded, and this was shed ({})", reason.name());
        Order::Refuse(Cause::Rejected.because(message).retry_after(self.usual_wait))
    }

    fn tell(&self, job: JobId, order: Order) {
        if let Some(entry) = self.driver.payload(job) {
            entry.tell(order);
        }
    }

    /// Takes a waiting request out of the queue.
    fn turn_away(&mut self, now: f64, job: JobId, refusal: Refusal) {
        if let Some(entry) = self.driver.cancel(now, job) {
            entry.tell(Order::Refuse(refusal));
        }
    }

    fn record(&mut self, record: &Record<'_>) {
        if self.is_watched {
            self.counters.count(record);
        }
        if let Some(log) = &mut self.log {
            log.write(record);
        }
    }
}
