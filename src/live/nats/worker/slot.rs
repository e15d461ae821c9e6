//! One slot of a worker, and the rule that no order starts twice.
//!
//! A dispatcher gives a slot its orders one at a time, with rising serials. So one number says
//! which orders a slot has had, however often and in whatever order they are delivered.

use tokio::sync::oneshot;

use crate::live::job::{Order, Report, Serial};
use crate::live::remote::RESEND_AFTER;

#[derive(Default)]
pub struct Slot {
    /// The largest serial that it has had.
    seen: Serial,
    /// An order that waits for the lease, or for the last job's processes to go.
    pending: Option<Order>,
    /// The attempt that the supervisor has, and where its report goes.
    pub running: Option<(Serial, oneshot::Sender<Report>)>,
    /// The last result that JetStream took, and when.
    stored: Option<(Report, f64)>,
}

impl Slot {
    pub fn seen(&self) -> Serial {
        self.seen
    }

    pub fn is_running(&self, serial: Serial) -> bool {
        self.running.as_ref().is_some_and(|(running, _)| *running == serial)
    }

    /// Takes an order, unless it has had this one or a later one.
    pub fn receive(&mut self, order: Order) {
        if order.serial > self.seen {
            self.seen = order.serial;
            self.pending = Some(order);
        }
    }

    /// The order to start now, if any. One below `first_serial` is void.
    pub fn take_order(&mut self, first_serial: Serial) -> Option<Order> {
        self.pending
            .take_if(|_| self.running.is_none())
            .filter(|order| order.serial >= first_serial)
    }

    /// Makes sure that an order never starts, and says whether this is what kept it from starting.
    pub fn forestall(&mut self, serial: Serial) -> bool {
        let is_new = serial > self.seen;
        self.seen = self.seen.max(serial);
        let dropped = self.pending.take_if(|order| order.serial <= serial);
        is_new || dropped.is_some_and(|order| order.serial == serial)
    }

    pub fn note_stored(&mut self, report: Report, now: f64) {
        if self.stored.as_ref().is_none_or(|(last, _)| last.serial <= report.serial) {
            self.stored = Some((report, now));
        }
    }

    /// The result to send again, if the dispatcher still lacks it long after it was stored.
    pub fn take_overdue(&mut self, serial: Serial, now: f64) -> Option<Report> {
        let is_overdue =
            |(last, at): &mut (Report, f64)| last.serial == serial && now - *at > RESEND_AFTER;
        self.stored.take_if(is_overdue).map(|(report, _)| report)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(serial: Serial) -> Order {
        Order { serial, ..Order::default() }
    }

    #[test]
    fn a_redelivered_order_never_starts_twice() {
        let mut slot = Slot::default();
        let mut started = Vec::new();
        for serial in [5, 5, 7, 5, 6, 7, 9] {
            slot.receive(order(serial));
            started.extend(slot.take_order(0).map(|order| order.serial));
        }
        assert_eq!(started, [5, 7, 9]);
    }

    #[test]
    fn an_order_from_before_the_worker_was_lost_is_void() {
        let mut slot = Slot::default();
        slot.receive(order(5));
        assert_eq!(slot.take_order(6), None);
        assert_eq!(slot.take_order(0), None);
    }

    #[test]
    fn a_stop_that_overtakes_its_order_is_reported_once_and_holds() {
        let mut slot = Slot::default();
        assert!(slot.forestall(5));
        assert!(!slot.forestall(5));
        slot.receive(order(5));
        assert_eq!(slot.take_order(0), None);
    }
}
