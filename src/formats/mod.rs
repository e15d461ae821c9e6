//! Readers and writers, a file for each format.

pub mod read;
pub mod write;
