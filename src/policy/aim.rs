//! What `adaptive` tries to keep small.

use std::fmt;
use std::str::FromStr;

use crate::model::ModelError;

/// What `adaptive` tries to keep small. Jobs with only weights always get [`Aim::Worst`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Aim {
    /// The number of missed deadlines, the tight ones most, while no late job starves.
    Deadlines,
    /// The worst weighted flow time, which with deadlines is the worst overrun.
    Worst,
}

impl Aim {
    /// The aim's stable name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deadlines => "deadlines",
            Self::Worst => "worst",
        }
    }
}

impl FromStr for Aim {
    type Err = ModelError;

    fn from_str(name: &str) -> Result<Self, ModelError> {
        let known = [Self::Deadlines, Self::Worst].into_iter().find(|aim| aim.name() == name);
        known.ok_or_else(|| ModelError::Syntax("write deadlines or worst".to_owned()))
    }
}

impl fmt::Display for Aim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
