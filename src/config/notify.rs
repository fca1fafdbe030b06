//! `[notify]`: the MQTT broker and the webhook that hear of verdicts.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use ureq::http::Uri;

use super::{Invalid, Secret, require_within};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct NotifyConfig {
    /// What tells this machine from the others in a fleet.
    pub machine: String,
    /// Certificates to trust beside the public authorities.
    pub ca_file: Option<PathBuf>,
    /// How long a running build may be out of sight before that is an alarm.
    pub lost_sight_after_s: f64,
    pub mqtt: Option<MqttConfig>,
    pub webhook: Option<WebhookConfig>,
}

impl Default for NotifyConfig {
    fn default() -> Self {
        Self {
            machine: String::new(),
            ca_file: None,
            // Long enough to replug a cable or restart the logger, and about half a layer.
            lost_sight_after_s: 20.0,
            mqtt: None,
            webhook: None,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct MqttConfig {
    /// `mqtt://HOST[:PORT]` or `mqtts://HOST[:PORT]`
    pub url: String,
    /// What every topic starts with; `ebmon/MACHINE` if absent.
    pub topic: Option<String>,
    pub username: Option<String>,
    pub password: Option<Secret>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookConfig {
    /// Secret, because chat services put the key in the path.
    pub url: Secret,
    /// Sent as a bearer token.
    pub token: Option<Secret>,
    /// Whether an `unknown` layer is announced too.
    #[serde(default)]
    pub on_unknown: bool,
    /// One call for each alarm, in place of one for each layer.
    #[serde(default)]
    pub on_alarm: bool,
    #[serde(default)]
    pub format: WebhookFormat,
}

/// The kind of receiver, which decides the body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum WebhookFormat {
    #[default]
    Json,
    Slack,
    Teams,
    GoogleChat,
    Ntfy,
}

/// Where an MQTT broker listens.
#[derive(Debug, PartialEq)]
pub struct Broker {
    pub host: String,
    pub port: u16,
    pub tls: bool,
}

impl NotifyConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let patience_s = self.lost_sight_after_s;
        require_within("notify.lost_sight_after_s", patience_s, 0.1..=86_400.0)?;
        if self.mqtt.is_none() && self.webhook.is_none() {
            return Ok(());
        }
        require(
            is_topic(&self.machine) && !self.machine.contains('/'),
            "machine",
            "give this machine a name of up to 200 bytes without /, + or #, such as \"ebm-1\"",
        )?;
        if let Some(mqtt) = &self.mqtt {
            mqtt.validate()?;
            mqtt.broker()?;
        }
        self.webhook.iter().try_for_each(WebhookConfig::validate)
    }
}

impl MqttConfig {
    /// The messages never quote the URL: a password may have been put in it.
    pub fn broker(&self) -> Result<Broker, Invalid> {
        require(
            !self.url.contains('@'),
            "mqtt.url",
            "give the login as `username` and `password`, not in the URL",
        )?;
        let parse = || {
            let uri: Uri = self.url.trim().parse().ok()?;
            let (tls, usual_port) = match uri.scheme_str()?.to_ascii_lowercase().as_str() {
                "mqtt" => (false, 1883),
                "mqtts" => (true, 8883),
                _ => return None,
            };
            let (host, port) = host_and_port(&uri)?;
            (uri.path() == "/" && uri.query().is_none()).then(|| Broker {
                host: host.into(),
                port: port.unwrap_or(usual_port),
                tls,
            })
        };
        let cause = "expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]";
        parse().ok_or_else(|| Invalid::new("notify", "mqtt.url", cause))
    }

    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.topic.as_deref().is_none_or(is_topic),
            "mqtt.topic",
            "expected up to 200 bytes without + or #, such as \"plant/ebm-1\"",
        )?;
        require(
            self.password.is_none() || self.username.is_some(),
            "mqtt.password",
            "MQTT takes a password only with a `username`",
        )
    }
}

impl WebhookConfig {
    fn validate(&self) -> Result<(), Invalid> {
        let is_web = |uri: Uri| {
            matches!(uri.scheme_str(), Some("http" | "https")) && host_and_port(&uri).is_some()
        };
        require(
            self.url.expose().trim().parse().is_ok_and(is_web),
            "webhook.url",
            "expected an http:// or https:// URL",
        )?;
        let fits_a_header = |token: &Secret| token.expose().bytes().all(|b| b.is_ascii_graphic());
        require(
            self.token.as_ref().is_none_or(fits_a_header),
            "webhook.token",
            "expected ASCII without spaces",
        )
    }
}

/// `None` for an empty host, or for a port that `Uri` would pass over because it is no number.
fn host_and_port(uri: &Uri) -> Option<(&str, Option<u16>)> {
    let host = uri.host().filter(|host| !host.is_empty())?;
    let port = uri.port_u16();
    (port.is_some() || uri.authority()?.as_str().ends_with(host)).then_some((host, port))
}

fn is_topic(text: &str) -> bool {
    (1..=200).contains(&text.len()) && !text.contains(|c: char| c.is_control() || "+#".contains(c))
}

fn require(holds: bool, key: &str, cause: &str) -> Result<(), Invalid> {
    holds
        .then_some(())
        .ok_or_else(|| Invalid::new("notify", key, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> NotifyConfig {
        toml::from_str(&format!("machine = 'ebm-1'\n{text}")).unwrap()
    }

    #[test]
    fn a_broker_url_gives_host_port_and_transport() {
        for (url, host, port, tls) in [
            ("mqtt://broker", "broker", 1883, false),
            ("MQTTS://broker/", "broker", 8883, true),
            ("mqtt://[::1]:7", "[::1]", 7, false),
        ] {
            let mqtt = parse(&format!("mqtt.url = '{url}'")).mqtt.unwrap();
            let host = host.into();
            assert_eq!(mqtt.broker(), Ok(Broker { host, port, tls }));
        }
    }

    #[test]
    fn mistakes_name_their_key_and_quote_no_secret() {
        for (text, key) in [
            ("mqtt.url = 'broker:1883'", "mqtt.url"),
            ("mqtt.url = 'mqtt://broker:99999'", "mqtt.url"),
            ("mqtt.url = 'mqtt://me:hunter2@broker'", "mqtt.url"),
            ("lost_sight_after_s = 0", "lost_sight_after_s"),
            ("mqtt = {url = 'mqtt://b', topic = 'a/#'}", "mqtt.topic"),
            (
                "mqtt = {url = 'mqtt://b', password = 'hunter2'}",
                "mqtt.password",
            ),
            ("webhook.url = 'ftp://host/hunter2'", "webhook.url"),
            (
                "webhook = {url = 'http://h', token = 'hunter2 '}",
                "webhook.token",
            ),
        ] {
            let error = parse(text).validate().unwrap_err();
            assert_eq!(error.key, format!("notify.{key}"), "{text}");
            assert!(!error.cause.contains("hunter2"));
        }
    }

    #[test]
    fn secrets_are_neither_printed_nor_serialised() {
        let config = parse(
            "mqtt = {url = 'mqtt://b', username = 'me', password = 'hunter2'}\n\
             webhook = {url = 'https://h/hunter2', token = 'hunter2'}",
        );
        config.validate().unwrap();
        let shown = format!("{config:?} {}", serde_json::to_string(&config).unwrap());
        assert!(!shown.contains("hunter2"), "{shown}");
    }
}
