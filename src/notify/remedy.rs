//! What to do about a delivery that failed.

/// Words in a library's or a receiver's message, and the remedy for that fault.
const REMEDIES: &[(&[&str], &str)] = &[
    (
        &["UnsupportedCertVersion", "not valid for any names"],
        "the server's certificate is X.509 version 1 or names no host, and cannot be used. Make one with \
         `openssl req -x509 -newkey rsa:2048 -noenc -days 3650 -keyout server.key -out server.pem \
         -subj /CN=HOST -addext subjectAltName=DNS:HOST` (for an address, `IP:ADDRESS`), \
         give the server both files, and name server.pem in `notify.ca_file`",
    ),
    (
        &["UnknownIssuer", "CaUsedAsEndEntity", "BadSignature"],
        "put the server's certificate, or that of the authority that signed it, in `notify.ca_file`",
    ),
    (
        &["not valid for name"],
        "use a name in the URL that the certificate has, or make one with this name as its subjectAltName",
    ),
    (
        &["certificate expired", "not valid yet"],
        "renew the server's certificate, or set this computer's clock",
    ),
    (
        &["InvalidContentType", "handshake eof"],
        "the server does not seem to speak TLS on this port; check the URL's scheme and port",
    ),
    (
        &["NotAuthorized", "BadUserNamePassword"],
        "check `notify.mqtt.username` and `password`",
    ),
    (
        &["closed by peer", "reset by peer"],
        "if the server expects TLS, the URL must start with mqtts:// or https://",
    ),
    (
        &["Connection refused", "actively refused"],
        "nothing listens there; check the host and the port",
    ),
    (
        &["failed to lookup", "host not found"],
        "the host's name is not known here; check its spelling, and DNS",
    ),
    (
        &["timeout", "Timeout", "timed out"],
        "nothing answers; a firewall may be in the way, or the webhook may need `https_proxy`",
    ),
    (
        &["was 400", "was 415", "was 422"],
        "the receiver does not take this body; check `notify.webhook.format`",
    ),
    (
        &["was 401", "was 403"],
        "check `notify.webhook.token`, and any key in the URL",
    ),
    (
        &["was 404", "was 405", "was 410"],
        "the URL is mistyped, or the webhook was deleted",
    ),
    (
        &["was 30"],
        "redirects are not followed; give the final URL, which may start with https://",
    ),
];

/// `cause`, followed by its remedy if one is known.
pub fn explain(cause: &str) -> String {
    let mut known = REMEDIES.iter();
    match known.find(|(signs, _)| signs.iter().any(|sign| cause.contains(sign))) {
        Some((_, remedy)) => format!("{cause}; {remedy}"),
        None => cause.into(),
    }
}
