//! Copying a job's output from pipes to its files.
//!
//! A job is not given the files themselves. It could then erase them, as `> /dev/stderr` does on
//! Linux, and nothing could limit their size.

use std::fs::{self, File};
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::fcntl::{FcntlArg, OFlag, fcntl};

use crate::live::folder::append_to;
use crate::live::job::{Ending, Order, Stream};

/// No pipe holds more than this, so a writer that goes on cannot prolong the emptying of one.
const MAX_PIPE_BYTES: usize = 1 << 20;

pub struct Capture {
    channels: [Channel; 2],
    /// The job's ends of the pipes. They are held until its shell has ended, so that its exit wakes
    /// the supervisor once and not thrice.
    pub writers: Option<[PipeWriter; 2]>,
    limit: u64,
    stored: u64,
    /// Why output is being thrown away, if it is.
    pub trouble: Option<Ending>,
}

struct Channel {
    /// Until its last writer has closed it.
    pipe: Option<PipeReader>,
    path: PathBuf,
    /// From the first byte on.
    file: Option<File>,
}

impl Capture {
    /// A capture into `folder`, and the job's standard output and standard error.
    pub fn open(folder: &Path, order: &Order) -> io::Result<(Self, [PipeWriter; 2])> {
        let open = |stream: Stream| {
            let path = folder.join(stream.file(order.job, order.attempt));
            // After a power cut, an attempt that the journal has forgotten may have left output.
            drop(fs::remove_file(&path));
            let (pipe, writer) = io::pipe()?;
            fcntl(&pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
            io::Result::Ok((Channel { pipe: Some(pipe), path, file: None }, writer))
        };
        let ((out, stdout), (err, stderr)) = (open(Stream::Stdout)?, open(Stream::Stderr)?);
        let limit = order.options.output_limit.unwrap_or(u64::MAX);
        Ok((
            Self { channels: [out, err], writers: None, limit, stored: 0, trouble: None },
            [stdout, stderr],
        ))
    }

    /// The pipes that may yet bring output, each with its number for [`copy`](Self::copy).
    pub fn pipes(&self) -> impl Iterator<Item = (usize, BorrowedFd<'_>)> {
        let channels = self.channels.iter().enumerate();
        channels.filter_map(|(number, channel)| Some((number, channel.pipe.as_ref()?.as_fd())))
    }

    pub fn path(&self) -> &Path {
        &self.channels[0].path
    }

    /// Copies one bufferful from a pipe, and says how many bytes that was.
    pub fn copy(&mut self, number: usize, buffer: &mut [u8]) -> usize {
        let channel = &mut self.channels[number];
        let length = match channel.pipe.as_mut().map(|pipe| pipe.read(buffer)) {
            Some(Ok(length @ 1..)) => length,
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => return 0,
            _ => {
                (channel.pipe, channel.file) = (None, None);
                return 0;
            }
        };
        if self.trouble.is_none() {
            let kept = (length as u64).min(self.limit - self.stored);
            self.stored += kept;
            self.trouble = match channel.store(&buffer[..kept as usize]) {
                Ok(()) => (kept < length as u64).then_some(Ending::OutputLimit(self.limit)),
                // This is the job's own doing: its output has passed `ulimit -f`.
                Err(error) if error.kind() == ErrorKind::FileTooLarge => {
                    Some(Ending::Signalled(libc::SIGXFSZ))
                }
                Err(error) => {
                    Some(Ending::Fault(format!("cannot write {}: {error}", channel.path.display())))
                }
            };
        }
        length
    }

    /// Copies all that has been written so far.
    pub fn empty_pipes(&mut self, buffer: &mut [u8]) {
        for number in 0..self.channels.len() {
            let mut copied = 0;
            while copied < MAX_PIPE_BYTES
                && let length @ 1.. = self.copy(number, buffer)
            {
                copied += length;
            }
        }
    }

    /// Whether some process could still add to the files.
    pub fn is_live(&self) -> bool {
        self.trouble.is_none() && self.pipes().next().is_some()
    }
}

impl Channel {
    fn store(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.file {
            Some(file) => file.write_all(bytes),
            None => self.file.insert(append_to(&self.path)?).write_all(bytes),
        }
    }
}
