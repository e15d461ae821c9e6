//! Writers.

pub mod schedule;
