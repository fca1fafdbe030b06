//! `check --notify`, and with it the webhook's proxies and TLS.

use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use tempfile::TempDir;

use super::check_notify;
use super::receiver::{Receiver, read_request, write_answer};
use crate::report::plate::Plate;

#[test]
fn a_test_message_is_sent_and_a_failure_explained_without_the_secret() {
    let receiver = Receiver::new();
    let plate = receiver.plate("[http]\npublic_url = 'https://ebm1.example/a1'");
    let check = check_notify(&plate, &[], || {
        let body = receiver.next().say(200, "ok");
        assert_eq!(body["test"], true);
        assert_eq!(body["link"], "https://ebm1.example/a1/");
    });
    assert!(
        check
            .expect_status(0)
            .stdout
            .contains("Webhook answered 200")
    );

    for (status, remedy) in [
        (400, "webhook.format"),
        (403, "webhook.token"),
        (404, "mistyped"),
    ] {
        let refuse = || {
            drop(
                receiver
                    .next()
                    .say(status, "No such field\nat /hook/hunter2"),
            )
        };
        let check = check_notify(&plate, &[], refuse);
        assert!(!check.stderr.contains("hunter2"), "{}", check.stderr);
        check.expect_error(&[&status.to_string(), "No such field at", remedy]);
    }
    drop(receiver);
    check_notify(&plate, &[], || {}).expect_error(&["nothing listens"]);
    check_notify(&Plate::new(""), &[], || {}).expect_error(&["nobody to notify"]);
}

#[test]
fn only_the_proxy_of_the_urls_scheme_is_used() {
    let (receiver, proxy) = (Receiver::new(), Receiver::new());
    let (plate, address) = (receiver.plate(""), proxy.address());
    for environment in [
        [("HTTPS_PROXY", address.as_str()), ("HTTP_PROXY", &address)],
        [("http_proxy", &address), ("no_proxy", "127.0.0.0/8")],
    ] {
        check_notify(&plate, &environment, || drop(receiver.next().answer(200))).expect_status(0);
    }
    let tunnel = || {
        let mut stream = proxy.accept();
        let (head, _) = read_request(&mut stream).unwrap();
        assert!(head.starts_with(&format!("CONNECT {} ", receiver.address())));
        write_answer(&mut stream, 200, "");
        assert_eq!(read_request(&mut stream).unwrap().1["test"], true);
        write_answer(&mut stream, 200, "");
    };
    check_notify(&plate, &[("http_proxy", &address)], tunnel).expect_status(0);
}

#[test]
#[ignore = "needs openssl"]
fn a_self_signed_receiver_is_trusted_if_it_is_listed_and_names_no_other_host() {
    let folder = TempDir::new().unwrap();
    let file = |name: &str, kind| folder.path().join(format!("{name}.{kind}"));
    for (name, options) in [
        ("own", " -addext subjectAltName=IP:127.0.0.1"),
        ("unnamed", ""),
        ("other", " -addext subjectAltName=DNS:other.example"),
    ] {
        let line = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=hook \
             -keyout {name}.key -out {name}.pem{options}"
        );
        let mut openssl = Command::new("openssl");
        let made = openssl.args(line.split(' ')).current_dir(&folder).output();
        assert!(made.unwrap().status.success());
    }
    let check = |served: &str, listed: &str| {
        let receiver = Receiver::new();
        let plate = Plate::new(&format!(
            "[notify]\nmachine = 'm'\nca_file = {:?}\nwebhook.url = 'https://{}/'",
            file(listed, "pem"),
            receiver.address()
        ));
        let certificate = CertificateDer::from_pem_file(file(served, "pem")).unwrap();
        let key = PrivateKeyDer::from_pem_file(file(served, "key")).unwrap();
        #[expect(deprecated, reason = "ring is the only provider")]
        let config = ServerConfig::builder().with_no_client_auth();
        let config = Arc::new(config.with_single_cert(vec![certificate], key).unwrap());
        check_notify(&plate, &[], || {
            let session = ServerConnection::new(config).unwrap();
            let mut stream = StreamOwned::new(session, receiver.accept());
            if read_request(&mut stream).is_some() {
                write_answer(&mut stream, 200, "");
            }
        })
    };
    check("own", "own").expect_status(0);
    check("unnamed", "unnamed").expect_status(0);
    check("other", "other").expect_error(&["other.example", "subjectAltName"]);
    check("own", "unnamed").expect_error(&["invalid peer certificate", "notify.ca_file"]);
}
