//! Posts each no-go, or each alarm, to a URL.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, ensure};
use rustls::ClientConfig;
use ureq::http::{Response, StatusCode, Uri};
use ureq::{Agent, Body, Proxy, ProxyProtocol};

use super::message::Message;
use super::outbox::{Outbox, Pending};
use super::{formats, https, proxy};
use crate::config::WebhookConfig;
use crate::gauge::Verdict;

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// A message that is refused this often is given up, or it would hold back all later ones.
const MAX_REFUSALS: u32 = 5;
/// How much of a refusal's body is shown.
const MAX_QUOTED_CHARS: usize = 300;

pub struct Caller {
    config: WebhookConfig,
    url: Uri,
    agent: Agent,
    /// The variable that names the proxy in use.
    proxy_variable: Option<&'static str>,
}

impl Caller {
    /// Warns of a format or a proxy that will probably fail. It opens no connection.
    pub fn new(config: &WebhookConfig, tls: Arc<ClientConfig>) -> anyhow::Result<Self> {
        let url: Uri = config.url.expose().trim().parse()?;
        if let Some((format, name)) = url.host().and_then(formats::needed_by)
            && format != config.format
        {
            tracing::warn!("this webhook's host probably needs `format = \"{name}\"`");
        }
        let (proxy_variable, proxy) = proxy_for(&url).unzip();
        let settings = Agent::config_builder()
            .timeout_global(Some(ANSWER_WITHIN))
            .user_agent(concat!("ebmon/", env!("CARGO_PKG_VERSION")))
            .proxy(proxy)
            .http_status_as_error(false)
            // A redirect would turn the POST into a GET, and its success would deliver nothing.
            .max_redirects(0);
        Ok(Self {
            config: config.clone(),
            url,
            agent: https::agent(settings.build(), tls),
            proxy_variable,
        })
    }

    pub async fn run(self, mut outbox: Outbox) {
        while let Ok(next) = outbox.peek() {
            match next {
                Some(next) if self.wants(&next) => self.deliver(&next, &outbox).await,
                Some(next) => outbox.pass(next.place),
                None => outbox.wait().await,
            }
        }
    }

    /// Calls once, and gives the answer's status.
    pub fn test(&self, message: &Message) -> anyhow::Result<StatusCode> {
        let answer = self.post(message)?;
        let status = answer.status();
        ensure!(
            status.is_success(),
            "the answer was {status}{}",
            self.quote(answer.into_body())
        );
        Ok(status)
    }

    /// Returns when the message is delivered or given up, or is no longer the outbox's next.
    async fn deliver(&self, pending: &Pending, outbox: &Outbox) {
        let mut refusals = 0;
        while matches!(outbox.peek(), Ok(Some(next)) if next.place == pending.place) {
            let answer = self.post(&pending.message).map(|answer| answer.status());
            if answer.as_ref().is_ok_and(StatusCode::is_success) {
                outbox.note_success();
                return outbox.pass(pending.place);
            }
            refusals += u32::from(answer.as_ref().is_ok_and(is_refusal));
            let cause = match answer {
                Ok(status) => format!("the answer was {status}"),
                Err(error) => error.to_string(),
            };
            let backoff = outbox.note_failure(&cause);
            if refusals == MAX_REFUSALS {
                tracing::error!("webhook: giving up on {}: {cause}", pending.message.subject);
                return outbox.pass(pending.place);
            }
            tokio::time::sleep(backoff).await;
        }
    }

    fn wants(&self, pending: &Pending) -> bool {
        match pending.message.verdict() {
            _ if pending.is_judged_again => false,
            None | Some(Verdict::NoGo) => true,
            Some(Verdict::Unknown) => self.config.on_unknown,
            Some(Verdict::Go) => false,
        }
    }

    /// This blocks, which holds up nothing else: the thread is the webhook's own.
    fn post(&self, message: &Message) -> anyhow::Result<Response<Body>> {
        let formats::Request { mut headers, body } = formats::request(self.config.format, message);
        if let Some(token) = &self.config.token {
            headers.push(("authorization", format!("Bearer {}", token.expose())));
        }
        let mut request = self.agent.post(&self.url);
        for (name, value) in headers {
            request = request.header(name, value);
        }
        request.send(&body[..]).map_err(|error| {
            match (error, self.proxy_variable) {
                // This one quotes the URL, which is secret.
                (ureq::Error::BadUri(_), _) => anyhow!("the URL is not valid"),
                (error, Some(name)) => {
                    anyhow!("the call through the proxy in {name} failed: {error}")
                }
                (error, None) => anyhow!("the call failed: {error}"),
            }
        })
    }

    /// The start of what a receiver said, with the secrets hidden, since some echo them.
    fn quote(&self, body: Body) -> String {
        let mut bytes = Vec::new();
        let _ = body.into_reader().take(1 << 16).read_to_end(&mut bytes);
        let mut text = String::from_utf8_lossy(&bytes).into_owned();
        let path = self.url.path_and_query().map_or("", |path| path.as_str());
        let token = self.config.token.iter().map(|token| token.expose());
        // Shorter pieces are words such as "hook", or too short to be a key.
        let keys = path
            .split(['/', '?', '&', '='])
            .filter(|piece| piece.len() > 5);
        for secret in keys.chain(token).filter(|secret| !secret.is_empty()) {
            text = text.replace(secret, "(hidden)");
        }
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        match String::from_iter(text.chars().take(MAX_QUOTED_CHARS)) {
            start if start.is_empty() => start,
            start => format!(", saying {start:?}"),
        }
    }
}

/// The message never quotes the variable's value, which may hold a password.
fn proxy_for(url: &Uri) -> Option<(&'static str, Proxy)> {
    let (name, value) = proxy::choose(url, |name| std::env::var(name).ok())?;
    let is_web =
        |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let proxy = Proxy::new(&value).ok().filter(is_web);
    if proxy.is_none() {
        tracing::warn!("{name} is no http:// or https:// proxy, so the webhook is called directly");
    }
    Some((name, proxy?))
}

/// Whether the same request would get the same answer later.
fn is_refusal(status: &StatusCode) -> bool {
    !status.is_server_error()
        && ![StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(status)
}
