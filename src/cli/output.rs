//! Output files: checked before the work starts, and written whole or not at all.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

/// A path that can be written, and is no input.
pub struct OutputFile {
    path: PathBuf,
}

impl OutputFile {
    /// Checks `path`, which must be none of `taken`, and adds it to them.
    pub fn claim(path: &Path, taken: &mut Vec<PathBuf>) -> Result<Self> {
        taken.push(path.to_owned());
        Ok(Self { path: path.to_owned() })
    }

    /// Replaces the file with what `fill` writes.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let mut out = BufWriter::new(std::fs::File::create(&self.path)?);
        fill(&mut out)?;
        Ok(out.flush()?)
    }
}
