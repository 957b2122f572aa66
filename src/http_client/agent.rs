//! The HTTP client that every outgoing request uses.

use std::{env, fs, io::Read, path::Path, time::Duration};

use anyhow::{Context, ensure};
use ureq::{
    AsSendBody,
    http::{Request, Response},
    tls::{Certificate, ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, TlsProvider},
    unversioned::resolver::DefaultResolver,
};

use super::proxy::{Forwarding, Proxies};

/// The PEM files for `https` addresses. The default trusts the platform's roots and shows no certificate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tls<'a> {
    /// Trusted in place of the platform's roots.
    pub ca_file: Option<&'a Path>,
    /// A client's certificate chain, and its unencrypted PKCS#8 key.
    pub identity: Option<(&'a Path, &'a Path)>,
}

/// Every status comes back as a reply, since its headers and body explain it. Redirects are left to the
/// caller, so that credentials never follow one to another host.
pub(crate) struct Agent {
    client: ureq::Agent,
    proxies: Proxies,
}

/// As an extension of a request, it has that request open a connection of its own.
#[derive(Clone)]
pub(super) struct NewConnection;

impl Agent {
    /// Gives each request `timeout`, from the name lookup to the last byte.
    pub(crate) fn new(timeout: Duration, tls: Tls) -> anyhow::Result<Self> {
        let roots = match tls.ca_file {
            Some(path) => RootCerts::from(certificates(path)?),
            None => RootCerts::PlatformVerifier,
        };
        let identity = match tls.identity {
            Some((chain, key)) => Some(ClientCert::new_with_certs(&certificates(chain)?, private_key(key)?)),
            None => None,
        };
        let tls =
            TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(roots).client_cert(identity);
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .proxy(None)
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("graphtap/", env!("CARGO_PKG_VERSION")))
            .build();
        let client =
            ureq::Agent::with_parts(config.clone(), Forwarding::new(config), DefaultResolver::default());
        // Unit tests share the developer's environment, and must reach their own servers.
        Ok(Self { client, proxies: Proxies::read(|name| env::var(name).ok().filter(|_| !cfg!(test))) })
    }

    /// Has it use no proxy, whatever the environment says.
    #[cfg(feature = "service")]
    pub(super) fn direct(self) -> Self {
        Self { proxies: Proxies::read(|_| None), ..self }
    }

    /// A body that unpacks to more than `limit` bytes is cut one byte past that.
    pub(super) fn send(
        &self,
        request: Result<Request<impl AsSendBody>, ureq::http::Error>,
        limit: u64,
    ) -> Result<Response<Vec<u8>>, ureq::Error> {
        let request = request?;
        let proxy = self.proxies.of(request.uri()).map(|variable| variable.proxy()).transpose()?;
        let is_apart = request.extensions().get::<NewConnection>().is_some();
        let config = self.client.configure_request(request).proxy(proxy);
        let config = if is_apart { config.max_idle_age(Duration::ZERO) } else { config };
        let (head, body) = self.client.run(config.build())?.into_parts();
        // ureq's own limit counts packed bytes, so it wouldn't bound a gzipped reply.
        let mut bytes = Vec::new();
        body.into_reader().take(limit + 1).read_to_end(&mut bytes)?;
        Ok(Response::from_parts(head, bytes))
    }

    /// Words that name the proxy before `address`, or none. A failure may be the proxy's and not the server's.
    pub(super) fn route(&self, address: &str) -> String {
        let variable = address.parse().ok().and_then(|address| self.proxies.of(&address));
        variable.map(|variable| format!(" through the proxy in {}", variable.name)).unwrap_or_default()
    }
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
        let message = Agent::new(Duration::from_secs(1), tls).err().unwrap().to_string();
        assert_eq!(message, format!("{} holds no PEM certificate", file.path().display()));
    }
}
