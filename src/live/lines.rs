//! Messages between processes on one host: a JSON value on each line.

use std::io::{self, BufRead, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Writes one message, in one system call where it fits.
pub fn write(mut out: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    out.write_all(&line)
}

/// Reads one message. `None` means that the other side has gone, perhaps in mid-line.
pub fn read<T: DeserializeOwned>(mut input: impl BufRead) -> io::Result<Option<T>> {
    let mut line = Vec::new();
    input.read_until(b'\n', &mut line)?;
    if line.ends_with(b"\n") { Ok(Some(serde_json::from_slice(&line)?)) } else { Ok(None) }
}

/// Takes the messages that have come whole out of a buffer.
pub fn take_whole<T: DeserializeOwned>(buffer: &mut Vec<u8>) -> serde_json::Result<Vec<T>> {
    let whole = memchr::memrchr(b'\n', buffer).map_or(0, |last| last + 1);
    let messages = serde_json::Deserializer::from_slice(&buffer[..whole]).into_iter().collect();
    buffer.drain(..whole);
    messages
}
