//! Crawls of a ring in which each user knows the two before and the two after. Its transitivity is one half.

use std::time::Duration;

use serde_json::json;

use super::{
    codes, holds,
    server::{Answer, Request, Server},
};
use crate::command::{Outcome, graphtap};

const USERS: usize = 12;

/// Each character after the number would break an address if it went unescaped.
fn name(user: usize) -> String {
    format!("{user}/é?#%&+")
}

fn friends_among(users: usize, request: &Request) -> Vec<String> {
    let user = (0..users).find(|&user| name(user) == request.node()).expect("an id arrives as it was listed");
    [1, 2, users - 1, users - 2].map(|step| name((user + step) % users)).into()
}

fn friends(request: &Request) -> Vec<String> {
    friends_among(USERS, request)
}

fn plain(request: &Request) -> Answer {
    Answer::json(json!(friends(request)))
}

fn status(code: u16, header: Option<&str>) -> Answer {
    Answer::Reply(code, header.map(str::to_owned), String::new())
}

fn crawl(server: &Server, flags: &str) -> Outcome {
    let (url, start) = (format!("{}/users/{{node}}/friends?v=1", server.origin), name(0));
    let rate = if flags.contains("--rate") { "" } else { "--rate=100000" };
    let flags = flags.split_whitespace().chain(rate.split_whitespace());
    graphtap(&["triples", &url, "--start", &start].into_iter().chain(flags).collect::<Vec<_>>(), "")
}

/// The same seed draws the same triples from the same graph, however it was served.
#[track_caller]
fn assert_sees_the_ring(server: &Server, flags: &str) {
    let (outcome, expected) = (crawl(server, flags), crawl(&Server::start(plain), ""));
    assert_eq!((outcome.code, outcome.stdout.lines().count()), (Some(0), 10_000), "{}", outcome.stderr);
    assert!(outcome.stdout == expected.stdout, "other triples were drawn");
}

#[test]
fn both_walks_find_the_transitivity_and_ask_for_each_node_once() {
    for method in ["vertex", "triple"] {
        let server = Server::start(plain);
        let summary = &crawl(&server, &format!("--method {method} --wedges 72 --json")).records()[0];
        assert!(holds(&summary["transitivity"], 0.5) && holds(&summary["triangles"], 12.0), "{summary}");
        assert_eq!([&summary["lookups"], &summary["requests"], &json!(server.requests().len())], [USERS; 3]);
        assert_eq!((&summary["scope"], codes(summary)), (&json!("start_component"), vec![]));
    }
}

#[test]
fn a_server_that_pages_throttles_and_fails_gives_the_same_triples() {
    let server = Server::start(|request| match request.number % 20 {
        3 => status(429, Some("Retry-After: 0")),
        7 => status(503, None),
        13 => Answer::CutOff,
        17 => status(429, Some("Retry-After: Thu, 01 Jan 2015 00:00:00 GMT")),
        _ => {
            let page: usize = request.parameter("p").map_or(0, |page| page.parse().unwrap());
            let users = friends(request).into_iter().skip(page).take(1).map(|name| json!({"login": name}));
            let next = (page < 3).then(|| format!("?p={}", page + 1));
            Answer::json(json!({"data": {"users": users.collect::<Vec<_>>()}, "more": next}))
        }
    });
    assert_sees_the_ring(&server, "--list /data/users --id /login --next /more");
    assert_eq!(server.requests().len(), 60);
}

#[test]
fn every_kind_of_paging_reads_the_whole_list() {
    let server = Server::start(|request| {
        let number =
            |name| request.parameter(name).map(|value| value.trim_matches('+').parse::<usize>().unwrap());
        let from = number("page").map(|page| 3 * (page - 1)).or(number("from")).unwrap_or(0);
        let link = (from == 0).then(|| format!("Link: <{}&from=3>; rel=\"next\"", request.url));
        let ids: Vec<_> = friends(request).into_iter().skip(from).take(3).collect();
        Answer::Reply(
            200,
            link,
            json!({"ids": ids, "cursor": if from == 0 { "+3+" } else { "" }}).to_string(),
        )
    });
    for flags in ["", "--next /cursor --cursor-param from", "--page-param page", "--offset-param from"] {
        assert_sees_the_ring(&server, &format!("--list /ids {flags}"));
    }
    assert!(server.requests().iter().all(|request| request.parameter("v").is_some()));
}

#[test]
fn the_rate_and_retry_after_are_respected() {
    let server = Server::start(|request| match request.number {
        0 => status(429, Some("Retry-After: 1")),
        _ => plain(request),
    });
    assert_sees_the_ring(&server, "--rate 10");
    let times: Vec<_> = server.requests().iter().map(|request| request.at).collect();
    assert!(times[1] - times[0] >= Duration::from_secs(1));
    assert!(times[USERS] - times[0] >= Duration::from_millis(1000 + 11 * 100));
}

#[test]
fn headers_go_to_the_urls_own_server_and_no_other() {
    let other = Server::start(plain);
    let elsewhere = other.origin.clone();
    let home = Server::start(move |request| {
        let moved = format!("{elsewhere}{}", request.url.path());
        match request.number % 2 {
            0 => status(302, Some(&format!("Location: {moved}"))),
            _ => Answer::Reply(200, Some(format!("Link: <{moved}>; rel=next")), "[]".into()),
        }
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "Authorization: Bearer secret\r\n\r\n").unwrap();
    assert_sees_the_ring(&home, &format!("-H X-Key:secret -H @{}", file.path().display()));
    let secrets = |server: &Server| -> Vec<_> {
        let count = |request: &Request| request.headers.iter().filter(|line| line.contains("secret")).count();
        server.requests().iter().map(count).collect()
    };
    assert_eq!((secrets(&home), secrets(&other)), (vec![2; USERS], vec![0; USERS]));
}

#[test]
fn a_spent_budget_reports_what_was_gathered() {
    let server = Server::start(|request| Answer::json(json!(friends_among(1000, request))));
    let summary = &crawl(&server, "--max-requests 40 --json").records()[0];
    assert_eq!((server.requests().len(), &summary["requests"]), (40, &json!(40)));
    assert_eq!(codes(summary), ["request_limit", "not_converged"]);
    assert!(holds(&summary["transitivity"], 0.5), "{summary}");
    assert_eq!(summary["draws"], crawl(&server, "--max-requests 40").stdout.lines().count());
}

#[test]
fn one_sided_lists_and_hidden_users_stop_a_crawl_unless_it_is_mutual() {
    let server = |ghost: fn() -> Answer| {
        Server::start(move |request| match &*request.node() {
            "ghost" => ghost(),
            _ => Answer::json(json!([friends(request), vec!["ghost".into()]].concat())),
        })
    };
    for (server, words) in [
        (server(|| Answer::json(json!([]))), "\"ghost\" doesn't list"),
        (server(|| status(403, None)), "neighbours of \"ghost\": the server answered 403"),
    ] {
        let outcome = crawl(&server, "");
        assert_eq!(outcome.code, Some(1));
        assert!(outcome.stderr.contains(words) && outcome.stderr.contains("--mutual"), "{}", outcome.stderr);
        let summary = &crawl(&server, "--mutual --json").records()[0];
        assert!(holds(&summary["transitivity"], 0.5) && codes(summary) == ["one_sided"], "{summary}");
    }
}

#[test]
fn a_server_that_never_gives_a_list_ends_the_crawl_with_the_cause() {
    let fails = |answer: fn(&Request) -> Answer, flags, words, requests| {
        let server = Server::start(answer);
        crawl(&server, flags).assert_fails(1, &[&name(0), words]);
        assert_eq!(server.requests().len(), requests, "{words}");
    };
    fails(|_| status(404, None), "--mutual", "the start is unknown", 1);
    fails(|_| Answer::Reply(401, None, "bad\x1b token".into()), "", "401 Unauthorized (bad\\u{1b} token)", 1);
    fails(|_| status(500, None), "--retries 2", "gave up after try 3", 3);
    fails(|_| status(429, Some("Retry-After: 86400")), "", "a wait of 1d", 1);
    fails(|_| status(302, Some("Location: /again")), "", "redirected more than 5 times", 6);
    fails(|_| Answer::json(json!({"ids": [], "next": "?p=1"})), "--list /ids --next /next", "in a circle", 2);
    fails(|_| Answer::json(json!({"ids": [], "next": 20})), "--list /ids --next /next", "--cursor-param", 1);
    fails(|_| Answer::Reply(200, None, " ".repeat(33 << 20)), "", "over 32 MiB", 1);
    crawl(&Server::start(|_| Answer::Silence), "--timeout 100ms --retries 1").assert_fails(1, &["timed out"]);
}

#[test]
fn a_crawl_that_makes_no_sense_sends_no_request() {
    let server = Server::start(plain);
    crawl(&server, "--method direct").assert_fails(2, &["needs the whole graph"]);
    crawl(&server, "--edges /data").assert_fails(2, &["not for a URL", "--list"]);
    crawl(&server, "-H secret").assert_fails(2, &["header 1 is not of the form"]);
    graphtap(&["triples", &format!("{}/{{node}}", server.origin)], "").assert_fails(2, &["--start"]);
    graphtap(&["triples", &server.origin, "--start", "a"], "").assert_fails(2, &["needs {node}"]);
    assert!(server.requests().is_empty());
}
