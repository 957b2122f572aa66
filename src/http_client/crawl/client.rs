//! Fetches pages politely: at a set rate, within a budget, and with retries when the server asks for them.
//!
//! It retries a timeout, a broken connection, and the statuses that `is_passing` names. The wait is what
//! the server asks, and otherwise doubles from 0.2 to 30 seconds.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::{bail, ensure};
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode, header};

use super::{Template, address, origin};
use crate::{
    http_client::Agent,
    limits::{MAX_CRAWL_REDIRECTS, MAX_CRAWL_REPLY_BYTES, MAX_CRAWL_WAIT},
    printable::printable,
    units::show_duration,
};

const FIRST_BACKOFF: Duration = Duration::from_millis(200);
const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

/// A wait this long is worth telling the user about.
const NOTICEABLE: Duration = Duration::from_secs(2);

/// How much of a refusal's body a message quotes.
const QUOTED_CHARS: usize = 200;

pub(crate) struct RequestPolicy {
    /// Sent only to the template's own scheme, host and port.
    pub headers: Vec<(HeaderName, HeaderValue)>,
    /// The least time from one request to the next.
    pub gap: Duration,
    pub retries: u32,
    /// The most requests, retries and redirects included.
    pub budget: u64,
    pub tell: Box<dyn Fn(&str)>,
}

#[derive(Debug, thiserror::Error)]
#[error("the budget of {0} requests is spent")]
pub(crate) struct BudgetSpent(u64);

/// An answer that is no success.
#[derive(Debug, thiserror::Error)]
#[error("the server answered {status}{excerpt}{route}")]
pub(super) struct Refusal {
    status: StatusCode,
    excerpt: String,
    route: String,
}

impl Refusal {
    fn new(reply: &Response<Vec<u8>>, route: String) -> Self {
        let text: String = String::from_utf8_lossy(reply.body()).trim().chars().take(QUOTED_CHARS).collect();
        let is_telling = !text.is_empty() && !text.starts_with('<');
        Self {
            status: reply.status(),
            excerpt: if is_telling { format!(" ({})", printable(&text)) } else { String::new() },
            route,
        }
    }

    pub(super) fn is_missing(&self) -> bool {
        matches!(self.status, StatusCode::NOT_FOUND | StatusCode::GONE)
    }

    /// Whether this is how a private or deleted node would be answered.
    pub(super) fn hides(&self) -> bool {
        self.is_missing() || self.status == StatusCode::FORBIDDEN
    }
}

pub(super) struct Reply {
    /// After any redirects.
    pub address: String,
    pub next_link: Option<String>,
    pub body: Vec<u8>,
}

pub(crate) struct Client {
    agent: Agent,
    policy: RequestPolicy,
    home: Option<url::Origin>,
    not_before: Instant,
    pub requests: u64,
}

impl Client {
    pub(crate) fn new(agent: Agent, template: &Template, policy: RequestPolicy) -> Self {
        Self { agent, policy, home: template.origin(), not_before: Instant::now(), requests: 0 }
    }

    pub(super) fn get(&mut self, address: &str) -> anyhow::Result<Reply> {
        let mut address = address.to_owned();
        for _ in 0..=MAX_CRAWL_REDIRECTS {
            let reply = self.persist(&address)?;
            if let Some(location) =
                text(reply.headers(), "location").filter(|_| reply.status().is_redirection())
            {
                address = address::resolve(&address, location)?;
                continue;
            }
            ensure!(reply.status().is_success(), Refusal::new(&reply, self.agent.route(&address)));
            ensure!(
                reply.body().len() as u64 <= MAX_CRAWL_REPLY_BYTES,
                "the reply is over {} MiB; ask the server for smaller pages",
                MAX_CRAWL_REPLY_BYTES >> 20
            );
            let mut links =
                reply.headers().get_all(header::LINK).iter().filter_map(|link| link.to_str().ok());
            let next_link = links.find_map(address::next_link).map(str::to_owned);
            return Ok(Reply { address, next_link, body: reply.into_body() });
        }
        bail!("the server redirected more than {MAX_CRAWL_REDIRECTS} times")
    }

    /// Tries until it has an answer that another try wouldn't change.
    fn persist(&mut self, address: &str) -> anyhow::Result<Response<Vec<u8>>> {
        let (mut tries, mut backoff) = (0, FIRST_BACKOFF);
        loop {
            ensure!(self.requests < self.policy.budget, BudgetSpent(self.policy.budget));
            tries += 1;
            let outcome = self.send(address);
            let route = || self.agent.route(address);
            let (trouble, asked) = match outcome {
                Ok(reply) if !is_passing(&reply) => return Ok(reply),
                Ok(reply) => {
                    (Refusal::new(&reply, route()).to_string(), asked_wait(reply.headers(), Timestamp::now()))
                }
                Err(ureq::Error::Timeout(_)) => (format!("the request{} timed out", route()), None),
                Err(
                    error @ (ureq::Error::Io(_) | ureq::Error::Protocol(_) | ureq::Error::ConnectionFailed),
                ) => (format!("the connection{} failed ({error})", route()), None),
                Err(error) => bail!("the request{} failed ({})", route(), printable(&error.to_string())),
            };
            let wait = asked.unwrap_or(backoff);
            ensure!(tries <= self.policy.retries, "{trouble}; gave up after try {tries}");
            ensure!(wait <= MAX_CRAWL_WAIT, "{trouble}, and asks for a wait of {}", show_duration(wait));
            if wait >= NOTICEABLE {
                (self.policy.tell)(&format!("{trouble}; waiting {}", show_duration(wait)));
            }
            self.not_before = self.not_before.max(Instant::now() + wait);
            backoff = LONGEST_BACKOFF.min(2 * backoff);
        }
    }

    fn send(&mut self, address: &str) -> Result<Response<Vec<u8>>, ureq::Error> {
        thread::sleep(self.not_before.saturating_duration_since(Instant::now()));
        self.not_before = Instant::now() + self.policy.gap;
        self.requests += 1;
        let headers = if origin(address) == self.home { &self.policy.headers[..] } else { &[] };
        let mut request = Request::get(address);
        if headers.iter().all(|(name, _)| name != header::ACCEPT) {
            request = request.header(header::ACCEPT, "application/json");
        }
        let request = headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        self.agent.send(request.body(()), MAX_CRAWL_REPLY_BYTES)
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

/// Whether the same request may succeed later. Some servers throttle with 403.
fn is_passing(reply: &Response<Vec<u8>>) -> bool {
    match reply.status().as_u16() {
        403 => reply.headers().contains_key(header::RETRY_AFTER) || is_exhausted(reply.headers()),
        status => matches!(status, 408 | 425 | 429 | 500 | 502..=504 | 520..=529),
    }
}

fn is_exhausted(headers: &HeaderMap) -> bool {
    text(headers, "x-ratelimit-remaining") == Some("0")
}

/// `Retry-After` in seconds or as a date, or else the moment at which a spent quota is renewed.
fn asked_wait(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    let date = |text| DateTimeParser::new().parse_timestamp(text).ok().map(|time| time.as_second() as f64);
    // The server's dates are by its own clock.
    let now = text(headers, "date").and_then(date).unwrap_or(now.as_second() as f64);
    let seconds = match text(headers, "retry-after") {
        Some(after) => after.parse().ok().or_else(|| Some(date(after)? - now))?,
        None => {
            let reset: f64 =
                text(headers, "x-ratelimit-reset").filter(|_| is_exhausted(headers))?.parse().ok()?;
            // Some servers give a Unix time, and some a number of seconds.
            if reset > now / 2.0 { reset - now } else { reset }
        }
    };
    Duration::try_from_secs_f64(seconds.clamp(0.0, 1e12)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_read_in_each_of_its_forms() {
        let wait = |headers: &[(&'static str, &str)]| {
            let headers = headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
            asked_wait(&headers.collect(), "2030-01-01T00:00:00Z".parse().unwrap()).map(|wait| wait.as_secs())
        };
        let later = ("retry-after", "Tue, 01 Jan 2030 00:01:00 GMT");
        assert_eq!(wait(&[("retry-after", "7")]), Some(7));
        assert_eq!(wait(&[later]), Some(60));
        assert_eq!(wait(&[later, ("date", "Tue, 01 Jan 2030 00:00:55 GMT")]), Some(5));
        assert_eq!(wait(&[later, ("date", "Tue, 01 Jan 2030 00:02:00 GMT")]), Some(0));
        assert_eq!(wait(&[("x-ratelimit-remaining", "0"), ("x-ratelimit-reset", "1893456030")]), Some(30));
        assert_eq!(wait(&[("x-ratelimit-remaining", "9"), ("x-ratelimit-reset", "1893456030")]), None);
        assert_eq!(wait(&[("retry-after", "NaN")]), None);
    }
}
