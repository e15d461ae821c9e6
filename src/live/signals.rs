//! The signals that ask a runner to stop.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

/// Calls `interrupted` for each step towards stopping, from a thread of its own.
///
/// SIGINT and SIGTERM are a step each. A hang-up is only ever the first step, since a closing
/// terminal may send several. SIGQUIT goes straight to the second. Under `nohup`, a hang-up is none.
pub fn on_interrupt(mut interrupted: impl FnMut() + Send + 'static) -> io::Result<()> {
    let optional =
        [SIGHUP, SIGQUIT].into_iter().filter(|&signal| disposition(signal) != libc::SIG_IGN);
    let mut signals = Signals::new([SIGINT, SIGTERM].into_iter().chain(optional))?;
    std::thread::spawn(move || {
        let mut steps = 0_u32;
        for signal in signals.forever() {
            let reached = match signal {
                SIGHUP => steps.max(1),
                SIGQUIT => (steps + 1).max(2),
                _ => steps + 1,
            };
            (steps..reached).for_each(|_| interrupted());
            steps = reached;
        }
    });
    Ok(())
}

/// A flag that SIGTERM raises at once, before any thread has heard of it.
pub fn termination_flag() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGTERM, Arc::clone(&flag))?;
    Ok(flag)
}

/// Makes `signal` harmless to this process alone: an ignored signal would stay ignored in its jobs.
pub fn survive(signal: i32) -> io::Result<()> {
    signal_hook::flag::register(signal, Arc::new(AtomicBool::new(false))).map(drop)
}

/// A signal's handler, or `SIG_IGN`, or else `SIG_DFL`.
// No safe call reads a signal's action without changing it.
#[allow(unsafe_code)]
pub fn disposition(signal: i32) -> libc::sighandler_t {
    // SAFETY: all zeroes is a valid `sigaction`, and with no new action the call only writes to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}
