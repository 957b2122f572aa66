//! A loopback proxy in front of one broker, which can hold back, slow down or change chosen requests and replies.

use std::{
    collections::BTreeMap,
    io::{self, Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, LazyLock, Mutex, OnceLock, Weak,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

use rdkafka::consumer::Consumer;

use super::{Cluster, Kafka, PATIENCE, shared, wait_until};

// Kafka's numbers for its calls.
pub const PRODUCE: i16 = 0;
pub const FETCH: i16 = 1;
const METADATA: i16 = 3;
pub const OFFSET_FETCH: i16 = 9;
pub const FIND_COORDINATOR: i16 = 10;
pub const JOIN_GROUP: i16 = 11;
pub const END_TRANSACTION: i16 = 26;
pub const SEND_OFFSETS: i16 = 28;
const DESCRIBE_CONFIGS: i16 = 32;

/// The shared broker if a proxy can stand before it, or else one that these tests share.
pub fn local() -> &'static Kafka {
    static LOCAL: LazyLock<&Kafka> = LazyLock::new(|| match sole_loopback_broker(shared()) {
        Some(_) => shared(),
        None => Box::leak(Box::new(Cluster::start(1, &[]))),
    });
    &LOCAL
}

fn sole_loopback_broker(kafka: &Kafka) -> Option<(String, u16)> {
    let metadata = kafka.observer("observer").fetch_metadata(Some("none"), PATIENCE).unwrap();
    let [broker] = metadata.brokers() else { return None };
    ["127.0.0.1", "localhost"]
        .contains(&broker.host())
        .then(|| (broker.host().to_owned(), broker.port() as u16))
}

/// A request or a reply.
pub struct Frame {
    pub call: i16,
    pub is_reply: bool,
    pub len: usize,
}

pub struct Proxy {
    pub address: String,
    rules: Arc<Rules>,
}

#[derive(Default)]
struct Rules {
    holds: Mutex<Vec<Weak<Gate>>>,
    /// For requests, on each connection. 0 is no limit.
    bytes_per_second: AtomicUsize,
    hidden_config: OnceLock<&'static str>,
}

struct Gate {
    matches: Box<dyn Fn(&Frame) -> bool + Send + Sync>,
    most: usize,
    caught: AtomicUsize,
}

/// Dropping it lets the frames go on, even those whose sender has given up.
pub struct Hold(Arc<Gate>);

impl Hold {
    #[track_caller]
    pub fn await_catch(&self) {
        self.await_catches(1);
    }

    #[track_caller]
    pub fn await_catches(&self, count: usize) {
        wait_until("the proxy to hold something back", || self.0.caught.load(Ordering::SeqCst) >= count);
    }
}

impl Proxy {
    /// In front of [`local`].
    pub fn start() -> Self {
        Self::start_from(Ipv4Addr::LOCALHOST)
    }

    /// The broker sees its clients at another address on loopback, as if they were on another host.
    pub fn start_from(source: Ipv4Addr) -> Self {
        let (host, port) = sole_loopback_broker(local()).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, rules) = (listener.local_addr().unwrap(), Arc::new(Rules::default()));
        let names =
            [port, address.port()].map(|port| [host.as_bytes(), &i32::from(port).to_be_bytes()].concat());
        let own_rules = Arc::downgrade(&rules);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Some(rules) = own_rules.upgrade() else { return };
                let link = Arc::new(Link { rules, names: names.clone(), calls: Mutex::default() });
                // A client tries again if its connection just ends.
                let _ = connect(source, port).and_then(|broker| link.open(client, broker));
            }
        });
        Self { address: address.to_string(), rules }
    }

    /// Holds back every frame that matches, and with it the rest of its connection in that direction.
    pub fn hold(&self, matches: impl Fn(&Frame) -> bool + Send + Sync + 'static) -> Hold {
        self.gate(Box::new(matches), usize::MAX)
    }

    /// Holds back only the next request of this call, or its reply.
    pub fn hold_next(&self, call: i16, is_reply: bool) -> Hold {
        self.gate(Box::new(move |frame| (frame.call, frame.is_reply) == (call, is_reply)), 1)
    }

    pub fn slow_requests_to(&self, bytes_per_second: usize) {
        self.rules.bytes_per_second.store(bytes_per_second, Ordering::SeqCst);
    }

    /// Renames a topic's setting in every reply, so that the broker seems not to report it.
    pub fn hide_config(&self, key: &'static str) {
        self.rules.hidden_config.set(key).unwrap();
    }

    fn gate(&self, matches: Box<dyn Fn(&Frame) -> bool + Send + Sync>, most: usize) -> Hold {
        let gate = Arc::new(Gate { matches, most, caught: AtomicUsize::new(0) });
        self.rules.holds.lock().unwrap().push(Arc::downgrade(&gate));
        Hold(gate)
    }
}

impl Rules {
    fn delay(&self, frame: &Frame) {
        let catches =
            |gate: Arc<Gate>| (gate.matches)(frame) && gate.caught.fetch_add(1, Ordering::SeqCst) < gate.most;
        let holder =
            self.holds.lock().unwrap().iter().find(|gate| gate.upgrade().is_some_and(catches)).cloned();
        while holder.as_ref().is_some_and(|gate| gate.strong_count() > 0) {
            thread::sleep(Duration::from_millis(10));
        }
        let rate = self.bytes_per_second.load(Ordering::SeqCst);
        if rate > 0 && !frame.is_reply {
            thread::sleep(Duration::from_secs_f64(frame.len as f64 / rate as f64));
        }
    }
}

/// One client's connection.
struct Link {
    rules: Arc<Rules>,
    /// The broker's address and the proxy's, as they stand in a reply.
    names: [Vec<u8>; 2],
    /// Each unanswered request's call, by its correlation id.
    calls: Mutex<BTreeMap<Vec<u8>, i16>>,
}

impl Link {
    fn open(self: Arc<Self>, client: TcpStream, broker: TcpStream) -> io::Result<()> {
        for (from, to, is_reply) in
            [(client.try_clone()?, broker.try_clone()?, false), (broker, client, true)]
        {
            to.set_nodelay(true)?;
            let link = self.clone();
            thread::spawn(move || {
                while link.pass(&from, &to, is_reply).is_ok() {}
                let _ = to.shutdown(Shutdown::Write);
            });
        }
        Ok(())
    }

    fn pass(&self, mut from: &TcpStream, mut to: &TcpStream, is_reply: bool) -> io::Result<()> {
        let mut len = [0; 4];
        from.read_exact(&mut len)?;
        let mut body = vec![0; u32::from_be_bytes(len) as usize];
        from.read_exact(&mut body)?;
        let call = if is_reply {
            self.calls.lock().unwrap().remove(&body[..4]).unwrap()
        } else {
            let call = i16::from_be_bytes([body[0], body[1]]);
            self.calls.lock().unwrap().insert(body[4..8].to_vec(), call);
            call
        };
        // Told the broker's own address, a client would go round the proxy.
        let [real, own] = &self.names;
        match (is_reply, call, self.rules.hidden_config.get()) {
            (true, METADATA | FIND_COORDINATOR, _) => replace(&mut body, real, own),
            (true, DESCRIBE_CONFIGS, Some(key)) => {
                replace(&mut body, key.as_bytes(), key.to_uppercase().as_bytes())
            }
            _ => {}
        }
        self.rules.delay(&Frame { call, is_reply, len: body.len() });
        to.write_all(&[&len[..], &body].concat())
    }
}

fn connect(source: Ipv4Addr, port: u16) -> io::Result<TcpStream> {
    let socket = tokio::net::TcpSocket::new_v4()?;
    socket.bind((source, 0).into())?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let stream = runtime.block_on(socket.connect((Ipv4Addr::LOCALHOST, port).into()))?.into_std()?;
    stream.set_nonblocking(false).map(|()| stream)
}

/// Both are of one length.
fn replace(body: &mut [u8], old: &[u8], new: &[u8]) {
    while let Some(at) = body.windows(old.len()).position(|part| part == old) {
        body[at..at + new.len()].copy_from_slice(new);
    }
}
