//! Crawls under curl's proxy variables.

use serde_json::json;

use super::{
    server::{Answer, Server},
    web_proxy::WebProxy,
};
use crate::command::{Outcome, graphtap_with};

fn triangle() -> Server {
    Server::start(|request| {
        Answer::json(json!(Vec::from_iter(["a", "b", "c"].into_iter().filter(|id| *id != request.node()))))
    })
}

fn crawl(server: &Server, variables: &[(&str, &str)]) -> Outcome {
    let url = format!("{}/users/{{node}}/friends", server.origin);
    graphtap_with(variables, &["triples", &url, "--start=a", "--rate=100000", "--retries=0", "--json"], "")
}

#[track_caller]
fn assert_crawls(server: &Server, variables: &[(&str, &str)]) {
    assert_eq!(crawl(server, variables).records()[0]["requests"], 3, "{variables:?}");
}

#[test]
fn plain_http_is_forwarded_and_not_tunnelled() {
    for variable in ["http_proxy", "all_proxy", "ALL_PROXY"] {
        let (server, proxy) = (triangle(), WebProxy::start());
        assert_crawls(&server, &[(variable, &proxy.address)]);
        let mut requests = proxy.requests();
        requests.sort();
        assert_eq!(requests, ["a", "b", "c"].map(|id| format!("GET {}/users/{id}/friends", server.origin)));
    }
}

#[test]
fn a_proxy_that_is_not_meant_for_the_address_is_not_asked() {
    let (server, proxy) = (triangle(), WebProxy::start());
    for variable in ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY"] {
        assert_crawls(&server, &[(variable, &proxy.address)]);
    }
    for exemption in [("no_proxy", "example.com, 127.0.0.1"), ("NO_PROXY", "127.0.0.0/8"), ("no_proxy", "*")]
    {
        assert_crawls(&server, &[("http_proxy", &proxy.address), exemption]);
    }
    assert_eq!(proxy.requests(), [""; 0]);
}

#[test]
fn a_proxys_password_is_sent_to_it_and_never_shown() {
    let (server, proxy) = (triangle(), WebProxy::requiring(Some("Basic YWRhOnNAY3JldA==")));
    assert_crawls(&server, &[("http_proxy", &format!("http://ada:s%40cret@{}", proxy.address))]);
    for (scheme, cause) in [("http", "407"), ("gopher", "invalid proxy")] {
        let outcome =
            crawl(&server, &[("http_proxy", &format!("{scheme}://ada:mistaken@{}", proxy.address))]);
        outcome.assert_fails(1, &[cause, "http_proxy"]);
        assert!(!outcome.stderr.contains("mistaken"), "{}", outcome.stderr);
    }
    assert_eq!(server.requests().len(), 3);
}

#[test]
fn a_socks_proxy_is_used() {
    let (server, proxy) = (triangle(), WebProxy::start());
    assert_crawls(&server, &[("all_proxy", &format!("socks5://{}", proxy.address))]);
    assert_eq!(proxy.requests(), [format!("SOCKS {}", server.origin.rsplit(':').next().unwrap())]);
}
