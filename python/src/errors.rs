//! The library's errors as Python's exceptions, whose messages name keywords in place of flags.

use std::fmt::Display;
use std::io;

use flowtime::formats::ReadError;
use flowtime::policy;
use flowtime::study::StudyError;
use pyo3::{PyErr, import_exception};

use crate::keywords::keywords;

import_exception!(flowtime._errors, InputError);
import_exception!(flowtime._errors, PolicyError);

pub fn input(problem: impl Display) -> PyErr {
    InputError::new_err(keywords(&problem.to_string()))
}

/// An option's bad value, in the command's words.
pub fn invalid(flag: &str, value: &str, problem: impl Display) -> PyErr {
    input(format_args!("invalid value {value:?} for --{flag}: {problem}"))
}

/// A file that cannot be opened gives the `OSError` that `open` would.
pub fn of_reading(error: ReadError) -> PyErr {
    match error.io_kind() {
        Some(kind) => io::Error::new(kind, keywords(&error.to_string())).into(),
        None => input(error),
    }
}

pub fn of_study(error: StudyError) -> PyErr {
    match error {
        StudyError::Policy { .. } => PolicyError::new_err(error.to_string()),
        _ => input(error),
    }
}

pub fn of_policy(error: policy::PolicyError) -> PyErr {
    match error {
        policy::PolicyError::Setting { setting, problem } => {
            input(format_args!("`{setting}` {problem}"))
        }
        policy::PolicyError::UnknownPolicy(_) => input(error),
        _ if error.job().is_some() => PolicyError::new_err(format!("a job {error}")),
        _ => PolicyError::new_err(error.to_string()),
    }
}
