//! What became of a request that asked for a slot.

use hyper::StatusCode;

use super::backend::Backend;
use super::class::Class;

pub const COMPLETED: &str = "completed";

/// Times are seconds since the gateway began.
pub struct Record<'a> {
    pub class: &'a Class,
    pub release: f64,
    /// Where and when it started, if it did.
    pub run: Option<(&'a Backend, f64)>,
    pub end: f64,
    /// What the client was told, if anything.
    pub status: Option<StatusCode>,
    pub outcome: &'static str,
}
