//! Who may read and who may change, and the defences against other sites' pages (CSRF, DNS rebinding).

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use anyhow::{anyhow, ensure};
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Serialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use utoipa::ToSchema;

use super::ApiError;
use super::signed_in::SignedIn;
use crate::config::{HttpConfig, Secret, machine_name};
use crate::store::Store;

const TOKEN_VARIABLE: &str = "EBMON_HTTP_TOKEN";

pub struct Access {
    /// The token's digest.
    key: Option<String>,
    signed_in: SignedIn,
    /// What a request without the token may do.
    anonymous: Permissions,
    hosts: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub(super) struct Permissions {
    may_read: bool,
    may_change: bool,
    /// Whether the request has the cookie of a session.
    signed_in: bool,
}

impl Permissions {
    pub const SIGNED_IN: Self = Self {
        may_read: true,
        may_change: true,
        signed_in: true,
    };

    pub fn may_read(self) -> bool {
        self.may_read
    }
}

impl Access {
    /// The rules for listening on `address`. A token in the environment overrides the configuration's.
    pub fn new(config: &HttpConfig, address: SocketAddr) -> anyhow::Result<Self> {
        let Some(token) = std::env::var_os(TOKEN_VARIABLE).filter(|token| !token.is_empty()) else {
            let token = config.token.as_ref().map(Secret::expose);
            return Self::with_token(config, address, token);
        };
        let token = token.to_string_lossy();
        HttpConfig::check_token(&token).map_err(|cause| anyhow!("{TOKEN_VARIABLE}: {cause}"))?;
        Self::with_token(config, address, Some(&token))
    }

    fn with_token(
        config: &HttpConfig,
        address: SocketAddr,
        token: Option<&str>,
    ) -> anyhow::Result<Self> {
        let is_trusted = token.is_none() && address.ip().to_canonical().is_loopback();
        ensure!(
            is_trusted || token.is_some() || config.open_reading,
            "{address} is open to other machines, so it needs a token: set `http.token` or \
             {TOKEN_VARIABLE}, or let anyone read with `http.open_reading = true`"
        );
        let mut hosts = config.allowed_hosts.clone();
        hosts.extend(config.listen.rsplit_once(':').map(|(host, _)| host.into()));
        hosts.extend(config.public_host());
        if let Some(name) = machine_name() {
            // mDNS adds `.local`.
            hosts.extend([name.clone(), format!("{name}.local")]);
        }
        hosts.push("localhost".into());
        Ok(Self {
            key: token.map(digest),
            signed_in: SignedIn::default(),
            anonymous: Permissions {
                may_read: is_trusted || config.open_reading,
                may_change: is_trusted,
                signed_in: false,
            },
            hosts,
        })
    }

    /// Lets sessions outlast this process, where the folder may be written.
    pub(super) fn keep_sessions_in(&mut self, store: &Store) {
        if store.is_writable() {
            self.signed_in = SignedIn::kept_in(store.folder().join("sessions"));
        }
    }

    /// Starts a session if `token` is the right one, and gives its cookie's value.
    pub(super) fn sign_in(&self, token: &str) -> anyhow::Result<Option<String>> {
        if !self.is_token(token) {
            return Ok(None);
        }
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(|error| anyhow!("no random numbers: {error}"))?;
        let cookie = URL_SAFE_NO_PAD.encode(secret);
        self.signed_in.add(self.session_key(cookie.as_bytes()));
        Ok(Some(cookie))
    }

    pub(super) fn sign_out(&self, headers: &HeaderMap) {
        (self.session_keys(headers)).for_each(|key| self.signed_in.remove(&key));
    }

    pub(super) fn permissions(&self, headers: &HeaderMap) -> Permissions {
        if (self.session_keys(headers)).any(|key| self.signed_in.has(&key)) {
            return Permissions::SIGNED_IN;
        }
        let bearer = (text(headers, "authorization").and_then(|value| value.split_once(' ')))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        match bearer.is_some_and(|(_, token)| self.is_token(token)) {
            true => Permissions {
                signed_in: false,
                ..Permissions::SIGNED_IN
            },
            false => self.anonymous,
        }
    }

    fn is_token(&self, offered: &str) -> bool {
        let offered = digest(offered.trim());
        (self.key.as_ref()).is_some_and(|key| key.as_bytes().ct_eq(offered.as_bytes()).into())
    }

    fn session_keys(&self, headers: &HeaderMap) -> impl Iterator<Item = String> {
        let prefix = cookie_name(headers) + "=";
        (headers.get_all(header::COOKIE).iter())
            .flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
            .filter_map(move |cookie| cookie.trim_ascii().strip_prefix(prefix.as_bytes()))
            .map(|cookie| self.session_key(cookie))
    }

    /// It depends on the token, so that a new token ends every session.
    fn session_key(&self, cookie: &[u8]) -> String {
        let token_key = self.key.as_deref().unwrap_or_default();
        digest([cookie, b" ", token_key.as_bytes()].concat())
    }

    /// Another site can point its name at our address, so a name must be listed. An IP need not be.
    fn is_our_host(&self, authority: &Authority) -> bool {
        let host = authority.host().trim_end_matches('.');
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || (self.hosts.iter()).any(|ours| ours.eq_ignore_ascii_case(host))
    }

    fn check_site(&self, method: &Method, headers: &HeaderMap) -> Result<(), String> {
        let host = text(headers, "host").unwrap_or_default();
        // Only a program that is no browser can leave the header out.
        if headers.contains_key(header::HOST)
            && !host.parse().is_ok_and(|host| self.is_our_host(&host))
        {
            return Err(format!(
                "the Host {host:?} is not allowed; if that name is this machine's, add it to http.allowed_hosts"
            ));
        }
        let is_ours = |origin: &HeaderValue| {
            let origin = origin.to_str().ok().and_then(|text| text.split_once("://"));
            origin.is_some_and(|(_, authority)| authority.eq_ignore_ascii_case(host))
        };
        // A link from elsewhere may be followed: the site that it was on sees nothing of the answer.
        let is_link = method.is_safe() && text(headers, "sec-fetch-dest") == Some("document");
        let site = text(headers, "sec-fetch-site");
        if !headers.get(header::ORIGIN).is_none_or(is_ours)
            || (matches!(site, Some("cross-site" | "same-site")) && !is_link)
        {
            return Err("requests from another site's page (another Origin) are refused".into());
        }
        Ok(())
    }
}

/// Cookies ignore ports, so the name tells apart two daemons on one machine.
pub(super) fn cookie_name(headers: &HeaderMap) -> String {
    let authority = text(headers, "host").and_then(|host| host.parse::<Authority>().ok());
    let port = authority.and_then(|authority| authority.port_u16());
    format!("ebmon_session_{}", port.unwrap_or_default())
}

pub(super) async fn refuse_other_sites(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> Response {
    let checked = access.check_site(request.method(), request.headers());
    let mut response = match checked {
        Ok(()) => next.run(request).await,
        Err(cause) => ApiError::new(StatusCode::FORBIDDEN, cause).into_response(),
    };
    for (name, value) in [
        ("cross-origin-resource-policy", "same-origin"),
        ("x-frame-options", "DENY"),
        ("x-content-type-options", "nosniff"),
        // The same address gives another picture in the next build.
        ("cache-control", "no-store"),
    ] {
        let value = HeaderValue::from_static(value);
        response.headers_mut().entry(name).or_insert(value);
    }
    response
}

pub(super) async fn require_permission(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let may = access.permissions(request.headers());
    if may.may_change || (may.may_read && request.method().is_safe()) {
        return Ok(next.run(request).await);
    }
    Err(match access.key {
        Some(_) => ApiError::new(
            StatusCode::UNAUTHORIZED,
            "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`",
        ),
        None => ApiError::new(
            StatusCode::FORBIDDEN,
            "changing anything needs a token here, and `http.token` is not set",
        ),
    })
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn digest(secret: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(secret))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOKEN: &str = "0123456789abcdef";

    fn anonymous(address: &str, token: Option<&str>, open_reading: bool) -> Option<[bool; 2]> {
        let config = HttpConfig {
            open_reading,
            ..HttpConfig::default()
        };
        let access = Access::with_token(&config, address.parse().unwrap(), token).ok()?;
        let may = access.permissions(&HeaderMap::new());
        Some([may.may_read, may.may_change])
    }

    #[test]
    fn only_loopback_is_trusted_without_a_token() {
        assert_eq!(anonymous("127.0.0.1:1", None, false), Some([true, true]));
        assert_eq!(anonymous("[::1]:1", None, false), Some([true, true]));
        assert_eq!(anonymous("0.0.0.0:1", None, false), None);
        assert_eq!(anonymous("0.0.0.0:1", None, true), Some([true, false]));
        for address in ["127.0.0.1:1", "0.0.0.0:1"] {
            assert_eq!(anonymous(address, Some(TOKEN), false), Some([false, false]));
            assert_eq!(anonymous(address, Some(TOKEN), true), Some([true, false]));
        }
    }
}
