//! Starting a job's shell.
//!
//! For each process the standard library copies the environment, and the C library maps a stack and
//! looks at every signal. That is a twentieth of what a trivial job costs. On Linux the usual job
//! is therefore started here, as `posix_spawn` would start it, with that work done once.

use std::io::{self, PipeWriter};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use nix::unistd::Pid;

/// Starts a command in a process group of its own, with no input and these two outputs. The process
/// must have one thread, and must by now have its signal handlers and its environment for good.
pub fn spawn(
    mut command: Command,
    inherits_environment: bool,
    output: &[PipeWriter; 2],
) -> io::Result<Pid> {
    #[cfg(target_os = "linux")]
    if inherits_environment && command.get_program().as_encoded_bytes().starts_with(b"/") {
        return linux::spawn(&command, output);
    }
    command.stdin(Stdio::null()).stdout(output[0].try_clone()?).stderr(output[1].try_clone()?);
    Ok(Pid::from_raw(command.process_group(0).spawn()?.id().cast_signed()))
}

// No safe call makes a process that borrows its parent's memory.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod linux {
    use std::ffi::{CString, OsStr, OsString, c_char, c_int, c_void};
    use std::fs::File;
    use std::io::{self, PipeWriter};
    use std::mem::MaybeUninit;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;
    use std::process::Command;
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicI32, Ordering};
    use std::{iter, ptr};

    use nix::errno::Errno;
    use nix::sys::signal::{SigSet, SigmaskHow};
    use nix::unistd::Pid;

    use crate::live::signals::disposition;

    /// Each variable's name, and its `NAME=value`.
    static INHERITED: LazyLock<Vec<(OsString, CString)>> = LazyLock::new(|| {
        let both = |(name, value): (OsString, OsString)| {
            Some((name.clone(), variable(&name, &value).ok()?))
        };
        std::env::vars_os().filter_map(both).collect()
    });

    /// The signals that have handlers, which must not run in the child, and the one that Rust ignores.
    static TO_RESET: LazyLock<Vec<c_int>> = LazyLock::new(|| {
        let is_handled =
            |&signal: &c_int| ![libc::SIG_DFL, libc::SIG_IGN].contains(&disposition(signal));
        (1..=libc::SIGRTMAX()).filter(is_handled).chain([libc::SIGPIPE]).collect()
    });

    /// All that the child needs, made beforehand, since it must not allocate.
    struct Plan<'a> {
        arguments: Vec<*const c_char>,
        variables: Vec<*const c_char>,
        directory: Option<CString>,
        streams: [c_int; 3],
        signals: &'a [c_int],
        mask: SigSet,
        /// Where the child leaves the cause, if it fails.
        errno: AtomicI32,
    }

    #[repr(align(16))]
    struct Stack(#[expect(dead_code)] [u8; 1 << 15]);

    fn variable(name: &OsStr, value: &OsStr) -> io::Result<CString> {
        Ok(CString::new([name.as_bytes(), b"=", value.as_bytes()].concat())?)
    }

    fn pointers<'a>(texts: impl Iterator<Item = &'a CString>) -> Vec<*const c_char> {
        texts.map(|text| text.as_ptr()).chain([ptr::null()]).collect()
    }

    pub fn spawn(command: &Command, output: &[PipeWriter; 2]) -> io::Result<Pid> {
        let text = |text: &OsStr| CString::new(text.as_bytes());
        let words = iter::once(command.get_program()).chain(command.get_args());
        let words = words.map(text).collect::<Result<Vec<_>, _>>()?;
        let own = command.get_envs().filter_map(|(name, value)| Some(variable(name, value?)));
        let own = own.collect::<io::Result<Vec<_>>>()?;
        let changed: Vec<_> = command.get_envs().map(|(name, _)| name).collect();
        let inherited = INHERITED.iter().filter(|(name, _)| !changed.contains(&&**name));
        let input = File::open("/dev/null")?;
        let plan = Plan {
            arguments: pointers(words.iter()),
            variables: pointers(inherited.map(|(_, variable)| variable).chain(&own)),
            directory: command.get_current_dir().map(|path| text(path.as_os_str())).transpose()?,
            streams: [input.as_raw_fd(), output[0].as_raw_fd(), output[1].as_raw_fd()],
            signals: &TO_RESET,
            errno: AtomicI32::new(0),
            mask: SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?,
        };
        let mut stack = MaybeUninit::<Stack>::uninit();
        let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
        // SAFETY: this thread sleeps until the child has called `execve` or ended, so the stack,
        // the plan and the texts that it points to outlive their use. No handler can run meanwhile.
        let pid = Errno::result(unsafe {
            let top = stack.as_mut_ptr().add(1).cast();
            libc::clone(child, top, flags, ptr::from_ref(&plan).cast_mut().cast())
        });
        plan.mask.thread_set_mask()?;
        // A child that failed is reaped with the others.
        match plan.errno.load(Ordering::SeqCst) {
            0 => Ok(Pid::from_raw(pid?)),
            errno => Err(io::Error::from_raw_os_error(errno)),
        }
    }

    extern "C" fn child(plan: *mut c_void) -> c_int {
        // SAFETY: `spawn` passes a plan whose lists end in null. These are plain system calls, and
        // they change only this process, which has its own descriptors, folder and handlers.
        unsafe {
            let plan = &*plan.cast::<Plan<'_>>();
            plan.signals.iter().for_each(|&signal| _ = libc::signal(signal, libc::SIG_DFL));
            if libc::setpgid(0, 0) == 0
                && plan.streams.iter().zip(0..).all(|(&from, to)| libc::dup2(from, to) == to)
                && plan.directory.as_ref().is_none_or(|path| libc::chdir(path.as_ptr()) == 0)
                && libc::sigprocmask(libc::SIG_SETMASK, plan.mask.as_ref(), ptr::null_mut()) == 0
            {
                libc::execve(plan.arguments[0], plan.arguments.as_ptr(), plan.variables.as_ptr());
            }
            plan.errno.store(Errno::last_raw(), Ordering::SeqCst);
            libc::_exit(127)
        }
    }
}
