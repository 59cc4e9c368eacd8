//! The HTTP client: timeouts, proxies and trusted roots.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};

use super::response::SendError;
use crate::error::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Self-hosted runners name their private CA here for Node actions.
const EXTRA_ROOTS: &str = "NODE_EXTRA_CA_CERTS";

/// Honours `HTTPS_PROXY`, `NO_PROXY`, `SSL_CERT_FILE` and `SSL_CERT_DIR`.
///
/// It follows no redirect, since that would turn a POST into a GET that seems to succeed.
pub fn http_client(timeout: Duration) -> Result<reqwest::Client> {
    let failed = |cause: String| {
        Error::usage(format!("cannot set up HTTPS: {cause}"))
            .hint("check HTTPS_PROXY, SSL_CERT_FILE and SSL_CERT_DIR")
    };
    let roots = Roots::new(extra_roots());
    let mut tls = ClientConfig::builder_with_provider(roots.provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(|error| failed(error.to_string()))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(roots))
        .with_no_client_auth();
    tls.alpn_protocols = vec![b"http/1.1".to_vec()];
    reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT.min(timeout))
        .timeout(timeout)
        .build()
        .map_err(|error| failed(SendError::from_chain(&error).message))
}

fn extra_roots() -> Vec<CertificateDer<'static>> {
    let Some(path) = std::env::var_os(EXTRA_ROOTS).filter(|path| !path.is_empty()) else {
        return Vec::new();
    };
    CertificateDer::pem_file_iter(&path).and_then(Iterator::collect).unwrap_or_else(|_| {
        tracing::warn!("ignoring {EXTRA_ROOTS}: {} is not a readable PEM file", path.display());
        Vec::new()
    })
}

/// Two of rustls's own verifiers, each made when it is first needed. It checks nothing itself.
///
/// reqwest's `tls_certs_merge` trusts the same roots, but reads the machine's CA store at every
/// start. On Debian that takes 5 ms, as much CPU as a whole event, and only a private CA needs it.
#[derive(Debug)]
struct Roots {
    provider: Arc<CryptoProvider>,
    extra: Vec<CertificateDer<'static>>,
    built_in: OnceLock<Option<Arc<WebPkiServerVerifier>>>,
    system: OnceLock<Option<rustls_platform_verifier::Verifier>>,
}

impl Roots {
    fn new(extra: Vec<CertificateDer<'static>>) -> Self {
        // Ring has no post-quantum key exchange, but it keeps the image small.
        #[allow(deprecated)]
        let provider = Arc::new(crypto::ring::default_provider());
        Self { provider, extra, built_in: OnceLock::new(), system: OnceLock::new() }
    }

    /// The image has no CA bundle, so the public roots are compiled in.
    fn built_in(&self) -> Option<&WebPkiServerVerifier> {
        let build = || {
            let mut store = RootCertStore::empty();
            let public = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
            store.add_parsable_certificates(public.chain(&self.extra).cloned());
            WebPkiServerVerifier::builder_with_provider(store.into(), self.provider.clone()).build()
        };
        self.built_in.get_or_init(|| build().ok()).as_deref()
    }

    fn system(&self) -> Option<&rustls_platform_verifier::Verifier> {
        let build = || rustls_platform_verifier::Verifier::new(self.provider.clone());
        self.system.get_or_init(|| build().ok()).as_ref()
    }
}

impl ServerCertVerifier for Roots {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let ask = |by: &dyn ServerCertVerifier| by.verify_server_cert(leaf, chain, name, ocsp, now);
        let unknown = rustls::CertificateError::UnknownIssuer.into();
        let verdict = self.built_in().map_or(Err(unknown), |built_in| ask(built_in));
        verdict.or_else(|refusal| self.system().map_or(Err(refusal), |system| ask(system)))
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        crypto::verify_tls12_signature(message, leaf, signature, algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        crypto::verify_tls13_signature(message, leaf, signature, algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A CA that nobody trusts, and its certificate for `localhost`. Both last a hundred years.
    const CA: &[u8] = include_bytes!("../../../tests/fixtures/tls/ca.pem");
    const LEAF: &[u8] = include_bytes!("../../../tests/fixtures/tls/localhost.pem");

    fn accepts(roots: &Roots, host: &str) -> bool {
        let (leaf, name) =
            (CertificateDer::from_pem_slice(LEAF).unwrap(), host.try_into().unwrap());
        let in_2030 = UnixTime::since_unix_epoch(Duration::from_secs(1_893_456_000));
        roots.verify_server_cert(&leaf, &[], &name, &[], in_2030).is_ok()
    }

    #[test]
    fn the_system_is_asked_only_about_what_the_built_in_roots_refuse() {
        let roots = Roots::new(vec![CertificateDer::from_pem_slice(CA).unwrap()]);
        assert!(accepts(&roots, "localhost"));
        assert!(roots.system.get().is_none());
        assert!(!accepts(&roots, "example.com"));
        assert!(roots.system.get().is_some());
    }

    #[test]
    fn an_unknown_issuer_is_refused() {
        assert!(!accepts(&Roots::new(Vec::new()), "localhost"));
    }
}
