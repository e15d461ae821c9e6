//! One list of the models of all backends.

use std::collections::BTreeSet;
use std::rc::Rc;

use bytes::Bytes;
use futures_util::future::join_all;
use hyper::Response;
use hyper::header::{ACCEPT_ENCODING, CONTENT_LENGTH, HeaderMap};
use serde_json::{Value, json};

use super::backend::Backend;
use super::headers::strip_hop_by_hop;
use super::probe::{ask_for_models, models_in};
use super::refusal::{Cause, Refusal, json_response};

/// Asks each backend with the client's own headers, so that it is the backends that judge its key.
pub async fn merge(
    backends: &[Rc<Backend>],
    mut headers: HeaderMap,
) -> Result<Response<Bytes>, Refusal> {
    headers.remove(ACCEPT_ENCODING);
    headers.remove(CONTENT_LENGTH);
    let ask = async |backend: &Rc<Backend>| match backend.lost_at.get() {
        Some(_) => None,
        None => ask_for_models(&backend.upstream, headers.clone()).await,
    };
    let answers = join_all(backends.iter().map(ask)).await;
    let is_denial = |answer: &Response<Bytes>| matches!(answer.status().as_u16(), 401 | 403);
    let lists: Vec<_> = answers.iter().map(|answer| models_in(answer.as_ref()?)).collect();
    let is_denied = answers.iter().flatten().any(is_denial) && lists.iter().all(Option::is_none);

    let (mut names, mut data) = (BTreeSet::new(), Vec::new());
    for (backend, list) in backends.iter().zip(lists).filter(|_| !is_denied) {
        let mut list = list.unwrap_or_default();
        if !backend.takes_any_model() || list.is_empty() {
            let describe = |name: String| {
                let own = list.iter().find(|(listed, _)| *listed == name).cloned();
                own.unwrap_or_else(|| (name.clone(), description(&name)))
            };
            list = backend.models().into_iter().flatten().map(describe).collect();
        }
        data.extend(list.into_iter().filter(|(name, _)| names.insert(name.clone())).map(|it| it.1));
    }
    if !data.is_empty() {
        return Ok(json_response(&json!({"object": "list", "data": data})));
    }
    let answer = answers.into_iter().flatten().min_by_key(|answer| !is_denial(answer));
    let mut answer = answer.ok_or(Cause::NoBackend.because("no backend lists its models"))?;
    strip_hop_by_hop(answer.headers_mut(), false);
    *answer.version_mut() = hyper::Version::HTTP_11;
    Ok(answer)
}

fn description(name: &str) -> Value {
    json!({"id": name, "object": "model", "created": 0, "owned_by": "flowtime"})
}
