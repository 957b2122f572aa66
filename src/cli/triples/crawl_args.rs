//! The flags that say how to crawl a web API.

use std::{fs, path::PathBuf, rc::Rc, time::Duration};

use anyhow::Context;
use clap::{Args, FromArgMatches};
use ureq::http::{HeaderName, HeaderValue};

use crate::{
    http_client::{
        Agent, Tls,
        crawl::{Client, Crawler, Paging, Pointer, ReplyFormat, RequestPolicy, Template},
    },
    job::Usage,
    units::parse_duration,
};

#[derive(PartialEq, clap::Args)]
#[command(next_help_heading = "Crawling a URL")]
pub(super) struct CrawlArgs {
    /// Where the neighbours are in a reply, such as /data/friends [default: the whole reply]
    #[arg(long, value_name = "POINTER")]
    list: Option<Pointer>,
    /// Where the id is, in an item that is an object
    #[arg(long, value_name = "POINTER", default_value = "/id")]
    id: Pointer,
    /// Where a reply has the link to its next page [default: the Link header]
    #[arg(long, value_name = "POINTER", group = "paging")]
    next: Option<Pointer>,
    /// What --next finds is a cursor: send it back in this query parameter
    #[arg(long, value_name = "NAME", requires = "next", conflicts_with_all = ["page_param", "offset_param"])]
    cursor_param: Option<String>,
    /// Ask for pages 2, 3 and so on in this query parameter, until one has nothing new
    #[arg(long, value_name = "NAME", group = "paging")]
    page_param: Option<String>,
    /// Give the number of items read so far in this query parameter, until a page has nothing new
    #[arg(long, value_name = "NAME", group = "paging")]
    offset_param: Option<String>,
    /// Send 'Name: value', or each line of @FILE, to the URL's own host and no other
    #[arg(short = 'H', long, value_name = "HEADER")]
    request_header: Vec<String>,
    /// The most requests a second
    #[arg(long, value_name = "N", default_value = "20", value_parser = gap)]
    rate: Duration,
    /// Stop after this many requests, and report what was gathered
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..))]
    max_requests: u64,
    /// How often to repeat a request that is throttled, times out or meets a server error
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = clap::value_parser!(u32).range(..=1000))]
    retries: u32,
    /// The time allowed for one request
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = parse_duration)]
    timeout: Duration,
    /// Pass over edges that only one end lists, and nodes that answer 403, 404 or 410
    #[arg(long)]
    pub mutual: bool,
    /// The component's number of wedges, if you know it, to turn transitivity into triangles
    #[arg(long, value_name = "N")]
    pub wedges: Option<u64>,
    /// Trust the certificates in this PEM file, in place of the platform's
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

impl CrawlArgs {
    pub(super) fn are_defaults(&self) -> bool {
        let unset = Self::augment_args(clap::Command::default()).try_get_matches_from([""]);
        unset.and_then(|unset| Self::from_arg_matches(&unset)).is_ok_and(|defaults| *self == defaults)
    }

    pub(super) fn crawler(
        &self,
        url: &str,
        starts: &[Rc<str>],
        tell: Box<dyn Fn(&str)>,
    ) -> anyhow::Result<Crawler> {
        let template = Template::parse(url).map_err(Usage)?;
        let policy = RequestPolicy {
            headers: self.headers()?,
            gap: self.rate,
            retries: self.retries,
            budget: self.max_requests,
            tell,
        };
        let agent = Agent::new(self.timeout, Tls { ca_file: self.ca_file.as_deref(), identity: None })?;
        let format = ReplyFormat {
            list: self.list.clone().unwrap_or_default(),
            id: self.id.clone(),
            paging: self.paging(),
        };
        let client = Client::new(agent, &template, policy);
        Ok(Crawler { template, format, client, starts: starts.to_vec(), skip_hidden: self.mutual })
    }

    fn paging(&self) -> Paging {
        match (self.next.clone(), &self.cursor_param, &self.page_param, &self.offset_param) {
            (Some(pointer), Some(name), ..) => Paging::Cursor(pointer, name.clone()),
            (Some(pointer), ..) => Paging::Link(pointer),
            (_, _, Some(name), _) => Paging::Numbered(name.clone()),
            (.., Some(name)) => Paging::Offset(name.clone()),
            _ => Paging::LinkHeader,
        }
    }

    /// No message repeats a header, which may hold a secret.
    fn headers(&self) -> anyhow::Result<Vec<(HeaderName, HeaderValue)>> {
        let mut headers = Vec::new();
        for (number, argument) in (1..).zip(&self.request_header) {
            let Some(path) = argument.strip_prefix('@') else {
                headers.push(header(argument, &format!("header {number}"))?);
                continue;
            };
            let text = fs::read_to_string(path).with_context(|| format!("can't read {path}"))?;
            for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
                if !line.trim().is_empty() {
                    headers.push(header(line, &format!("line {number} of {path}"))?);
                }
            }
        }
        Ok(headers)
    }
}

fn header(line: &str, place: &str) -> Result<(HeaderName, HeaderValue), Usage> {
    let parts = line.split_once(':');
    let header = parts.and_then(|(name, value)| name.trim().parse().ok().zip(value.trim().parse().ok()));
    header.ok_or_else(|| Usage(format!("{place} is not of the form 'Name: value'")))
}

fn gap(rate: &str) -> Result<Duration, &'static str> {
    let rate = rate.parse::<f64>().ok().filter(|&rate| rate >= 1e-5);
    rate.map(|rate| Duration::from_secs_f64(rate.recip())).ok_or("give a number above 0, such as 0.5 or 100")
}
