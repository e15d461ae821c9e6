//! The errors that the gateway answers with itself, in the shape that OpenAI's clients read.

use bytes::Bytes;
use hyper::header::{CONNECTION, CONTENT_TYPE, HeaderValue, RETRY_AFTER};
use hyper::{Response, StatusCode};
use serde_json::json;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    BadRequest,
    UnknownModel,
    Tunnel,
    SlowClient,
    BodyTooLarge,
    QueueFull,
    MemoryFull,
    /// The policy spent some of its budget on it.
    Rejected,
    BackendFailed,
    NoBackend,
    TooManyConnections,
    BackendTimeout,
}

impl Cause {
    /// The status, the error's code, and whether a client should try again by itself.
    fn facts(self) -> (u16, &'static str, Option<bool>) {
        match self {
            Self::BadRequest => (400, "bad_request", None),
            Self::UnknownModel => (404, "model_not_found", None),
            Self::Tunnel => (405, "method_not_allowed", None),
            Self::SlowClient => (408, "request_timeout", None),
            Self::BodyTooLarge => (413, "body_too_large", None),
            Self::QueueFull => (429, "queue_full", Some(true)),
            Self::MemoryFull => (429, "memory_full", Some(true)),
            // Trying again at once would bring back the very load that was shed.
            Self::Rejected => (429, "rejected", Some(false)),
            Self::BackendFailed => (502, "backend_failed", None),
            Self::NoBackend => (503, "no_backend", Some(true)),
            Self::TooManyConnections => (503, "too_many_connections", Some(true)),
            Self::BackendTimeout => (504, "backend_timeout", None),
        }
    }

    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal { cause: self, message: message.into(), retry_after: 1.0 }
    }

    pub fn status(self) -> StatusCode {
        StatusCode::from_u16(self.facts().0).expect("the table holds only statuses")
    }

    pub fn code(self) -> &'static str {
        self.facts().1
    }
}

#[derive(Debug, Clone)]
pub struct Refusal {
    pub cause: Cause,
    message: String,
    retry_after: f64,
}

impl Refusal {
    /// OpenAI's clients ignore advice to wait for over a minute.
    pub fn retry_after(self, seconds: f64) -> Self {
        Self { retry_after: seconds.clamp(1.0, 30.0), ..self }
    }

    pub fn response(&self) -> Response<Bytes> {
        let (status, code, should_retry) = self.cause.facts();
        let class = match status {
            429 => "rate_limit_error",
            500.. => "server_error",
            _ => "invalid_request_error",
        };
        let error = json!({"message": self.message, "type": class, "param": null, "code": code});
        let mut response = json_response(&json!({"error": error}));
        *response.status_mut() = self.cause.status();
        let headers = response.headers_mut();
        if let Some(should_retry) = should_retry {
            headers.insert(RETRY_AFTER, (self.retry_after.ceil() as u64).into());
            headers.insert("retry-after-ms", ((self.retry_after * 1e3) as u64).into());
            let word = if should_retry { "true" } else { "false" };
            headers.insert("x-should-retry", HeaderValue::from_static(word));
        }
        // The rest of the request was not read, so the connection cannot carry another.
        use Cause::{BodyTooLarge, MemoryFull, SlowClient, TooManyConnections, Tunnel};
        if [BodyTooLarge, MemoryFull, SlowClient, TooManyConnections, Tunnel].contains(&self.cause)
        {
            headers.insert(CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }
}

pub fn json_response(value: &serde_json::Value) -> Response<Bytes> {
    let mut response = Response::new(Bytes::from(value.to_string()));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}
