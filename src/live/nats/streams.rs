//! A pool's two JetStream streams, and reading one through restarts of the server.

use std::time::Duration;

use anyhow::Result;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::stream::{Config, RetentionPolicy};
use async_nats::jetstream::{self, Context, Message};
use futures_util::StreamExt;

use super::wire::{PoolName, RESULTS};

/// How long to wait for JetStream's answer. A cluster that is choosing a leader gives none.
const API_TIMEOUT: Duration = Duration::from_secs(3);
pub const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// A message that nobody took is dropped after this. If it still matters, it is sent again.
const MAX_AGE: Duration = Duration::from_secs(7 * 24 * 3600);
/// The server forgets the consumer of a worker that has been gone this long.
const WORKER_MEMORY: Duration = Duration::from_secs(300);

#[derive(Clone)]
pub struct Streams {
    pub context: Context,
    pool: PoolName,
}

/// Whose messages to read.
#[derive(Clone)]
pub enum Reader {
    /// The results. The dispatcher also makes the streams, with this many replicas.
    Dispatcher { replicas: usize },
    /// The orders for this session.
    Worker(String),
}

impl Streams {
    pub fn new(client: async_nats::Client, pool: PoolName) -> Self {
        let mut context = jetstream::new(client);
        context.set_timeout(API_TIMEOUT);
        Self { context, pool }
    }

    fn name(&self, what: &str) -> String {
        format!("flowtime_{what}_{}", self.pool)
    }

    /// Makes the reader's consumer, and the streams if they are its to make.
    pub async fn prepare(&self, reader: &Reader) -> Result<PullConsumer> {
        let common = pull::Config { ack_wait: Duration::from_secs(5), ..Default::default() };
        let (stream, name, config) = match reader {
            Reader::Dispatcher { replicas } => {
                self.make("orders", self.pool.orders("*"), *replicas).await?;
                self.make(RESULTS, self.pool.subject(RESULTS), *replicas).await?;
                (self.name(RESULTS), "dispatcher", common)
            }
            Reader::Worker(session) => {
                let filter_subject = self.pool.orders(session);
                let config =
                    pull::Config { filter_subject, inactive_threshold: WORKER_MEMORY, ..common };
                (self.name("orders"), session.as_str(), config)
            }
        };
        let config = pull::Config { durable_name: Some(name.to_owned()), ..config };
        let stream = self.context.get_stream_no_info(stream).await?;
        Ok(stream.get_or_create_consumer(name, config).await?)
    }

    async fn make(&self, what: &str, subject: String, replicas: usize) -> Result<()> {
        let config = Config {
            name: self.name(what),
            subjects: vec![subject],
            retention: RetentionPolicy::WorkQueue,
            max_age: MAX_AGE,
            num_replicas: replicas,
            ..Default::default()
        };
        self.context.get_or_create_stream(config).await?;
        Ok(())
    }

    /// Gives `take` each message for ever, starting afresh after any trouble.
    pub async fn read(self, reader: Reader, mut consumer: PullConsumer, take: impl Fn(Message)) {
        loop {
            let pull = consumer.stream().expires(Duration::from_secs(10));
            if let Ok(mut messages) = pull.heartbeat(Duration::from_secs(1)).messages().await {
                while let Some(Ok(message)) = messages.next().await {
                    take(message);
                }
            }
            tokio::time::sleep(RETRY_PAUSE).await;
            if let Ok(remade) = self.prepare(&reader).await {
                consumer = remade;
            }
        }
    }

    /// Publishes a message, and waits until the stream has it.
    pub async fn store(&self, subject: String, payload: Vec<u8>) -> Result<()> {
        self.context.publish(subject, payload.into()).await?.await?;
        Ok(())
    }

    /// Removes a worker's consumer, which would otherwise expire.
    pub async fn retire(&self, session: &str) {
        drop(self.context.delete_consumer_from_stream(session, self.name("orders")).await);
    }
}
