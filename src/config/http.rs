//! `[http]`: where the daemon listens, and who may ask.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};
use ureq::http::Uri;

use super::{Invalid, Secret, require_within};

/// Long enough that guessing it over a network is hopeless.
const MIN_TOKEN_CHARS: usize = 16;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct HttpConfig {
    pub listen: String,
    pub token: Option<Secret>,
    /// Anyone who can connect may read.
    pub open_reading: bool,
    /// Names that the daemon is reached by, besides `localhost` and the machine's own.
    pub allowed_hosts: Vec<String>,
    /// The page's address from elsewhere, for the links in notifications.
    pub public_url: Option<String>,
    pub max_event_clients: u16,
}

impl Default for HttpConfig {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:8080".into(),
            token: None,
            open_reading: false,
            allowed_hosts: Vec::new(),
            public_url: None,
            max_event_clients: 128,
        }
    }
}

impl HttpConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let invalid = |key, cause: String| Invalid::new("http", key, cause);
        Self::check_address(&self.listen).map_err(|cause| invalid("listen", cause))?;
        if let Some(token) = &self.token {
            Self::check_token(token.expose()).map_err(|cause| invalid("token", cause))?;
        }
        let is_no_name = |host: &&String| host.is_empty() || host.contains([':', '/', '*', ' ']);
        if let Some(host) = self.allowed_hosts.iter().find(is_no_name) {
            let cause = format!("{host:?} is not a bare name, such as \"ebm1.example.com\"");
            return Err(invalid("allowed_hosts", cause));
        }
        if self.public_url.is_some() && self.public_host().is_none() {
            let cause = "expected the page's address, such as \"https://ebm1.example.com/\"";
            return Err(invalid("public_url", cause.into()));
        }
        let clients = self.max_event_clients.into();
        require_within("http.max_event_clients", clients, 1.0..=512.0)
    }

    pub fn public_host(&self) -> Option<String> {
        let url = self.public_url.as_ref()?;
        let is_plain = url.is_ascii() && !url.contains(['?', '#', '|', '@']);
        let url: Uri = url.parse().ok().filter(|_| is_plain)?;
        matches!(url.scheme_str()?, "http" | "https").then_some(url.host()?.into())
    }

    /// Where others find the page of a daemon that listens on `address`. It ends in a slash.
    pub fn page_url(&self, address: SocketAddr) -> String {
        match (&self.public_url, machine_name()) {
            (Some(url), _) => format!("{}/", url.trim_end_matches('/')),
            (None, Some(name)) if address.ip().is_unspecified() => {
                format!("http://{name}:{}/", address.port())
            }
            (None, _) => format!("http://{address}/"),
        }
    }

    pub fn check_address(address: &str) -> Result<(), String> {
        match address.rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(()),
            _ => Err(format!(
                "{address:?} is not an address and a port, such as \"127.0.0.1:8080\""
            )),
        }
    }

    /// The message never repeats the token.
    pub fn check_token(token: &str) -> Result<(), String> {
        if token.len() < MIN_TOKEN_CHARS || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(format!(
                "a token is {MIN_TOKEN_CHARS} or more ASCII letters, digits or signs, with no spaces"
            ));
        }
        Ok(())
    }
}

/// This computer's name.
pub fn machine_name() -> Option<String> {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname");
    let name = name.ok().or_else(|| std::env::var("COMPUTERNAME").ok());
    name.map(|name| name.trim().into())
}
