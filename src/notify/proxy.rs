//! Which proxy the environment names for a URL, by curl's rules.
//!
//! ureq's own rules take the first variable that is set, whatever the URL's scheme.

use std::net::IpAddr;

use ureq::http::Uri;

/// The variable that applies, and its value. `variable` looks one up.
pub fn choose(
    url: &Uri,
    variable: impl Fn(&str) -> Option<String>,
) -> Option<(&'static str, String)> {
    let first = |names: &[&'static str]| {
        let value = |name| variable(name).filter(|value| !value.is_empty());
        names.iter().find_map(|&name| Some((name, value(name)?)))
    };
    let host = url.host()?.trim_matches(['[', ']']).trim_end_matches('.');
    if first(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_exempt(host, &list)) {
        return None;
    }
    // A web server sets HTTP_PROXY from a request's header, so curl never reads it.
    let own: &[_] = match url.scheme_str()? {
        "https" => &["https_proxy", "HTTPS_PROXY"],
        _ => &["http_proxy"],
    };
    first(own).or_else(|| first(&["all_proxy", "ALL_PROXY"]))
}

fn is_exempt(host: &str, list: &str) -> bool {
    let covers = |entry: &str| match host.parse() {
        Ok(address) => is_in_network(address, entry).unwrap_or(false),
        Err(_) => {
            let domain = format!(".{}", entry.trim_matches('.')).to_ascii_lowercase();
            format!(".{host}").to_ascii_lowercase().ends_with(&domain)
        }
    };
    list.trim() == "*" || list.split([',', ' ', '\t']).any(covers)
}

/// `network` is an address, or a range such as `10.0.0.0/8`.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (base, prefix) = network.split_once('/').unzip();
    let differing_from_bit = match (address, base.unwrap_or(network).parse().ok()?) {
        (one, other) if one == other => return Some(true),
        (IpAddr::V4(one), IpAddr::V4(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        (IpAddr::V6(one), IpAddr::V6(other)) => (one.to_bits() ^ other.to_bits()).leading_zeros(),
        _ => return None,
    };
    Some(differing_from_bit >= prefix?.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_apply_as_in_curl() {
        for (url, environment, expected) in [
            ("https://a.example", "HTTPS_PROXY=p", Some("HTTPS_PROXY")),
            ("http://a.example", "HTTPS_PROXY=p;HTTP_PROXY=p", None),
            ("https://a.example", "http_proxy=p", None),
            (
                "http://a.example",
                "ALL_PROXY=p;http_proxy=q",
                Some("http_proxy"),
            ),
            (
                "https://a.example",
                "HTTPS_PROXY=p;https_proxy=q",
                Some("https_proxy"),
            ),
            (
                "https://a.example",
                "https_proxy=;ALL_PROXY=p",
                Some("ALL_PROXY"),
            ),
            (
                "http://a.b.example",
                "all_proxy=p;NO_PROXY=x, B.example",
                None,
            ),
            (
                "http://b.example:81",
                "all_proxy=p;no_proxy=.b.example",
                None,
            ),
            (
                "http://ab.example",
                "all_proxy=p;no_proxy=b.example,",
                Some("all_proxy"),
            ),
            ("http://a.example", "all_proxy=p;no_proxy=*", None),
            ("http://10.1.2.3", "all_proxy=p;no_proxy=10.0.0.0/8", None),
            (
                "http://11.1.2.3",
                "all_proxy=p;no_proxy=10.0.0.0/8,2.3",
                Some("all_proxy"),
            ),
            ("http://[::1]:80", "all_proxy=p;no_proxy=::1", None),
        ] {
            let variable = |name: &str| {
                let mut pairs = environment
                    .split(';')
                    .filter_map(|pair| pair.split_once('='));
                Some(pairs.find(|(key, _)| *key == name)?.1.to_owned())
            };
            let chosen = choose(&url.parse().unwrap(), variable).map(|(name, _)| name);
            assert_eq!(chosen, expected, "{url} with {environment}");
        }
    }
}
