//! Who may read and who may change, and the bars to other sites' pages.

use std::net::{IpAddr, SocketAddr};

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

use super::{ApiError, AppState};
use crate::config::{HttpConfig, Secret};

const TOKEN_VARIABLE: &str = "EBMON_HTTP_TOKEN";

pub struct Access {
    /// The token's digest. It is also the cookie's value, so that a browser never keeps the token.
    key: Option<String>,
    /// What a request without the token may do.
    anonymous: Permissions,
    hosts: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub(super) struct Permissions {
    may_read: bool,
    may_change: bool,
}

impl Permissions {
    pub const ALL: Self = Self {
        may_read: true,
        may_change: true,
    };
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
        hosts.extend(machine_names());
        hosts.push("localhost".into());
        Ok(Self {
            key: token.map(key_of),
            anonymous: Permissions {
                may_read: is_trusted || config.open_reading,
                may_change: is_trusted,
            },
            hosts,
        })
    }

    /// The cookie's value, if `token` is the right one.
    pub(super) fn key_for(&self, token: &str) -> Option<String> {
        Some(key_of(token)).filter(|key| self.is_key(key))
    }

    pub(super) fn permissions(&self, headers: &HeaderMap) -> Permissions {
        let bearer = (text(headers, "authorization").and_then(|value| value.split_once(' ')))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let has_token = bearer.is_some_and(|(_, token)| self.key_for(token.trim()).is_some());
        let prefix = cookie_name(headers) + "=";
        let has_cookie = (headers.get_all(header::COOKIE).iter())
            .flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
            .filter_map(|cookie| cookie.trim_ascii().strip_prefix(prefix.as_bytes()))
            .any(|key| self.is_key(key));
        match has_token || has_cookie {
            true => Permissions::ALL,
            false => self.anonymous,
        }
    }

    fn is_key(&self, offered: impl AsRef<[u8]>) -> bool {
        (self.key.as_ref()).is_some_and(|key| key.as_bytes().ct_eq(offered.as_ref()).into())
    }

    /// A name that is not ours may be another site's, rebound to our address. An IP address cannot be.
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
    State(state): State<AppState>,
    request: Request,
    next: Next,
) -> Response {
    let checked = (state.access).check_site(request.method(), request.headers());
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
    State(state): State<AppState>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let may = state.access.permissions(request.headers());
    if may.may_change || (may.may_read && request.method().is_safe()) {
        return Ok(next.run(request).await);
    }
    Err(match state.access.key {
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

fn key_of(token: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(token))
}

/// The machine's name, bare and as mDNS gives it.
fn machine_names() -> Vec<String> {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname");
    let name = name.ok().or_else(|| std::env::var("COMPUTERNAME").ok());
    (name.iter().map(|name| name.trim()))
        .flat_map(|name| [name.to_owned(), format!("{name}.local")])
        .collect()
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
