//! Tells the shop floor of verdicts and alarms, over MQTT and by a webhook.
//!
//! Each channel has a thread of its own and reads the store at its own pace. So nothing here can
//! delay a verdict, and no queue grows while a receiver is down.

mod formats;
mod https;
mod message;
mod mqtt;
mod outbox;
mod proxy;
mod remedy;
mod trust;
mod webhook;

use std::sync::Arc;

use anyhow::ensure;
use tokio::runtime::Runtime;

pub use outbox::Progress;

use crate::config::NotifyConfig;
use crate::monitor::Monitor;
use message::Composer;
use outbox::{Feed, Outbox};

/// How each configured channel is faring.
pub type Deliveries = Vec<Arc<Progress>>;

/// The configured channels. Making them reads their files, and opens no connection.
pub struct Channels {
    composer: Composer,
    mqtt: Option<mqtt::Publisher>,
    webhook: Option<(webhook::Caller, Feed)>,
}

impl Channels {
    /// Messages link to the page at `page_url`.
    pub fn new(config: &NotifyConfig, page_url: String) -> anyhow::Result<Self> {
        let tls = trust::client_config(config)?;
        let publisher = |mqtt| mqtt::Publisher::new(mqtt, &config.machine, tls.clone());
        let caller = |hook| {
            let caller = webhook::Caller::new(hook, tls.clone())?;
            let feed = if hook.on_alarm {
                Feed::Alarms
            } else {
                Feed::Layers
            };
            anyhow::Ok((caller, feed))
        };
        Ok(Self {
            mqtt: config.mqtt.as_ref().map(publisher).transpose()?,
            webhook: config.webhook.as_ref().map(caller).transpose()?,
            composer: Composer {
                machine: config.machine.clone(),
                page_url,
            },
        })
    }

    /// Starts a thread for each channel, which ends when the monitor is dropped.
    pub fn start(self, monitor: &Arc<Monitor>) -> anyhow::Result<Deliveries> {
        let outbox = |channel, feed| Outbox::new(channel, feed, self.composer.clone(), monitor);
        let mut deliveries = Vec::new();
        if let Some(publisher) = self.mqtt {
            deliveries.push(spawn(outbox("mqtt", Feed::Layers)?, |outbox| {
                publisher.run(outbox)
            })?);
        }
        if let Some((caller, feed)) = self.webhook {
            deliveries.push(spawn(outbox("webhook", feed)?, |outbox| {
                caller.run(outbox)
            })?);
        }
        Ok(deliveries)
    }

    /// Sends a test message by each channel, and has `say` tell how that went.
    pub fn test(&self, say: impl Fn(&str) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let message = self.composer.test();
        let mut outcomes = Vec::new();
        if let Some(publisher) = &self.mqtt {
            let topic = runtime()?.block_on(publisher.test(&message));
            outcomes.push(("MQTT", topic.map(|topic| format!("published on {topic}"))));
        }
        if let Some((caller, _)) = &self.webhook {
            let status = caller.test(&message);
            let words = |status| format!("answered {status}; see that the message shows");
            outcomes.push(("Webhook", status.map(words)));
        }
        ensure!(
            !outcomes.is_empty(),
            "there is nobody to notify: the configuration has no [notify.mqtt] or [notify.webhook]"
        );
        let mut failures = Vec::new();
        for (channel, outcome) in outcomes {
            match outcome {
                Ok(words) => say(&format!("{channel:<7} {words}"))?,
                Err(cause) => failures.push(format!(
                    "the test message was not delivered by {channel}: {}",
                    remedy::explain(&cause.to_string())
                )),
            }
        }
        ensure!(failures.is_empty(), failures.join("\n"));
        Ok(())
    }
}

fn spawn<F: Future<Output = ()>>(
    outbox: Outbox,
    channel: impl FnOnce(Outbox) -> F + Send + 'static,
) -> anyhow::Result<Arc<Progress>> {
    let (progress, runtime) = (outbox.progress().clone(), runtime()?);
    std::thread::Builder::new()
        .name(progress.channel.into())
        .spawn(move || runtime.block_on(channel(outbox)))?;
    Ok(progress)
}

fn runtime() -> std::io::Result<Runtime> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_all().build()
}
