//! Publishes each result and the retained state to an MQTT broker.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::Context;
use rumqttc::{AsyncClient, Event, EventLoop, LastWill, MqttOptions, Packet, QoS, Transport};
use tokio::sync::Notify;

use super::message::{StateMessage, to_json};
use super::{Authorities, Outbox, pause};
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
    pub async fn run(self, mut outbox: Outbox) -> Option<()> {
        loop {
            let (client, connection) = AsyncClient::new(self.options.clone(), 1);
            let session = Session {
                client,
                acknowledged: Notify::new(),
            };
            let cause = tokio::select! {
                Err(error) = session.drive(connection) => error.to_string(),
                ended = self.publish_all(&session, &mut outbox) => ended?.to_string(),
            };
            let (host, port) = self.options.broker_address();
            let failures =
                outbox.note_failure(&format!("cannot publish to {host}:{port}: {cause}"));
            tokio::time::sleep(pause(failures)).await;
        }
    }

    /// Goes on until it fails. The state goes first, as a broker that restarted may have lost it.
    async fn publish_all(&self, session: &Session, outbox: &mut Outbox) -> Option<anyhow::Error> {
        let mut retained = Vec::new();
        loop {
            let state = to_json(&outbox.state()?);
            if state != retained {
                if let Err(error) = session
                    .publish(format!("{}/state", self.topic), true, state.clone())
                    .await
                {
                    return Some(error);
                }
                retained = state;
            }
            let message = outbox.peek()?;
            if let Some(message) = &message {
                if let Err(error) = session
                    .publish(format!("{}/layer", self.topic), false, to_json(message))
                    .await
                {
                    return Some(error);
                }
                outbox.pass(message.event);
            }
            outbox.note_success();
            if message.is_none() {
                outbox.wait().await;
            }
        }
    }
}

impl Session {
    async fn drive(
        &self,
        mut connection: EventLoop,
    ) -> Result<Infallible, rumqttc::ConnectionError> {
        loop {
            if let Event::Incoming(Packet::PubAck(_)) = connection.poll().await? {
                self.acknowledged.notify_one();
            }
        }
    }

    async fn publish(&self, topic: String, retain: bool, payload: Vec<u8>) -> anyhow::Result<()> {
        self.client
            .publish(topic, QoS::AtLeastOnce, retain, payload)
            .await?;
        let acknowledged = tokio::time::timeout(ACKNOWLEDGE_WITHIN, self.acknowledged.notified());
        acknowledged
            .await
            .context("the broker does not acknowledge")
    }
}
