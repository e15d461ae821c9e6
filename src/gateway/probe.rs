//! What the gateway asks a backend of its own accord: whether it is ready, and for its models.

use std::future::poll_fn;
use std::time::Duration;

use bytes::Bytes;
use hyper::header::HeaderMap;
use hyper::{Request, Response};
use serde_json::Value;
use tokio::time::timeout;

use super::upstream::Upstream;

pub const MODELS_PATH: &str = "/v1/models";
const PATIENCE: Duration = Duration::from_secs(2);
const MAX_ANSWER: usize = 4 << 20;

/// A backend that is slow to answer is busy, not dead. Nor need it know `/health`: there, only an
/// error that says it cannot serve counts against it, as llama.cpp's does while it loads a model.
pub async fn is_ready(upstream: &Upstream, path: Option<&str>) -> bool {
    let request = get(path.unwrap_or("/health"), HeaderMap::new());
    // Longer than connecting may take, so that a host that is gone does not pass for busy.
    match timeout(3 * PATIENCE, upstream.send(&request)).await {
        Ok(Ok((answer, _))) if path.is_some() => answer.status().as_u16() < 400,
        Ok(Ok((answer, _))) => !(502..=504).contains(&answer.status().as_u16()),
        Ok(Err(_)) => false,
        Err(_) => true,
    }
}

/// Whether a backend's health check says outright that it serves nothing now.
pub async fn is_unavailable(upstream: &Upstream, path: Option<String>) -> bool {
    let request = get(path.as_deref().unwrap_or("/health"), HeaderMap::new());
    let answer = timeout(PATIENCE, upstream.send(&request)).await;
    matches!(answer, Ok(Ok((answer, _))) if answer.status() == 503)
}

/// The backend's answer to a request for its models, if one comes soon.
pub async fn ask_for_models(upstream: &Upstream, headers: HeaderMap) -> Option<Response<Bytes>> {
    let exchange = async {
        let (answer, mut link) = upstream.send(&get(MODELS_PATH, headers)).await.ok()?;
        let (head, mut body) = answer.into_parts();
        let mut bytes = Vec::new();
        while let Some(frame) = poll_fn(|context| link.poll_frame(&mut body, context)).await {
            bytes.extend_from_slice(&frame.ok()?.into_data().unwrap_or_default());
            if bytes.len() > MAX_ANSWER {
                return None;
            }
        }
        Some(Response::from_parts(head, bytes.into()))
    };
    timeout(PATIENCE, exchange).await.ok()?
}

/// Each model's name and description, if the answer is a list in OpenAI's shape.
pub fn models_in(answer: &Response<Bytes>) -> Option<Vec<(String, Value)>> {
    let list: Value = serde_json::from_slice(answer.body()).ok()?;
    let models = list.get("data").filter(|_| answer.status().is_success())?.as_array()?;
    let named = |model: &Value| Some((model.get("id")?.as_str()?.to_owned(), model.clone()));
    Some(models.iter().filter_map(named).collect())
}

fn get(path: &str, headers: HeaderMap) -> Request<Bytes> {
    let mut request = Request::new(Bytes::new());
    *request.uri_mut() = path.parse().expect("paths are checked as they are configured");
    *request.headers_mut() = headers;
    request
}
