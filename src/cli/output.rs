//! Output files: checked before the work starts, and written whole or not at all.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nix::unistd::{AccessFlags, access};
use tempfile::NamedTempFile;

use super::is_closed_pipe;

/// The kernel's own limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

/// A path that can be written, and is no input.
pub struct OutputFile {
    /// As the user gave it.
    path: PathBuf,
    target: Target,
}

enum Target {
    /// `-`, or any other name for what standard output writes to.
    Stdout,
    /// A device, a pipe or an inherited descriptor, which is written in place.
    Stream,
    /// A regular file, at the end of any links, which is replaced by a rename.
    File(PathBuf),
}

impl OutputFile {
    /// Checks `path`, which must be none of `taken`, and adds it to them.
    ///
    /// As `path`, `-` is standard output. Among `taken`, it is standard input.
    pub fn claim(path: &Path, taken: &mut Vec<PathBuf>) -> Result<Self> {
        let named = if path == "-" { Path::new("/dev/stdout") } else { path };
        let target = check(named, taken).with_context(|| cannot_write(path))?;
        taken.push(named.to_owned());
        let target = if path == "-" { Target::Stdout } else { target };
        Ok(Self { path: path.to_owned(), target })
    }

    /// As [`claim`](Self::claim), for a flag that may be absent.
    pub fn claim_if(path: Option<&Path>, taken: &mut Vec<PathBuf>) -> Result<Option<Self>> {
        path.map(|path| Self::claim(path, taken)).transpose()
    }

    /// Whether this is standard output, where nothing else should then be printed.
    pub fn is_stdout(&self) -> bool {
        matches!(self.target, Target::Stdout)
    }

    /// Whether this is a file on disk, and so cannot be the terminal that progress is drawn on.
    pub fn is_regular(&self) -> bool {
        matches!(self.target, Target::File(_))
    }

    /// Replaces the file with what `fill` writes, compressed if its name ends in `.gz` or `.zst`.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let written = match &self.target {
            Target::Stdout => return to_stdout(|out| self.encode(out, fill)),
            Target::Stream => (File::options().append(true).open(&self.path).map_err(Into::into))
                .and_then(|mut stream| self.encode(&mut stream, fill)),
            Target::File(path) => replace(path, |file| self.encode(file, fill)),
        };
        written.with_context(|| cannot_write(&self.path))
    }

    fn encode(
        &self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let buffered = |out: &mut dyn Write| -> Result<()> {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            fill(&mut out)?;
            Ok(out.flush()?)
        };
        match self.path.extension().and_then(|extension| extension.to_str()) {
            Some("gz") => {
                let mut gzip = flate2::write::GzEncoder::new(out, flate2::Compression::fast());
                buffered(&mut gzip)?;
                Ok(gzip.finish()?.flush()?)
            }
            Some("zst") => {
                let mut zstd = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                buffered(&mut zstd)?;
                Ok(zstd.finish()?.flush()?)
            }
            _ => buffered(out),
        }
    }
}

/// Lets `fill` write to standard output, which any error then names. A closed pipe is passed on
/// bare, so that it ends the command quietly.
pub fn to_stdout(fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = io::stdout().lock();
    match fill(&mut out).and_then(|()| Ok(out.flush()?)) {
        Err(error) if !is_closed_pipe(&error) => Err(error.context("cannot write standard output")),
        written => written,
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn check(path: &Path, taken: &[PathBuf]) -> Result<Target> {
    let existing = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        other => Some(other?),
    };
    let names_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    ensure!(!names_folder && !existing.as_ref().is_some_and(Metadata::is_dir), "it is a folder");
    // A terminal or `/dev/null` holds nothing to lose, and may serve any number of times.
    let is_device = existing.as_ref().is_some_and(|file| file.file_type().is_char_device());
    let identity = Identity::of(path).context("its folder does not exist")?;
    let is_same = |other: &&PathBuf| Identity::of(other).as_ref() == Some(&identity);
    if let Some(other) = taken.iter().find(is_same).filter(|_| !is_device) {
        let other = if other == "-" { Path::new("standard input") } else { other };
        anyhow::bail!(
            "it would overwrite {}, which is an input or another output of this command",
            other.display()
        );
    }
    if !is_device && Identity::of_stream(io::stdout()).as_ref() == Some(&identity) {
        return Ok(Target::Stdout);
    }
    let resolved = resolve(path)?;
    if let Some(existing) = existing {
        access(path, AccessFlags::W_OK).map_err(io::Error::from)?;
        if !existing.is_file() || is_descriptor(&resolved) {
            return Ok(Target::Stream);
        }
    }
    temporary_beside(&resolved)?;
    Ok(Target::File(resolved))
}

/// What makes two names one file.
#[derive(PartialEq)]
enum Identity {
    Existing { device: u64, inode: u64 },
    Future(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Option<Self> {
        if path == "-" {
            return Self::of_stream(io::stdin());
        }
        fs::metadata(path).map(Self::from).or_else(|_| resolve(path).map(Self::Future)).ok()
    }

    fn of_stream(stream: impl AsFd) -> Option<Self> {
        File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok().map(Self::from)
    }
}

impl From<Metadata> for Identity {
    fn from(file: Metadata) -> Self {
        Self::Existing { device: file.dev(), inode: file.ino() }
    }
}

/// Follows links as `canonicalize` does, but also to a file that does not exist yet, and not
/// through a descriptor.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidInput)?;
        let folder = folder.canonicalize()?;
        let file = folder.join(name);
        match fs::read_link(&file) {
            Ok(target) if !is_descriptor(&file) => path = folder.join(target),
            _ => return Ok(file),
        }
    }
    Err(io::Error::other("too many links"))
}

/// Whether the path names an open descriptor, whose holder would not see a renamed file.
fn is_descriptor(resolved: &Path) -> bool {
    resolved.starts_with("/proc") || resolved.starts_with("/dev/fd")
}

/// A file in the same folder, which is removed when dropped.
fn temporary_beside(path: &Path) -> Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    // The umask narrows this, as it does for any new file.
    let permissions = Permissions::from_mode(0o666);
    (tempfile::Builder::new().prefix(".flowtime-").permissions(permissions).tempfile_in(folder))
        .map_err(|error| io::Error::from(error.kind()))
        .with_context(|| format!("cannot create a file in {}", folder.display()))
}

fn replace(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let mut temporary = temporary_beside(path)?;
    let file = temporary.as_file_mut();
    if let Ok(old) = fs::metadata(path) {
        // Only root may give a file away, and some file systems keep no owners or modes.
        let _ = fchown(&file, None, Some(old.gid()));
        let _ = fchown(&file, Some(old.uid()), None);
        let _ = file.set_permissions(old.permissions());
    }
    fill(file)?;
    file.sync_all()?;
    temporary.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}
