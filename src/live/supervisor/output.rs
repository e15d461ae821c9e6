//! Jobs' output files. A stream that a job leaves empty has none.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::live::folder::append_to;

/// Whether there is no room beside `path`. Free blocks do not tell: quotas and reserves hide them.
pub fn is_full(path: &Path) -> bool {
    let probe = path.with_extension("probe");
    let written = append_to(&probe).and_then(|mut file| file.write_all(&[0xa5; 1 << 16]));
    // The probe holds nothing of worth, so a failure to remove it harms nothing.
    drop(fs::remove_file(&probe));
    written.is_err_and(|error| {
        matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    })
}

/// Opens an output file to read, if there is one.
pub fn open_output(path: &Path) -> io::Result<Option<File>> {
    match File::open(path).map(Some) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened,
    }
}

/// Up to `max_bytes` of an output file, from `offset`. No file stays open, so that a worker with
/// many slots can wait for its dispatcher.
pub fn read_output(path: &Path, offset: u64, max_bytes: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if let Some(mut file) = open_output(path)? {
        file.seek(SeekFrom::Start(offset))?;
        file.take(max_bytes as u64).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
