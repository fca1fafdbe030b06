//! Tells the shop floor of verdicts, over MQTT and by a webhook.
//!
//! Each channel has a thread of its own and reads the store at its own pace. So nothing here can
//! delay a verdict, and no queue grows while a receiver is down.

mod message;
mod mqtt;
mod outbox;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use ureq::tls::{Certificate, PemItem, parse_pem};

pub use outbox::Progress;

use crate::config::NotifyConfig;
use crate::monitor::Monitor;
use outbox::{Outbox, Stopped};

/// How each configured channel is faring.
pub type Deliveries = Vec<Arc<Progress>>;

/// Starts the configured channels. They end with the monitor.
pub fn start(monitor: &Arc<Monitor>) -> anyhow::Result<Deliveries> {
    let config = &monitor.config().notify;
    let authorities = Authorities::read(config)?;
    // This fails only if it was done before.
    let _ = rustls::crypto::ring::default_provider().install_default();
    let mut deliveries = Vec::new();
    if let Some(mqtt) = &config.mqtt {
        let publisher = mqtt::Publisher::new(mqtt, &config.machine, authorities.as_ref())?;
        deliveries.push(spawn(Outbox::new("mqtt", monitor), |outbox| {
            publisher.run(outbox)
        })?);
    }
    if let Some(webhook) = &config.webhook {
        let caller = webhook::Caller::new(webhook, authorities.as_ref());
        deliveries.push(spawn(Outbox::new("webhook", monitor), |outbox| {
            caller.run(outbox)
        })?);
    }
    Ok(deliveries)
}

/// Reads the files that [`start`] would, and calls nobody.
pub fn check(config: &NotifyConfig) -> anyhow::Result<()> {
    Authorities::read(config).map(drop)
}

fn spawn<F: Future<Output = ()>>(
    outbox: Outbox,
    channel: impl FnOnce(Outbox) -> F + Send + 'static,
) -> anyhow::Result<Arc<Progress>> {
    let progress = outbox.progress().clone();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    std::thread::Builder::new()
        .name(progress.channel.into())
        .spawn(move || runtime.block_on(channel(outbox)))?;
    Ok(progress)
}

/// How long to wait after this many failures in a row: from half a second, doubling to 16.
fn pause(failures: u32) -> Duration {
    Duration::from_millis(250 << failures.clamp(1, 6))
}

/// The certificate authorities in `notify.ca_file`.
struct Authorities {
    pem: Vec<u8>,
    certificates: Vec<Certificate<'static>>,
}

impl Authorities {
    fn read(config: &NotifyConfig) -> anyhow::Result<Option<Self>> {
        let Some(path) = &config.ca_file else {
            return Ok(None);
        };
        let read = || {
            let pem = crate::text::decode(&std::fs::read(path)?)?
                .into_owned()
                .into_bytes();
            let mut certificates = Vec::new();
            for item in parse_pem(&pem) {
                if let PemItem::Certificate(certificate) = item? {
                    certificates.push(certificate);
                }
            }
            ensure!(!certificates.is_empty(), "it has no PEM certificate");
            Ok(Some(Self { pem, certificates }))
        };
        read().with_context(|| format!("cannot read `notify.ca_file`, {}", path.display()))
    }
}
