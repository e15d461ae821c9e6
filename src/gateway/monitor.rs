//! Watching one backend: for its return when it is down, and for changes to its models.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use hyper::HeaderMap;

use super::backend::Backend;
use super::dispatcher::Dispatcher;
use super::limits::{MAX_MODELS, MAX_NAME};
use super::probe;

const WHILE_DOWN: Duration = Duration::from_millis(250);
const WHILE_UP: Duration = Duration::from_secs(5);

/// A backend that is up has its health checked only if the operator named a path for that.
pub async fn watch(dispatcher: Rc<RefCell<Dispatcher>>, backend: Weak<Backend>) {
    let mut due = Instant::now();
    while let Some(backend) = backend.upgrade() {
        let was_lost = backend.lost_at.get().is_some();
        let wants_models = dispatcher.borrow().wants_models_of(&backend);
        let is_first = wants_models && backend.is_new.get();
        if was_lost || is_first || Instant::now() >= due {
            let path = backend.config.borrow().health.clone();
            let is_ready = || probe::is_ready(&backend.upstream, path.as_deref());
            let mut is_up =
                if was_lost || (path.is_some() && !is_first) { is_ready().await } else { true };
            if is_up && wants_models && !learn_models(&dispatcher, &backend).await && is_first {
                // If it is still starting, it will be asked again before it is used.
                is_up = is_ready().await;
            }
            if !is_up {
                dispatcher.borrow_mut().lost(&backend, "it fails its health check");
            } else if was_lost {
                dispatcher.borrow_mut().found(&backend);
            }
            due = Instant::now() + WHILE_UP;
        }
        drop(backend);
        tokio::time::sleep(WHILE_DOWN).await;
    }
}

/// Says whether the backend gave a list. Without one, what was known still holds.
async fn learn_models(dispatcher: &RefCell<Dispatcher>, backend: &Backend) -> bool {
    let answer = probe::ask_for_models(&backend.upstream, HeaderMap::new()).await;
    backend.is_new.set(false);
    let Some(models) = answer.as_ref().and_then(probe::models_in) else { return false };
    let names = models.into_iter().map(|(name, _)| name).filter(|name| name.len() <= MAX_NAME);
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    let names = Some(names).filter(|names| (1..=MAX_MODELS).contains(&names.len()));
    if backend.listed.replace(names.clone()) != names {
        dispatcher.borrow_mut().reroute();
    }
    true
}
