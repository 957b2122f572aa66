//! Just enough HTTP for the stand-ins, which all listen on loopback.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    sync::Arc,
    thread,
};

use openssl::{
    asn1::Asn1Time,
    ec::{EcGroup, EcKey},
    hash::MessageDigest,
    nid::Nid,
    pkey::{PKey, Private},
    ssl::{SslAcceptor, SslAcceptorBuilder, SslMethod},
    x509::{X509, X509Name, extension::SubjectAlternativeName},
};

/// A port whose connections are each served on a thread. Dropping it closes the port.
pub struct Listener {
    pub address: SocketAddr,
    is_open: Option<Arc<()>>,
}

impl Listener {
    pub fn start<T: Send + 'static>(serve: impl Fn(TcpStream) -> T + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, is_open, serve) = (listener.local_addr().unwrap(), Arc::new(()), Arc::new(serve));
        let owner = Arc::downgrade(&is_open);
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| owner.strong_count() > 0) {
                let serve = serve.clone();
                thread::spawn(move || serve(stream));
            }
        });
        Self { address, is_open: Some(is_open) }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.is_open = None;
        // Wakes the listener.
        _ = TcpStream::connect(self.address);
    }
}

pub struct Request {
    /// Such as `GET /path`.
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn read(reader: &mut impl BufRead) -> Option<Self> {
        let mut head = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let line = head.next()?.rsplit_once(' ')?.0.to_owned();
        let pair =
            |line: String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.into()));
        let mut request = Self { line, headers: head.filter_map(pair).collect(), body: Vec::new() };
        request.body = vec![0; request.header("content-length").map_or(Some(0), |len| len.parse().ok())?];
        reader.read_exact(&mut request.body).ok().map(|()| request)
    }

    /// By its name in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }
}

/// Each of `headers` ends with its line break.
pub fn reply(status: u16, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status} -\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len())
}

/// Answers a connection's requests until the client hangs up, or there is no reply.
fn converse(stream: impl Read + Write, answer: impl Fn(&Request) -> Option<String>) -> Option<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let reply = answer(&Request::read(&mut reader)?)?;
        reader.get_mut().write_all(reply.as_bytes()).ok()?;
    }
}

/// Copies in the background, and passes the end on.
pub fn pipe(from: &TcpStream, to: &TcpStream) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    thread::spawn(move || {
        _ = io::copy(&mut from, &mut to);
        _ = to.shutdown(Shutdown::Write);
    });
}

/// A certificate for 127.0.0.1 that is its own authority.
pub struct Identity {
    pub certificate: X509,
    pub key: PKey<Private>,
}

impl Identity {
    pub fn self_signed() -> Self {
        let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1).unwrap();
        let key = PKey::from_ec_key(EcKey::generate(&curve).unwrap()).unwrap();
        let mut name = X509Name::builder().unwrap();
        name.append_entry_by_text("CN", "test").unwrap();
        let (name, mut certificate) = (name.build(), X509::builder().unwrap());
        let address =
            SubjectAlternativeName::new().ip("127.0.0.1").build(&certificate.x509v3_context(None, None));
        certificate.set_version(2).unwrap();
        certificate.set_subject_name(&name).unwrap();
        certificate.set_issuer_name(&name).unwrap();
        certificate.set_pubkey(&key).unwrap();
        certificate.set_not_before(&Asn1Time::from_unix(0).unwrap()).unwrap();
        certificate.set_not_after(&Asn1Time::days_from_now(1).unwrap()).unwrap();
        certificate.append_extension(address.unwrap()).unwrap();
        certificate.sign(&key, MessageDigest::sha256()).unwrap();
        Self { certificate: certificate.build(), key }
    }

    pub fn acceptor(&self) -> SslAcceptorBuilder {
        let mut acceptor = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
        acceptor.set_certificate(&self.certificate).unwrap();
        acceptor.set_private_key(&self.key).unwrap();
        acceptor
    }

    /// The certificate as PEM, for as long as the result lives.
    pub fn file(&self) -> tempfile::NamedTempFile {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&self.certificate.to_pem().unwrap()).unwrap();
        file
    }
}

/// A server's address and its port. With an acceptor, it speaks HTTPS.
pub fn site(
    tls: Option<SslAcceptor>,
    answer: impl Fn(&Request) -> Option<String> + Send + Sync + 'static,
) -> (String, Listener) {
    let scheme = if tls.is_some() { "https" } else { "http" };
    let listener = Listener::start(move |stream| match &tls {
        Some(tls) => converse(tls.accept(stream).ok()?, &answer),
        None => converse(stream, &answer),
    });
    (format!("{scheme}://{}", listener.address), listener)
}
