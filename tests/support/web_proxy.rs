//! A proxy for HTTP clients, as strict as an office's: it tunnels only TLS. It reaches nothing but loopback.

use std::{
    io::{BufReader, Read, Write},
    net::TcpStream,
    sync::{Arc, Mutex},
};

use super::web::{self, Listener, Request};

type Log = Mutex<Vec<String>>;

/// The first byte of a TLS handshake, and of a SOCKS5 one.
const TLS: u8 = 22;
const SOCKS: u8 = 5;

pub struct WebProxy {
    /// Its host and port.
    pub address: String,
    log: Arc<Log>,
    _listener: Listener,
}

impl WebProxy {
    pub fn start() -> Self {
        Self::requiring(None)
    }

    /// Refuses requests whose `Proxy-Authorization` header is any other.
    pub fn requiring(authorization: Option<&'static str>) -> Self {
        let log = Arc::<Log>::default();
        let shared = log.clone();
        let listener = Listener::start(move |client| match first_byte(&client)? {
            SOCKS => socks(&client, &shared),
            _ => http(&client, authorization, &shared),
        });
        Self { address: listener.address.to_string(), log, _listener: listener }
    }

    /// What it has been asked, as `GET http://host:port/path`, `CONNECT host:port` or `SOCKS port`.
    pub fn requests(&self) -> Vec<String> {
        self.log.lock().unwrap().clone()
    }
}

fn first_byte(stream: &TcpStream) -> Option<u8> {
    let mut byte = [0];
    (stream.peek(&mut byte).ok()? == 1).then_some(byte[0])
}

/// Connects to a port on loopback, and passes on all that comes from there.
fn open(port: u16, client: &TcpStream) -> Option<TcpStream> {
    TcpStream::connect(("127.0.0.1", port)).ok().inspect(|server| web::pipe(server, client))
}

fn http(mut client: &TcpStream, authorization: Option<&str>, log: &Log) -> Option<()> {
    let (mut reader, mut server) = (BufReader::new(client), None);
    loop {
        let request = Request::read(&mut reader)?;
        log.lock().unwrap().push(request.line.clone());
        if request.header("proxy-authorization") != authorization {
            return client.write_all(web::reply(407, "", "").as_bytes()).ok();
        }
        let (method, target) = request.line.split_once(' ')?;
        if method == "CONNECT" {
            client.write_all(b"HTTP/1.1 200 -\r\n\r\n").ok()?;
            first_byte(client).filter(|byte| *byte == TLS)?;
            return open(target.rsplit_once(':')?.1.parse().ok()?, client)
                .map(|server| web::pipe(client, &server));
        }
        let (port, path) = target.strip_prefix("http://127.0.0.1:")?.split_once('/')?;
        let passed = request.headers.iter().filter(|(name, _)| !name.starts_with("proxy-"));
        let headers: String = passed.map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!("{method} /{path} HTTP/1.1\r\n{headers}\r\n");
        server = server.or_else(|| open(port.parse().ok()?, client));
        server.as_ref()?.write_all(&[head.as_bytes(), &request.body].concat()).ok()?;
    }
}

/// RFC 1928, without a login, to an IPv4 address.
fn socks(mut client: &TcpStream, log: &Log) -> Option<()> {
    let (mut greeting, mut request) = ([0; 2], [0; 10]);
    client.read_exact(&mut greeting).ok()?;
    client.read_exact(&mut vec![0; greeting[1].into()]).ok()?;
    client.write_all(&[SOCKS, 0]).ok()?;
    client.read_exact(&mut request).ok()?;
    let port = u16::from_be_bytes([request[8], request[9]]);
    log.lock().unwrap().push(format!("SOCKS {port}"));
    client.write_all(&[SOCKS, 0, 0, 1, 0, 0, 0, 0, 0, 0]).ok()?;
    open(port, client).map(|server| web::pipe(client, &server))
}
