//! Which machines a job gets: the one place that knows of hosts, labels and wide jobs.
//!
//! [`Machines`] holds the pool and what runs on it. A policy goes through its queue in its own
//! order, and asks for each job's [`Fit`]. A wide job that finds none gets a reservation, and the
//! jobs behind it may only [backfill](Reservations).

mod fit;
mod machines;
mod reservation;
mod run;
mod sites;

pub(super) use self::fit::Fit;
pub(super) use self::machines::{Group, Machines};
pub(super) use self::reservation::Reservations;
pub(super) use self::run::{Run, Task};
pub(super) use self::sites::{Site, Sites};
