//! Reading a request's body, within limits.
//!
//! It is read whole before it queues: only then is a hang-up seen, and can it go to a second backend.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures_util::FutureExt;
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use tokio::time::{Instant, timeout_at};

use super::limits::{Gauge, Limits, Share};
use super::refusal::{Cause, Refusal};

/// Each of these many bytes earns a second more to send the rest.
const LEAST_RATE: f64 = 65_536.0;

/// Gives the body, and its share of the bytes `held`.
pub async fn read(
    mut body: Incoming,
    limits: &Limits,
    held: &Gauge,
) -> Result<(Bytes, Share), Refusal> {
    let check = |length: u64, more: u64| {
        if length.saturating_add(more) > limits.body {
            Err(Cause::BodyTooLarge.because(format!("a body may have {} bytes", limits.body)))
        } else if held.get().saturating_add(more) > limits.held {
            Err(Cause::MemoryFull.because("the gateway holds as many bodies as it may"))
        } else {
            Ok(())
        }
    };
    check(0, body.size_hint().lower())?;
    let (mut whole, mut share, mut began) = (BytesMut::new(), held.take(0), None);
    while !body.is_end_stream() {
        let frame = match body.frame().now_or_never() {
            Some(frame) => frame,
            None => {
                let earned = Duration::from_secs_f64(whole.len() as f64 / LEAST_RATE);
                let due = *began.get_or_insert_with(Instant::now) + limits.client_time + earned;
                let frame = timeout_at(due, body.frame()).await;
                frame.map_err(|_| Cause::SlowClient.because("the body came too slowly"))?
            }
        };
        let Some(frame) = frame else { break };
        let frame = frame.map_err(|_| Cause::BadRequest.because("the body is cut or malformed"))?;
        let data = frame.into_data().unwrap_or_default();
        check(whole.len() as u64, data.len() as u64)?;
        share.grow(data.len() as u64);
        if whole.is_empty() && body.is_end_stream() {
            return Ok((data, share));
        }
        whole.extend_from_slice(&data);
    }
    Ok((whole.freeze(), share))
}
