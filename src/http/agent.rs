//! The HTTP client that every outgoing request uses.

use std::{fs, path::Path, time::Duration};

use anyhow::{Context, ensure};
use ureq::{
    Agent,
    tls::{Certificate, ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, TlsProvider},
};

/// The PEM files for `https` addresses. The default trusts the platform's roots and shows no certificate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tls<'a> {
    /// Trusted in place of the platform's roots.
    pub ca_file: Option<&'a Path>,
    /// A client's certificate chain, and its unencrypted PKCS#8 key.
    pub identity: Option<(&'a Path, &'a Path)>,
}

/// A client that gives each request `timeout`, from the name lookup to the last byte.
///
/// Every status comes back as a reply, since its headers and body explain it. Redirects are left to the
/// caller, so that credentials never follow one to another host.
pub(crate) fn agent(timeout: Duration, tls: Tls) -> anyhow::Result<Agent> {
    let roots = match tls.ca_file {
        Some(path) => RootCerts::from(certificates(path)?),
        None => RootCerts::PlatformVerifier,
    };
    let identity = match tls.identity {
        Some((chain, key)) => Some(ClientCert::new_with_certs(&certificates(chain)?, private_key(key)?)),
        None => None,
    };
    let tls = TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(roots).client_cert(identity);
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .timeout_global(Some(timeout))
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("graphtap/", env!("CARGO_PKG_VERSION")));
    Ok(config.build().new_agent())
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("can't read {}", path.display()))
}

fn certificates(path: &Path) -> anyhow::Result<Vec<Certificate<'static>>> {
    let mut found = Vec::new();
    for item in ureq::tls::parse_pem(&read(path)?) {
        if let PemItem::Certificate(certificate) =
            item.with_context(|| format!("{} is not a PEM file", path.display()))?
        {
            found.push(certificate);
        }
    }
    ensure!(!found.is_empty(), "{} holds no PEM certificate", path.display());
    Ok(found)
}

fn private_key(path: &Path) -> anyhow::Result<PrivateKey<'static>> {
    let (pem, shown) = (read(path)?, path.display());
    ensure!(
        String::from_utf8_lossy(&pem).contains("BEGIN PRIVATE KEY"),
        "{shown} holds no unencrypted PKCS#8 key; convert one with `openssl pkcs8 -topk8 -nocrypt`"
    );
    PrivateKey::from_pem(&pem).with_context(|| format!("{shown} is not a PEM file"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ca_file_without_a_certificate_is_refused_by_name() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let tls = Tls { ca_file: Some(file.path()), identity: None };
        let message = agent(Duration::from_secs(1), tls).unwrap_err().to_string();
        assert_eq!(message, format!("{} holds no PEM certificate", file.path().display()));
    }
}
