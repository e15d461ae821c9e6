//! Following an attempt's output files, until the dispatcher has all that they hold.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::timeout;

use super::upload::Uploader;
use crate::live::job::{Ending, Order, Report, Stream};
use crate::live::remote::Chunk;

/// How often a running job's new output is sent.
const INTERVAL: Duration = Duration::from_millis(500);

/// An output file on its way to the dispatcher.
pub struct Spooled {
    path: PathBuf,
    /// Where to go on from, unless the dispatcher wants no more.
    next: Option<Chunk>,
    has_bytes: bool,
}

impl Spooled {
    pub fn both(order: &Order, spool: &Path) -> [Self; 2] {
        Stream::BOTH.map(|stream| Self {
            path: spool.join(stream.file(order.job, order.attempt)),
            next: Some(Chunk { serial: order.serial, stream, offset: 0 }),
            has_bytes: false,
        })
    }

    /// Sends what the file holds now.
    async fn catch_up(&mut self, uploader: &Uploader) -> io::Result<()> {
        let length = match std::fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound && !self.has_bytes => 0,
            file => file?.len(),
        };
        self.has_bytes |= length > 0;
        if let Some(start) = self.next.filter(|next| next.offset < length) {
            let stored = uploader.send(self.path.clone(), start, length).await?;
            self.next = stored.map(|offset| Chunk { offset, ..start });
        }
        Ok(())
    }
}

/// Sends an attempt's output as it grows. Once it has `ended` and the dispatcher has all of the
/// output, returns its report.
pub async fn follow(
    mut files: [Spooled; 2],
    uploader: Uploader,
    mut ended: oneshot::Receiver<Report>,
) -> Option<Report> {
    let mut report = None;
    while report.is_none() {
        report = timeout(INTERVAL, &mut ended).await.ok().transpose().ok()?;
        let [stdout, stderr] = &mut files;
        let (first, second) = tokio::join!(stdout.catch_up(&uploader), stderr.catch_up(&uploader));
        if let (Err(error), Some(report)) = (first.and(second), &mut report) {
            report.ending = Ending::Fault(format!("cannot read a job's output: {error}"));
        }
    }
    // If this fails, the supervisor still removes the whole folder in the end.
    let sent = files.iter().filter(|file| file.has_bytes);
    sent.for_each(|file| drop(std::fs::remove_file(&file.path)));
    report
}
