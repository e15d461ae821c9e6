//! Rules that give requests a deadline, or say whether they take a slot.

use std::borrow::Cow;
use std::sync::Arc;

use hyper::Method;
use percent_encoding::percent_decode_str;

use super::{Settings, parse_path, parse_switch, parse_time};

/// A request fits a rule if it fits one value of each condition that the rule has.
#[derive(Default, Clone)]
pub struct Rule {
    /// The tier of the requests that take their deadline from it.
    pub name: Arc<str>,
    keys: Vec<String>,
    /// Beginnings of paths.
    paths: Vec<String>,
    models: Vec<String>,
    methods: Vec<Method>,
    /// `Some(None)` makes background work.
    pub deadline: Option<Option<f64>>,
    pub slot: Option<bool>,
}

/// What rules look at in a request.
pub struct Subject<'a> {
    pub key: Option<&'a [u8]>,
    pub path: &'a str,
    pub model: Option<&'a str>,
    pub method: &'a Method,
}

impl Rule {
    pub fn fits(&self, request: &Subject<'_>) -> bool {
        fn allows<T>(values: &[T], fits: impl Fn(&T) -> bool) -> bool {
            values.is_empty() || values.iter().any(fits)
        }
        allows(&self.methods, |method| method == request.method)
            && allows(&self.models, |model| Some(model.as_str()) == request.model)
            && allows(&self.keys, |key| request.key.is_some_and(|given| same_key(key, given)))
            && allows(&self.paths, |start| resolved(request.path).starts_with(start))
    }
}

impl Settings for Rule {
    const NAMES: &[&str] = &["name", "key", "path", "model", "method", "deadline", "slot"];
    const LISTS: &[&str] = &["key", "path", "model", "method"];

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name {
            "name" | "key" | "model" if value.is_empty() => return Err("it is empty".to_owned()),
            "name" => self.name = value.into(),
            "key" => self.keys.push(value.to_owned()),
            "path" if value.contains(['*', '?']) => {
                return Err("write how the path begins, such as /v1/, with no * or ?".to_owned());
            }
            "path" => self.paths.push(resolved(&parse_path(value)?).into_owned()),
            "model" => self.models.push(value.to_owned()),
            "method" => {
                let method = value.to_ascii_uppercase().parse();
                self.methods.push(method.map_err(|_| "write a method such as GET")?);
            }
            "deadline" if value == "none" => self.deadline = Some(None),
            "deadline" => self.deadline = Some(Some(parse_time(value)?)),
            "slot" => self.slot = Some(parse_switch(value)?),
            _ => return Err(Self::unknown()),
        }
        Ok(())
    }
}

/// Takes as long wherever the keys differ.
fn same_key(known: &str, given: &[u8]) -> bool {
    let difference = known.bytes().zip(given).fold(0, |bits, (one, other)| bits | (one ^ other));
    known.len() == given.len() && std::hint::black_box(difference) == 0
}

/// A path as a backend may read it, so that `/chat/../batch` cannot earn the deadline of `/chat`.
fn resolved(path: &str) -> Cow<'_, str> {
    if !(path.contains('%') || path.contains("//") || path.contains("/.")) {
        return path.into();
    }
    let decoded = percent_decode_str(path).decode_utf8_lossy();
    let mut segments = Vec::new();
    for segment in decoded.split('/') {
        match segment {
            "" | "." => {}
            ".." => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    segments.extend(decoded.ends_with('/').then_some(""));
    format!("/{}", segments.join("/")).into()
}
