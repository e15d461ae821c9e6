//! `flowtime._native`: the library's public API, in the shape that the Python package needs.
//!
//! The package checks and documents its arguments, and `flowtime/_native.pyi` has these types.

mod arrow;
mod cells;
mod dispatcher;
mod errors;
mod frame;
mod generate;
mod keywords;
mod log;
mod machines;
mod options;
mod policy;
mod results;
mod study;
mod table;
mod work;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        dispatcher::{Dispatcher, Outcome, Request},
        frame::Frame,
        generate::{planted, random, trap},
        keywords::keywords,
        log::{Log, option_names, seconds},
        machines::{machines_of, widest},
        options::setting_names,
        policy::{Job, Machine, Running, Turn},
        results::{Answer, Bounds, ByPool, Capacity, Comparison, Run},
        study::{bound, capacity, capacity_by_pool, compare, compare_by_pool, simulate, verify},
        table::Table,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Run the command, and return its exit status. `launcher` starts the command anew.
    #[pyfunction]
    fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| flowtime::cli::main_as(launcher, arguments))
    }
}
