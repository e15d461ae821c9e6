//! Keeping Python's record of a Rust thread between calls.
//!
//! Python makes a thread state when a foreign thread takes the GIL, and destroys it when the thread
//! lets go. For a policy on one of a comparison's threads, that cost four times what its turns did.

#![allow(unsafe_code)]

use std::thread::{self, ThreadId};

use pyo3::Python;
use pyo3::ffi::{PyGILState_Ensure, PyGILState_Release, PyGILState_STATE};

/// While this lives, so does the state of the thread that made it. It does not hold the GIL.
pub struct ThreadState {
    thread: ThreadId,
    state: PyGILState_STATE,
}

impl ThreadState {
    pub fn new(_attached: Python<'_>) -> Self {
        // SAFETY: this thread has the GIL already, so the call only counts one more user.
        Self { thread: thread::current().id(), state: unsafe { PyGILState_Ensure() } }
    }
}

impl Drop for ThreadState {
    /// On another thread, or once Python is shutting down, the count is left as it is.
    fn drop(&mut self) {
        if thread::current().id() == self.thread {
            // SAFETY: it is the thread that was counted, and has the GIL as it had then.
            Python::try_attach(|_| unsafe { PyGILState_Release(self.state) });
        }
    }
}
