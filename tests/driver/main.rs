//! The bookkeeping of a live driver, and its circuit breaker.

mod health;
mod queue;
mod simulation;
mod support;
