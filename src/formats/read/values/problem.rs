//! Why a value cannot be read.

use crate::formats::read::cells::RowError;

/// Why a value cannot be read, as the rest of a sentence that begins with it.
#[derive(Debug, Clone, Copy)]
pub enum Problem {
    Invalid(&'static str),
    /// It has two readings. The flags that settle it come second.
    Ambiguous(&'static str, Option<&'static str>),
}

impl Problem {
    #[cold]
    pub fn at(self, column: usize) -> Box<RowError> {
        match self {
            Self::Invalid(problem) => RowError::in_cell(column, problem),
            Self::Ambiguous(problem, flags) => Box::new(RowError {
                advice: flags.map(|flags| format!("pass {flags}")),
                is_ambiguous: true,
                ..*RowError::in_cell(column, problem)
            }),
        }
    }
}
