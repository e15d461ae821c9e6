//! The state folder: its files, its privacy and its locks.

use std::fs::{self, DirBuilder, File, Permissions, TryLockError};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

/// The shortest limit on the path of a Unix socket, among the systems in use.
const MAX_SOCKET_PATH: usize = 103;

/// A lock file. The system lets go of it when its holder ends, however that happens.
#[derive(Debug, Clone, Copy)]
pub enum Lock {
    /// Held by the one dispatcher.
    Dispatcher,
    /// Held by whoever may write the journal: the dispatcher, or a client while there is none.
    Writer,
    /// Held for as long as a local job may have a process.
    Supervisor,
}

/// A state folder that belongs to this user, and that no other can enter.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    handle: File,
}

impl Folder {
    pub fn has_journal(path: &Path) -> bool {
        path.join("journal.sqlite").exists()
    }

    /// Opens a folder that has a journal.
    pub fn open(path: &Path) -> Result<Self> {
        if let Ok(false) = path.join("journal.sqlite").try_exists() {
            bail!("{} holds no run; name the state folder with --state", path.display());
        }
        Self::enter(path)
    }

    /// Opens a folder, making it if need be.
    pub fn create(path: &Path) -> Result<Self> {
        let is_new = !path.exists();
        private_folder()
            .recursive(true)
            .create(path)
            .with_context(|| format!("cannot make the state folder {}", path.display()))?;
        if is_new {
            // It may come to hold secrets. Any trouble in writing here shows with the journal.
            drop(fs::write(path.join(".gitignore"), "*\n"));
        }
        Self::enter(path)
    }

    fn enter(path: &Path) -> Result<Self> {
        let shown = path.display();
        let handle =
            File::open(path).with_context(|| format!("cannot open the state folder {shown}"))?;
        let folder = Self { path: std::path::absolute(path)?, handle };
        let metadata = folder.handle.metadata()?;
        ensure!(
            metadata.uid() == nix::unistd::geteuid().as_raw(),
            "the state folder {shown} belongs to another user"
        );
        if metadata.mode() & 0o077 != 0 {
            // To close a folder that serves some other purpose, such as /tmp, would do harm.
            ensure!(
                folder.journal().exists() || fs::read_dir(path)?.next().is_none(),
                "{shown} holds other files and is open to other users; give --state a folder of its own"
            );
            ensure!(
                metadata.mode() & 0o002 == 0 || !folder.journal().exists(),
                "anyone could have put commands in {shown}; if you trust it, run chmod 700 on it"
            );
            folder.handle.set_permissions(Permissions::from_mode(0o700))?;
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn journal(&self) -> PathBuf {
        self.path.join("journal.sqlite")
    }

    /// Where a detached dispatcher writes what it would have shown.
    pub fn log(&self) -> PathBuf {
        self.path.join("dispatcher.log")
    }

    pub fn output(&self) -> PathBuf {
        self.path.join("output")
    }

    /// A path to the dispatcher's socket that is short enough to bind, however deep the folder is.
    pub fn socket(&self) -> PathBuf {
        let path = self.path.join("socket");
        if cfg!(target_os = "linux") && path.as_os_str().len() > MAX_SOCKET_PATH {
            return format!("/proc/self/fd/{}/socket", self.handle.as_raw_fd()).into();
        }
        path
    }

    /// Takes a lock, unless it is held.
    pub fn try_lock(&self, lock: Lock) -> Result<Option<File>> {
        let file = self.lock_file(lock)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(self.cannot_lock(error)),
        }
    }

    /// Waits for a lock.
    pub fn lock(&self, lock: Lock) -> Result<File> {
        let file = self.lock_file(lock)?;
        file.lock().map_err(|error| self.cannot_lock(error))?;
        Ok(file)
    }

    fn lock_file(&self, lock: Lock) -> Result<File> {
        let name = match lock {
            Lock::Dispatcher => "dispatcher.lock",
            Lock::Writer => "writer.lock",
            Lock::Supervisor => "keeper.lock",
        };
        private_file().read(true).open(self.path.join(name)).map_err(|e| self.cannot_lock(e))
    }

    fn cannot_lock(&self, error: io::Error) -> anyhow::Error {
        anyhow::Error::new(error).context(format!("cannot lock {}", self.path.display()))
    }
}

/// Options that open a file for writing, and make it private if it is new.
pub fn private_file() -> fs::OpenOptions {
    let mut options = File::options();
    options.write(true).create(true).mode(0o600);
    options
}

/// Options that make a private folder.
pub fn private_folder() -> DirBuilder {
    let mut builder = DirBuilder::new();
    builder.mode(0o700);
    builder
}

/// Opens an output file to add to it, making it and its folder if need be.
pub fn append_to(path: &Path) -> io::Result<File> {
    let open = || private_file().append(true).open(path);
    match (open(), path.parent()) {
        (Err(error), Some(parent)) if error.kind() == io::ErrorKind::NotFound => {
            private_folder().recursive(true).create(parent)?;
            open()
        }
        (opened, _) => opened,
    }
}
