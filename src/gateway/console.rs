//! What the gateway tells its operator.

use std::fmt::Display;
use std::io::{self, Write};

use crate::wording::printable;

/// A closed standard error is no reason to stop serving.
pub fn say(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}
