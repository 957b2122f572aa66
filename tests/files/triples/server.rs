//! A web server on the loopback address, which answers as the test says and remembers what it was asked.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
    time::Instant,
};

#[derive(Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    pub at: Instant,
    pub url: url::Url,
    /// In lower case.
    pub headers: Vec<String>,
}

impl Request {
    pub fn parameter(&self, name: &str) -> Option<String> {
        self.url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into())
    }

    /// The id in `/users/ID/friends`.
    pub fn node(&self) -> String {
        let id = self.url.path_segments().unwrap().nth(1).unwrap();
        percent_encoding::percent_decode_str(id).decode_utf8().unwrap().into()
    }
}

pub enum Answer {
    /// A status, a header or none, and a body.
    Reply(u16, Option<String>, String),
    /// Closes the connection in the middle of a body.
    CutOff,
    /// Says nothing until the client hangs up.
    Silence,
}

impl Answer {
    pub fn json(body: serde_json::Value) -> Self {
        Self::Reply(200, None, body.to_string())
    }
}

pub struct Server {
    pub origin: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        let server = Self { origin: origin.clone(), log: Arc::default() };
        let shared = Arc::new((origin, server.log.clone(), answer));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = shared.clone();
                thread::spawn(move || serve(&stream, &shared.0, &shared.1, &shared.2));
            }
        });
        server
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }
}

fn serve(
    mut stream: &TcpStream,
    origin: &str,
    log: &Mutex<Vec<Request>>,
    answer: impl Fn(&Request) -> Answer,
) {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    while let Some(first) = lines.next() {
        let url = format!("{origin}{}", first.split(' ').nth(1).unwrap()).parse().unwrap();
        let headers =
            lines.by_ref().take_while(|line| !line.is_empty()).map(|line| line.to_lowercase()).collect();
        let mut log = log.lock().unwrap();
        let request = Request { number: log.len(), at: Instant::now(), url, headers };
        log.push(request.clone());
        drop(log);
        match answer(&request) {
            Answer::Reply(status, header, body) => {
                let header = header.map(|header| header + "\r\n").unwrap_or_default();
                let reply =
                    format!("HTTP/1.1 {status} X\r\n{header}Content-Length: {}\r\n\r\n{body}", body.len());
                _ = stream.write_all(reply.as_bytes());
            }
            Answer::CutOff => {
                _ = stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n[1, ");
                return;
            }
            Answer::Silence => {}
        }
    }
}
