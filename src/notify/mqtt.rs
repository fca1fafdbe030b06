//! Publishes each result and the retained state to an MQTT broker.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::Context;
use rumqttc::{AsyncClient, Event, EventLoop, LastWill, MqttOptions, Packet, QoS, Transport};
use tokio::sync::Notify;

use super::message::{StateMessage, to_json};
use super::{Authorities, Outbox, Stopped, pause};
use crate::config::MqttConfig;

/// The broker sends the last will after one and a half times this of silence.
const KEEP_ALIVE: Duration = Duration::from_secs(10);
const ACKNOWLEDGE_WITHIN: Duration = Duration::from_secs(20);

pub struct Publisher {
    options: MqttOptions,
    topic: String,
}

/// One connection. It has one message in flight at most, so any acknowledgement is of that one.
struct Session {
    client: AsyncClient,
    acknowledged: Notify,
}

impl Publisher {
    pub fn new(
        config: &MqttConfig,
        machine: &str,
        authorities: Option<&Authorities>,
    ) -> anyhow::Result<Self> {
        let broker = config.broker()?;
        let topic = match &config.topic {
            Some(topic) => topic.trim_end_matches('/').into(),
            None => format!("ebmon/{machine}"),
        };
        let will = to_json(&StateMessage::offline(machine));
        // With a steady id, the broker ends a stale session, will and all, before the new one speaks.
        let mut options = MqttOptions::new(format!("ebmon-{machine}"), broker.host, broker.port);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(1 << 10, usize::MAX)
            .set_last_will(LastWill::new(
                format!("{topic}/state"),
                will,
                QoS::AtLeastOnce,
                true,
            ));
        if let Some(username) = &config.username {
            options.set_credentials(
                username,
                config
                    .password
                    .as_ref()
                    .map_or("", |password| password.expose()),
            );
        }
        if broker.tls {
            let authorities = authorities.context("mqtts:// needs `notify.ca_file`")?;
            options.set_transport(Transport::tls(authorities.pem.clone(), None, None));
        }
        Ok(Self { options, topic })
    }

    /// rumqttc forgets unacknowledged messages when it reconnects, so the outbox does the retrying.
    pub async fn run(self, mut outbox: Outbox) {
        loop {
            let (client, connection) = AsyncClient::new(self.options.clone(), 1);
            let session = Session {
                client,
                acknowledged: Notify::new(),
            };
            let Err(cause) = tokio::select! {
                failed = session.drive(connection) => failed,
                failed = self.publish_all(&session, &mut outbox) => failed,
            };
            if cause.is::<Stopped>() {
                return;
            }
            let (host, port) = self.options.broker_address();
            let failures =
                outbox.note_failure(&format!("cannot publish to {host}:{port}: {cause}"));
            tokio::time::sleep(pause(failures)).await;
        }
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
            let Some(message) = outbox.peek()? else {
                outbox.note_success();
                outbox.wait().await;
                continue;
            };
            session
                .publish(&layer_topic, false, &to_json(&message))
                .await?;
            outbox.pass(message.event);
            outbox.note_success();
        }
    }
}

impl Session {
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
