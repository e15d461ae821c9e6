//! Writers, a file for each format.

pub mod rows;
pub mod schedule;
