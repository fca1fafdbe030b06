//! Whom both channels trust over TLS: the public authorities, and whatever is in `notify.ca_file`.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

use crate::config::NotifyConfig;

pub fn client_config(config: &NotifyConfig) -> anyhow::Result<Arc<ClientConfig>> {
    let mut roots = RootCertStore::from_iter(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    let mut listed = Vec::new();
    if let Some(path) = &config.ca_file {
        let context = || format!("cannot read `notify.ca_file`, {}", path.display());
        listed = read_certificates(path).with_context(context)?;
        roots.add_parsable_certificates(listed.iter().cloned());
    }
    #[expect(
        deprecated,
        reason = "it lacks post-quantum key exchange, which would take a second crypto library"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone());
    let verifier = Verifier {
        chains: chains.build()?,
        listed,
    };
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    Ok(Arc::new(config.with_no_client_auth()))
}

fn read_certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let bytes = std::fs::read(path)?;
    // Windows exports a certificate as DER unless told otherwise.
    let der = CertificateDer::from(bytes.clone());
    if RootCertStore::empty().add(der.clone()).is_ok() {
        return Ok(vec![der]);
    }
    let pem = crate::text::decode(&bytes)?;
    let certificates: Vec<_> =
        CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>()?;
    ensure!(!certificates.is_empty(), "it has no PEM certificate");
    Ok(certificates)
}

/// Checks chains as browsers do, and also takes a server whose own certificate is listed.
/// That is how a self-signed one is trusted: OpenSSL marks it as an authority, which no chain may end in.
#[derive(Debug)]
struct Verifier {
    chains: Arc<WebPkiServerVerifier>,
    listed: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForNameContext, Other, UnknownIssuer};
        match (self.chains).verify_server_cert(own, intermediates, name, ocsp_response, now) {
            // Its dates are checked before any of these, so an expired one is still refused.
            Err(Error::InvalidCertificate(
                UnknownIssuer | Other(_) | NotValidForNameContext { .. },
            )) if self.listed.contains(own) => {}
            outcome => return outcome,
        }
        match verify_server_name(&ParsedCertificate::try_from(own)?, name) {
            // One that names no server is known by being listed.
            Err(Error::InvalidCertificate(NotValidForNameContext { presented, .. }))
                if presented.is_empty() => {}
            outcome => outcome?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls12_signature(message, own, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chains.verify_tls13_signature(message, own, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chains.supported_verify_schemes()
    }
}
