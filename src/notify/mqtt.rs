//! Publishes each result and the retained state to an MQTT broker.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use rumqttc::{
    AsyncClient, Event, EventLoop, LastWill, MqttOptions, Packet, QoS, TlsConfiguration, Transport,
};
use rustls::ClientConfig;
use tokio::sync::Notify;

use super::message::{Message, StateMessage, to_json};
use super::outbox::{Outbox, Stopped};
use crate::config::{Broker, MqttConfig};

/// The broker sends the last will after one and a half times this of silence.
const KEEP_ALIVE: Duration = Duration::from_secs(10);
const ACKNOWLEDGE_WITHIN: Duration = Duration::from_secs(20);
/// Nothing is subscribed to, so only acknowledgements come in.
const MAX_INCOMING_BYTES: usize = 1 << 10;

pub struct Publisher {
    config: MqttConfig,
    broker: Broker,
    tls: Arc<ClientConfig>,
    machine: String,
    topic: String,
}

/// One connection. It has one message in flight at most, so any acknowledgement is of that one.
struct Session {
    client: AsyncClient,
    acknowledged: Notify,
}

impl Publisher {
    pub fn new(config: &MqttConfig, machine: &str, tls: Arc<ClientConfig>) -> anyhow::Result<Self> {
        Ok(Self {
            config: config.clone(),
            broker: config.broker()?,
            tls,
            machine: machine.into(),
            topic: match &config.topic {
                Some(topic) => topic.trim_end_matches('/').into(),
                None => format!("ebmon/{machine}"),
            },
        })
    }

    /// rumqttc forgets unacknowledged messages when it reconnects, so the outbox does the retrying.
    pub async fn run(self, mut outbox: Outbox) {
        // With a fixed id, the broker sends a stale session's last will before the new one begins.
        let mut options = self.options(format!("ebmon-{}", self.machine));
        let will = to_json(&StateMessage::offline(&self.machine));
        let state_topic = format!("{}/state", self.topic);
        options.set_last_will(LastWill::new(state_topic, will, QoS::AtLeastOnce, true));
        loop {
            let (session, connection) = Session::new(options.clone());
            let Err(cause) = tokio::select! {
                failed = session.drive(connection) => failed,
                failed = self.publish_all(&session, &mut outbox) => failed,
            };
            if cause.is::<Stopped>() {
                return;
            }
            let backoff = outbox.note_failure(&self.describe(cause).to_string());
            tokio::time::sleep(backoff).await;
        }
    }

    /// Publishes once, and gives the topic. Its own id and topic leave a running daemon's alone.
    pub async fn test(&self, message: &Message) -> anyhow::Result<String> {
        let options = self.options(format!("ebmon-{}-check", self.machine));
        let (session, connection) = Session::new(options);
        let (topic, payload) = (format!("{}/test", self.topic), to_json(message));
        let published = tokio::select! {
            Err(cause) = session.drive(connection) => Err(cause),
            published = session.publish(&topic, false, &payload) => published,
        };
        published.map_err(|cause| self.describe(cause))?;
        Ok(topic)
    }

    fn options(&self, client_id: String) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, &self.broker.host, self.broker.port);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(MAX_INCOMING_BYTES, usize::MAX);
        if let Some(username) = &self.config.username {
            let password = self.config.password.as_ref();
            options.set_credentials(username, password.map_or("", |word| word.expose()));
        }
        if self.broker.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(self.tls.clone())));
        }
        options
    }

    fn describe(&self, cause: anyhow::Error) -> anyhow::Error {
        let Broker { host, port, .. } = &self.broker;
        anyhow!("cannot publish to {host}:{port}: {cause}")
    }

    /// Goes on until it fails. The state goes first, as a broker that restarted may have lost it.
    async fn publish_all(
        &self,
        session: &Session,
        outbox: &mut Outbox,
    ) -> anyhow::Result<Infallible> {
        let [state_topic, layer_topic] =
            ["state", "layer"].map(|name| format!("{}/{name}", self.topic));
        let mut retained = Vec::new();
        loop {
            let state = to_json(&outbox.state()?);
            if state != retained {
                session.publish(&state_topic, true, &state).await?;
                retained = state;
            }
            let Some(next) = outbox.peek()? else {
                outbox.note_success();
                outbox.wait().await;
                continue;
            };
            session
                .publish(&layer_topic, false, &to_json(&next.message))
                .await?;
            outbox.pass(next.place);
            outbox.note_success();
        }
    }
}

impl Session {
    fn new(options: MqttOptions) -> (Self, EventLoop) {
        let (client, connection) = AsyncClient::new(options, 1);
        let acknowledged = Notify::new();
        let session = Self {
            client,
            acknowledged,
        };
        (session, connection)
    }

    async fn drive(&self, mut connection: EventLoop) -> anyhow::Result<Infallible> {
        loop {
            if let Event::Incoming(Packet::PubAck(_)) = connection.poll().await? {
                self.acknowledged.notify_one();
            }
        }
    }

    async fn publish(&self, topic: &str, retain: bool, payload: &[u8]) -> anyhow::Result<()> {
        self.client
            .publish(topic, QoS::AtLeastOnce, retain, payload)
            .await?;
        let acknowledged = tokio::time::timeout(ACKNOWLEDGE_WITHIN, self.acknowledged.notified());
        acknowledged
            .await
            .context("the broker does not acknowledge")
    }
}
