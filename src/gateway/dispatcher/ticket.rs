//! A request's place in the queue, and then its slot. To drop it is to give that up.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Context, Poll};

use hyper::StatusCode;

use super::{Dispatcher, Entry, Order};
use crate::driver::{Outcome, State};
use crate::gateway::backend::Backend;
use crate::gateway::class::Class;
use crate::gateway::record::{COMPLETED, Record};
use crate::gateway::refusal::{Cause, Refusal};
use crate::model::{Job, JobId, Kind};

/// How a request ended.
pub enum End {
    ClientLeft,
    /// The backend's answer came whole.
    Answered,
    Refused(Cause),
    /// The connection to the backend broke, for this reason.
    Broken(String),
}

pub struct Ticket {
    dispatcher: Rc<RefCell<Dispatcher>>,
    id: JobId,
    job: Job,
    entry: Rc<Entry>,
    run: Option<(Rc<Backend>, f64)>,
    /// The status of the backend's answer, once that has begun.
    pub status: Option<StatusCode>,
    pub end: End,
}

impl Ticket {
    /// Joins the queue.
    pub fn take(shared: &Rc<RefCell<Dispatcher>>, class: Class) -> Result<Self, Refusal> {
        let mut dispatcher = shared.borrow_mut();
        let route = dispatcher.routes.get(class.model.as_deref());
        if route.backends.is_empty() {
            return Err(dispatcher.unknown_model());
        }
        let now = dispatcher.now();
        let job = Job::of_unknown_size(now, class.weight)
            .and_then(|job| class.deadline.map_or(Ok(job), |deadline| job.with_deadline(deadline)))
            .map_err(|error| Cause::BadRequest.because(error.to_string()))?;
        let job =
            job.with_kind(Kind::named(&class.kind)).with_needs(route.needs).without_restarts();
        let entry = Rc::new(Entry { class, order: Cell::default(), waker: Cell::default() });
        let id = (dispatcher.driver.submit(now, job, Rc::clone(&entry)))
            .map_err(|error| Cause::NoBackend.because(error.to_string()))?;
        dispatcher.decide(now);
        let dispatcher = Rc::clone(shared);
        Ok(Self { dispatcher, id, job, entry, run: None, status: None, end: End::ClientLeft })
    }

    /// Waits for a slot.
    pub async fn turn(&mut self) -> Result<Rc<Backend>, Refusal> {
        match poll_fn(|context| self.poll_order(context)).await {
            Order::Start(backend, start) => {
                self.run = Some((Rc::clone(&backend), start));
                Ok(backend)
            }
            Order::Refuse(refusal) => Err(self.refuse(refusal)),
        }
    }

    /// While it has a slot: ready if the policy cuts it off.
    pub fn poll_cut_off(&self, context: &mut Context<'_>) -> Poll<Refusal> {
        match self.poll_order(context) {
            Poll::Ready(Order::Refuse(refusal)) => Poll::Ready(refusal),
            _ => Poll::Pending,
        }
    }

    fn poll_order(&self, context: &mut Context<'_>) -> Poll<Order> {
        if let Some(order) = self.entry.order.take() {
            return Poll::Ready(order);
        }
        let kept = self.entry.waker.take().filter(|waker| waker.will_wake(context.waker()));
        self.entry.waker.set(kept.or_else(|| Some(context.waker().clone())));
        Poll::Pending
    }

    pub fn refuse(&mut self, refusal: Refusal) -> Refusal {
        self.end = End::Refused(refusal.cause);
        refusal
    }

    /// The backend did not take the request, which waits for another.
    pub fn requeue(&mut self, why: &str) {
        let Some((backend, _)) = self.run.take() else { return };
        let mut dispatcher = self.dispatcher.borrow_mut();
        let now = dispatcher.now();
        dispatcher.mark_down(now, &backend, why);
        if dispatcher.driver.requeue(now, self.id, Outcome::Refused) {
            dispatcher.redirect(now, self.id);
        }
        dispatcher.decide(now);
    }

    /// What the driver is told, and the word for the log.
    fn outcome(&self) -> (Outcome, &'static str) {
        match (&self.end, self.status.map_or(0, |status| status.as_u16())) {
            (End::Answered, 429 | 500..) => (Outcome::Failed, "backend_error"),
            (End::Answered, 400..) => (Outcome::Invalid, "client_error"),
            (End::Answered, _) => (Outcome::Completed, COMPLETED),
            (End::ClientLeft, _) => (Outcome::Cancelled, "client_left"),
            (End::Refused(cause @ Cause::BackendTimeout), _) => (Outcome::Failed, cause.code()),
            (End::Refused(cause), _) => (Outcome::Cancelled, cause.code()),
            (End::Broken(_), _) => (Outcome::Failed, Cause::BackendFailed.code()),
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let dispatcher = &mut *self.dispatcher.borrow_mut();
        let (now, (outcome, word)) = (dispatcher.now(), self.outcome());
        let run = self.run.as_ref().map(|(backend, start)| (&**backend, *start));
        let driver = &mut dispatcher.driver;
        // Before any has completed, an estimate is only a guess.
        let is_measured = dispatcher.is_watched && driver.stats().completed > 0;
        if let Some((backend, start)) = run.filter(|_| is_measured && outcome == Outcome::Completed)
        {
            backend.measure(driver.scheduler().estimate(&self.job), now - start);
        }
        if driver.end(now, self.id, outcome).is_none() {
            driver.cancel(now, self.id);
        }
        // A server that is dying may still accept a connection, so it is checked first.
        if let (End::Broken(why), Some((backend, _))) = (&self.end, run)
            && driver.state(backend.id) == State::Up
        {
            dispatcher.mark_down(now, backend, why);
        }
        dispatcher.decide(now);
        let status = self.status.or(match self.end {
            End::Refused(cause) => Some(cause.status()),
            End::Broken(_) => Some(Cause::BackendFailed.status()),
            End::ClientLeft | End::Answered => None,
        });
        let (class, release) = (&self.entry.class, self.job.release());
        dispatcher.record(&Record { class, release, run, end: now, status, outcome: word });
    }
}
