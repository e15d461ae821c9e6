//! Storing the output that workers send.

use std::io::Write;

use anyhow::{Context, Result};

use super::Dispatcher;
use crate::live::core::{Event, Launch, Place};
use crate::live::folder::append_to;
use crate::live::job::Stream;
use crate::live::remote::Chunk;

impl Dispatcher<'_> {
    /// After a power cut, a remote attempt that the journal has forgotten may have left output.
    pub(super) fn clear_output(&self, launch: &Launch) {
        if matches!(launch.place, Place::Remote(..)) && !launch.is_repeat {
            for stream in Stream::BOTH {
                drop(std::fs::remove_file(
                    self.output.join(stream.file(launch.job, launch.attempt)),
                ));
            }
        }
    }

    /// Adds to a remote attempt's output, if the bytes are the next ones. Returns its length.
    pub(super) fn store_output(&mut self, chunk: Chunk, bytes: &[u8]) -> Result<Option<u64>> {
        let Some(open) = self.core.attempt(chunk.serial) else { return Ok(None) };
        // A worker of version 0.1 knows of no limit.
        let length = chunk.offset.saturating_add(bytes.len() as u64);
        if let Some(limit) = self.config.defaults.output_limit.filter(|&limit| length > limit) {
            return self.tell(Event::OverLimit(chunk.serial, limit)).map(|()| None);
        }
        let path = self.output.join(chunk.stream.file(open.job, open.attempt));
        let stored = append_to(&path).and_then(|mut file| {
            if file.metadata()?.len() == chunk.offset {
                file.write_all(bytes)?;
            }
            Ok(file.metadata()?.len())
        });
        stored.map(Some).with_context(|| format!("cannot write {}", path.display()))
    }
}
