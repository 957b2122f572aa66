//! One process of the service, as an operator sees it.

use std::{
    io::{Read, Write},
    net::TcpStream,
    ops::{Deref, DerefMut},
    process::Command,
};

use serde_json::Value;

use super::{Finished, PATIENCE, Process, wait_for};

pub struct Instance(Process);

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Instance {
    pub fn spawn(command: &mut Command) -> Self {
        Self::listening(command, "127.0.0.1:0")
    }

    pub fn listening(command: &mut Command, address: &str) -> Self {
        Self(Process::spawn(command.args(["--set", &format!("http.listen={address}")])))
    }

    /// Waits until `/status` satisfies `holds`. Fails at once if the process ends.
    #[track_caller]
    pub fn await_status(&mut self, what: &str, mut holds: impl FnMut(&Value) -> bool) -> Value {
        wait_for(what, || {
            assert!(self.is_running(), "the instance ended before {what}");
            self.status().filter(&mut holds)
        })
    }

    /// Waits until it is in the group, and counts exactly so many partitions. Returns their numbers.
    #[track_caller]
    pub fn await_share(&mut self, count: usize) -> Vec<i32> {
        let is_met = |status: &Value| status["ready"] == true && partitions(status).len() == count;
        let status = self.await_status(&format!("a share of {count} partitions"), is_met);
        partitions(&status).iter().map(|at| at["partition"].as_i64().unwrap() as i32).collect()
    }

    /// Waits until the statuses of its partitions satisfy `holds`, and returns them.
    #[track_caller]
    pub fn await_partitions(&mut self, what: &str, mut holds: impl FnMut(&[Value]) -> bool) -> Vec<Value> {
        partitions(&self.await_status(what, |status| holds(partitions(status)))).to_vec()
    }

    /// SIGTERM, which must end it in good order.
    #[track_caller]
    pub fn leave(mut self) -> Finished {
        let finished = self.stop(libc::SIGTERM);
        finished.expect(0, &["stopped"]);
        finished
    }

    /// SIGKILL, which must be what ends it.
    #[track_caller]
    pub fn kill(mut self) {
        assert_eq!(self.stop(libc::SIGKILL).code, None, "it had ended unasked");
    }

    /// The value of a metric that has no labels.
    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let (all, start) = (wait_for("the metrics", || self.get("/metrics")), format!("graphtap_{name} "));
        all.lines().find_map(|line| line.strip_prefix(&start)?.parse().ok()).expect("no such metric")
    }

    fn status(&self) -> Option<Value> {
        serde_json::from_str(&self.get("/status")?).ok()
    }

    /// The JSON of a successful answer, or else null.
    pub fn json(&self, path: &str) -> Value {
        let reply = self.request(path).filter(|reply| reply.status == 200);
        reply.map_or(Value::Null, |reply| serde_json::from_str(&reply.body).unwrap())
    }

    /// Waits for an answer with this status and these words.
    #[track_caller]
    pub fn await_reply(&self, path: &str, status: u16, words: &str) -> Reply {
        wait_for(&format!("{status} and {words:?} from {path}"), || {
            self.request(path).filter(|reply| reply.status == status && reply.body.contains(words))
        })
    }

    /// `None` until it listens.
    pub fn address(&self) -> Option<String> {
        let log = self.stderr();
        Some(log.split_once("metrics are at http://")?.1.split_once('/')?.0.replace("0.0.0.0", "127.0.0.1"))
    }

    pub fn request(&self, path: &str) -> Option<Reply> {
        let (mut stream, mut reply) = (TcpStream::connect(self.address()?).ok()?, String::new());
        stream.set_read_timeout(Some(PATIENCE)).ok()?;
        stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).ok()?;
        stream.read_to_string(&mut reply).ok()?;
        let (head, body) = reply.split_once("\r\n\r\n")?;
        Some(Reply { status: head[9..12].parse().ok()?, head: head.to_owned(), body: body.to_owned() })
    }

    fn get(&self, path: &str) -> Option<String> {
        Some(self.request(path)?.body)
    }
}

fn partitions(status: &Value) -> &[Value] {
    status["partitions"].as_array().unwrap()
}

impl Deref for Instance {
    type Target = Process;

    fn deref(&self) -> &Process {
        &self.0
    }
}

impl DerefMut for Instance {
    fn deref_mut(&mut self) -> &mut Process {
        &mut self.0
    }
}
