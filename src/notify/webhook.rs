//! Posts each no-go to a URL.

use std::time::Duration;

use ureq::Agent;
use ureq::http::StatusCode;
use ureq::tls::{RootCerts, TlsConfig};

use super::message::{LayerMessage, to_json};
use super::{Authorities, Outbox, pause};
use crate::config::WebhookConfig;
use crate::gauge::Verdict;

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// A message that is refused this often is given up, or it would hold back all later ones.
const MAX_REFUSALS: u32 = 5;

pub struct Caller {
    config: WebhookConfig,
    agent: Agent,
}

impl Caller {
    pub fn new(config: &WebhookConfig, authorities: Option<&Authorities>) -> Self {
        let roots = authorities.map_or(RootCerts::WebPki, |own| {
            RootCerts::new_with_certs(&own.certificates)
        });
        let agent = Agent::config_builder()
            .timeout_global(Some(ANSWER_WITHIN))
            .user_agent(concat!("ebmon/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(roots).build())
            .http_status_as_error(false)
            // A redirect would turn the POST into a GET, and its success would deliver nothing.
            .max_redirects(0)
            .build()
            .new_agent();
        Self {
            config: config.clone(),
            agent,
        }
    }

    pub async fn run(self, mut outbox: Outbox) {
        while let Ok(next) = outbox.peek() {
            match next {
                Some(message) if self.wants(message.result.verdict) => {
                    self.deliver(&message, &outbox).await
                }
                Some(message) => outbox.pass(message.event),
                None => outbox.wait().await,
            }
        }
    }

    /// Returns when the message is delivered or given up, or is no longer the outbox's next.
    async fn deliver(&self, message: &LayerMessage, outbox: &Outbox) {
        let mut refusals = 0;
        while matches!(outbox.peek(), Ok(Some(next)) if next.event == message.event) {
            let answer = self.post(message);
            if answer.as_ref().is_ok_and(StatusCode::is_success) {
                outbox.note_success();
                return outbox.pass(message.event);
            }
            refusals += u32::from(answer.as_ref().is_ok_and(is_refusal));
            let cause = answer.map_or_else(describe, |status| format!("the answer was {status}"));
            let failures = outbox.note_failure(&cause);
            if refusals == MAX_REFUSALS {
                tracing::error!(
                    "webhook: giving up on layer {}: {cause}",
                    message.result.layer
                );
                return outbox.pass(message.event);
            }
            tokio::time::sleep(pause(failures)).await;
        }
    }

    fn wants(&self, verdict: Verdict) -> bool {
        verdict == Verdict::NoGo || verdict == Verdict::Unknown && self.config.on_unknown
    }

    /// This blocks, which holds up nothing else: the thread is the webhook's own.
    fn post(&self, message: &LayerMessage) -> Result<StatusCode, ureq::Error> {
        let mut request = self
            .agent
            .post(self.config.url.expose().trim())
            .content_type("application/json");
        if let Some(token) = &self.config.token {
            request = request.header("authorization", format!("Bearer {}", token.expose()));
        }
        Ok(request.send(&to_json(message)[..])?.status())
    }
}

/// Whether the same request would get the same answer later.
fn is_refusal(status: &StatusCode) -> bool {
    !status.is_server_error()
        && ![StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(status)
}

fn describe(error: ureq::Error) -> String {
    match error {
        // This one quotes the URL, which is secret.
        ureq::Error::BadUri(_) => "the URL is not valid".into(),
        other => format!("the call failed: {other}"),
    }
}
