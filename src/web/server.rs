//! The server's thread and its connections.

use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, Mutex, Weak},
    task::{Context, Poll, ready},
    thread,
};

use axum::serve::Listener;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    time::{Instant, Sleep, sleep},
};

use super::{routes, sources::Sources};
use crate::{
    limits::{HTTP_IDLE_TIMEOUT, MAX_HTTP_CONNECTIONS},
    lock::lock,
};

/// A running server. Dropping it closes the port.
pub(crate) struct Server {
    address: SocketAddr,
    stop: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

/// Answers on a thread of its own, so that probes are answered however busy the work is.
pub(crate) fn serve(listener: std::net::TcpListener, sources: Arc<Sources>) -> io::Result<Server> {
    let address = listener.local_addr()?;
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = {
        let _context = runtime.enter();
        TcpListener::from_std(listener)?
    };
    let places = Arc::new(Semaphore::new(MAX_HTTP_CONNECTIONS));
    let listener = Bounded { listener, places, deadlines: Vec::new(), started: Instant::now() };
    let router = routes::router(sources, address.ip().is_loopback());
    let (stop, stopped) = oneshot::channel();
    let thread = thread::Builder::new().name("http".to_owned()).spawn(move || {
        runtime.spawn(axum::serve(listener, router).into_future());
        let _ = runtime.block_on(stopped);
        // A call to another instance must not hold up the exit.
        runtime.shutdown_background();
    })?;
    Ok(Server { address, stop: Some((stop, thread)) })
}

impl Server {
    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.stop.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Limits connections, so that HTTP clients can't take the descriptors that Kafka's clients need.
struct Bounded {
    listener: TcpListener,
    places: Arc<Semaphore>,
    /// Of the open connections, oldest first.
    deadlines: Vec<Weak<Deadline>>,
    started: Instant,
}

type Deadline = Mutex<Pin<Box<Sleep>>>;

impl Bounded {
    /// Ends the connection that has gone longest without an answer. A newcomer may be a probe, which can't wait.
    fn make_room(&self) {
        let open = self.deadlines.iter().filter_map(Weak::upgrade);
        if let Some(first) = open.min_by_key(|deadline| lock(deadline).deadline()) {
            lock(&first).as_mut().reset(self.started);
        }
    }
}

impl Listener for Bounded {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let (stream, peer) = Listener::accept(&mut self.listener).await;
        self.deadlines.retain(|deadline| deadline.strong_count() > 0);
        if self.places.available_permits() == 0 {
            self.make_room();
        }
        let place = Arc::clone(&self.places).acquire_owned().await.expect("the semaphore is never closed");
        let deadline = Arc::new(Mutex::new(Box::pin(sleep(HTTP_IDLE_TIMEOUT))));
        self.deadlines.push(Arc::downgrade(&deadline));
        (Connection { stream, deadline, _place: place }, peer)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

/// A stream that fails once no answer has gone out on it for a while.
struct Connection {
    stream: TcpStream,
    deadline: Arc<Deadline>,
    _place: OwnedSemaphorePermit,
}

impl Connection {
    fn check_deadline(&self, context: &mut Context<'_>) -> io::Result<()> {
        match lock(&self.deadline).as_mut().poll(context) {
            Poll::Ready(()) => Err(io::ErrorKind::TimedOut.into()),
            Poll::Pending => Ok(()),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.check_deadline(context)?;
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.check_deadline(context)?;
        let written = ready!(Pin::new(&mut self.stream).poll_write(context, bytes));
        lock(&self.deadline).as_mut().reset(Instant::now() + HTTP_IDLE_TIMEOUT);
        Poll::Ready(written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use std::{
        io::{Read, Write},
        net::TcpStream,
    };

    use super::*;
    use crate::{config::Settings, service::status::Status};

    /// Sends the rest of a request, and leaves the connection open.
    fn is_answered(mut stream: &TcpStream, request: &str) -> bool {
        let (mut reply, mut byte) = (Vec::new(), [0]);
        _ = stream.write_all(request.as_bytes());
        while !reply.ends_with(b"\r\n\r\nok\n") && stream.read_exact(&mut byte).is_ok() {
            reply.extend(byte);
        }
        reply.ends_with(b"ok\n")
    }

    #[test]
    fn at_the_limit_a_probe_takes_the_place_of_the_connection_longest_without_an_answer() {
        const PROBE: &str = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n";
        for (begun, rest) in [PROBE.split_at(0), PROBE.split_at(30)] {
            let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
            let sources = Sources::new(&Settings::default(), Arc::new(Status::new())).unwrap();
            let server = serve(listener, Arc::new(sources)).unwrap();
            let connect = || TcpStream::connect(server.address()).unwrap();
            let dawdle = |_| {
                let mut stream = connect();
                stream.write_all(begun.as_bytes()).unwrap();
                stream
            };
            let (scraper, older) = (connect(), Vec::from_iter((0..MAX_HTTP_CONNECTIONS - 2).map(dawdle)));
            // Connections are taken in order, so this answer shows that all of those have been.
            let probe = connect();
            assert!(is_answered(&probe, PROBE) && is_answered(&scraper, PROBE));

            let (newer, last) = (Vec::from_iter((0..20).map(dawdle)), connect());
            assert!(is_answered(&last, PROBE));
            let (closed, kept) = older.split_at(newer.len() + 1);
            assert!(closed.iter().all(|stream| !is_answered(stream, rest)), "the limit is passed");
            assert!(
                kept.iter().chain(&newer).all(|stream| is_answered(stream, rest)),
                "the probe had to wait"
            );
            assert!(is_answered(&scraper, PROBE));
        }
    }
}
