//! Which backends may serve a request for a model, and the labels that tell the scheduler so.
//!
//! A label names a set of backends, not a model, so that no client's text becomes one. A request
//! that any backend may serve needs none.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::backend::Backend;
use crate::driver::BackendId;
use crate::model::{Labels, ModelError};

#[derive(Default)]
pub struct Route {
    pub backends: Vec<Rc<Backend>>,
    pub needs: Labels,
}

#[derive(Default)]
pub struct Routes {
    /// For a request that names no model.
    any: Route,
    known: BTreeMap<String, Route>,
    /// For any other name. Many servers have one model, and answer to whatever it is called.
    unknown: Route,
    /// For waiting requests whose model only removed backends have.
    leftover: BTreeMap<String, Route>,
}

impl Routes {
    /// `awaited` holds the models that waiting requests name.
    pub fn new(backends: &[Rc<Backend>], awaited: BTreeSet<&str>) -> Result<Self, ModelError> {
        let (removed, present): (Vec<_>, Vec<_>) =
            backends.iter().cloned().partition(|backend| backend.is_removed.get());
        let mut routes = Self::among(&present);
        let former = Self::among(&removed);
        for model in awaited {
            if routes.get(Some(model)).backends.is_empty() {
                let backends = former.get(Some(model)).backends.clone();
                routes.leftover.insert(model.to_owned(), Route { backends, ..Route::default() });
            }
        }
        let in_use = backends.iter().filter(|backend| routes.uses(backend.id)).count();
        let Self { any, known, unknown, leftover } = &mut routes;
        for route in
            [any, unknown].into_iter().chain(known.values_mut()).chain(leftover.values_mut())
        {
            if route.backends.len() < in_use {
                let ids: Vec<_> = route.backends.iter().map(|one| one.id.0.to_string()).collect();
                route.needs = Labels::of([ids.join("+")])?;
            }
        }
        Ok(routes)
    }

    fn among(backends: &[Rc<Backend>]) -> Self {
        // Ollama lists `name:latest`, and answers to `name` too.
        let names = |models: Vec<String>| -> BTreeSet<String> {
            let short = models.iter().filter_map(|name| name.strip_suffix(":latest"));
            short.map(str::to_owned).chain(models.iter().cloned()).collect()
        };
        let lists: Vec<_> = backends.iter().map(|backend| backend.models().map(names)).collect();
        let route = |serves: &dyn Fn(usize) -> bool| Route {
            backends: (0..backends.len())
                .filter(|&at| serves(at))
                .map(|at| backends[at].clone())
                .collect(),
            needs: Labels::NONE,
        };
        let known = lists.iter().flatten().flatten().map(|model| {
            (model.clone(), route(&|at| lists[at].as_ref().is_none_or(|list| list.contains(model))))
        });
        Self {
            any: route(&|_| true),
            known: known.collect(),
            unknown: route(&|at| backends[at].takes_any_model()),
            leftover: BTreeMap::new(),
        }
    }

    /// The route of a new request, which may have no backend.
    pub fn get(&self, model: Option<&str>) -> &Route {
        model.map_or(&self.any, |model| self.known.get(model).unwrap_or(&self.unknown))
    }

    /// The route of a request that has been accepted.
    pub fn of_accepted(&self, model: Option<&str>) -> &Route {
        model.and_then(|model| self.leftover.get(model)).unwrap_or_else(|| self.get(model))
    }

    pub fn models(&self) -> impl Iterator<Item = &str> {
        self.known.keys().map(String::as_str)
    }

    pub fn has_leftovers(&self) -> bool {
        !self.leftover.is_empty()
    }

    pub fn uses(&self, id: BackendId) -> bool {
        self.through(id).next().is_some()
    }

    pub fn labels_of(&self, id: BackendId) -> Result<Labels, ModelError> {
        Labels::of(self.through(id).flat_map(|route| route.needs.words()).collect::<BTreeSet<_>>())
    }

    fn through(&self, id: BackendId) -> impl Iterator<Item = &Route> {
        let named = self.known.values().chain(self.leftover.values());
        let all = [&self.any, &self.unknown].into_iter().chain(named);
        all.filter(move |route| route.backends.iter().any(|backend| backend.id == id))
    }
}
