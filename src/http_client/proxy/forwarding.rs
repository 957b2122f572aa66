//! Plain HTTP through a proxy: the request goes to the proxy, with the whole address in its first line.
//!
//! ureq would ask for a tunnel, which most proxies grant only to port 443.

use base64::{Engine, engine::general_purpose::STANDARD};
use ureq::{
    Error, Proxy, ProxyProtocol,
    config::Config,
    unversioned::transport::{
        Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
    },
};

/// Leaves every other kind of connection to ureq.
#[derive(Debug)]
pub(in crate::http_client) struct Forwarding {
    usual: DefaultConnector,
    /// Without a proxy, to reach the proxy itself.
    direct: Config,
}

impl Forwarding {
    pub(in crate::http_client) fn new(direct: Config) -> Self {
        Self { usual: DefaultConnector::new(), direct }
    }
}

impl Connector for Forwarding {
    type Out = Box<dyn Transport>;

    fn connect(&self, details: &ConnectionDetails, chained: Option<()>) -> Result<Option<Self::Out>, Error> {
        let speaks_http =
            |proxy: &&Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
        let Some(proxy) = details.config.proxy().filter(speaks_http).filter(|_| !details.needs_tls()) else {
            return self.usual.connect(details, chained);
        };
        let inner = (details.run_connector)(&ConnectionDetails {
            uri: proxy.uri(),
            addrs: details.resolver.resolve(proxy.uri(), &self.direct, details.timeout)?,
            config: &self.direct,
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        })?;
        let port = details.uri.port().map(|port| format!(":{port}")).unwrap_or_default();
        let origin = format!("http://{}{port}", details.uri.host().unwrap_or_default());
        Ok(Some(Box::new(Forwarded { inner, origin, proxy: proxy.clone(), is_between_requests: true })))
    }
}

/// A connection to the proxy. ureq's pool uses it only for this origin.
#[derive(Debug)]
struct Forwarded {
    inner: Box<dyn Transport>,
    origin: String,
    proxy: Proxy,
    is_between_requests: bool,
}

impl Forwarded {
    /// `None` unless `head` begins with a whole request line, as ureq's first write does.
    fn readdress(&self, head: &[u8]) -> Option<Vec<u8>> {
        let (line, headers) = head.split_at(memchr::memchr(b'\n', head)? + 1);
        let (method, rest) = line.split_at(memchr::memchr(b' ', line)? + 1);
        let login = self.proxy.username().map(|name| {
            let credentials =
                STANDARD.encode(format!("{name}:{}", self.proxy.password().unwrap_or_default()));
            format!("Proxy-Authorization: Basic {credentials}\r\n")
        });
        Some([method, self.origin.as_bytes(), rest, login.unwrap_or_default().as_bytes(), headers].concat())
    }
}

impl Transport for Forwarded {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        if !std::mem::take(&mut self.is_between_requests) {
            return self.inner.transmit_output(amount, timeout);
        }
        let output = self.inner.buffers().output();
        let (room, head) = (output.len(), output[..amount].to_vec());
        for part in self.readdress(&head).ok_or(Error::ConnectionFailed)?.chunks(room) {
            self.inner.buffers().output()[..part.len()].copy_from_slice(part);
            self.inner.transmit_output(part.len(), timeout)?;
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        // No request here expects a `100 Continue`, so each is whole before its reply is awaited.
        self.is_between_requests = true;
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }
}
