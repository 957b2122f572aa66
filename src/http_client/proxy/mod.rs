//! Which proxy a request goes through, by the variables that curl reads.
//!
//! ureq's own reading takes the first variable that is set for every scheme, and knows no networks in `no_proxy`.

mod forwarding;

use std::net::IpAddr;

use ureq::{
    Proxy,
    http::{Uri, uri::Scheme},
};

pub(super) use self::forwarding::Forwarding;

pub(super) struct Proxies {
    http: Option<Variable>,
    https: Option<Variable>,
    exemptions: Vec<String>,
}

/// Its value may hold a password, so only its name is ever shown.
pub(super) struct Variable {
    pub name: &'static str,
    value: String,
}

impl Variable {
    /// A bad value is an error only for the requests that it is meant for.
    pub(super) fn proxy(&self) -> Result<Proxy, ureq::Error> {
        Proxy::new(&self.value)
    }
}

impl Proxies {
    pub(super) fn read(environment: impl Fn(&str) -> Option<String>) -> Self {
        let first = |names: &[&'static str]| {
            let mut set = names.iter().filter_map(|&name| Some((name, environment(name)?.trim().to_owned())));
            set.find(|(_, value)| !value.is_empty()).map(|(name, value)| Variable { name, value })
        };
        let exemptions =
            first(&["no_proxy", "NO_PROXY"]).map(|list| list.value.to_lowercase()).unwrap_or_default();
        Self {
            // Not HTTP_PROXY, which a web server sets from a request's `Proxy` header.
            http: first(&["http_proxy", "all_proxy", "ALL_PROXY"]),
            https: first(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            exemptions: exemptions.replace(',', " ").split_whitespace().map(str::to_owned).collect(),
        }
    }

    pub(super) fn of(&self, address: &Uri) -> Option<&Variable> {
        let variable = if address.scheme() == Some(&Scheme::HTTPS) { &self.https } else { &self.http };
        let host = address.host()?.to_lowercase();
        variable.as_ref().filter(|_| !self.exemptions.iter().any(|exemption| covers(exemption, &host)))
    }
}

/// Names are not resolved: an address matches only addresses, and a name only names.
fn covers(exemption: &str, host: &str) -> bool {
    match ip_address(host) {
        _ if exemption == "*" => true,
        Some(address) => is_in_network(address, exemption).unwrap_or(false),
        None => {
            let domain = exemption.trim_start_matches("*.").trim_matches('.');
            host.trim_end_matches('.')
                .strip_suffix(domain)
                .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
    }
}

fn ip_address(text: &str) -> Option<IpAddr> {
    text.trim_matches(['[', ']']).parse().ok()
}

/// `None` unless `network` is an address of the same family, perhaps with the length of a prefix.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (base, prefix) = network.split_once('/').map_or((network, None), |(base, bits)| (base, Some(bits)));
    let (shared, all) = match (address, ip_address(base)?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(a), IpAddr::V6(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(shared >= prefix.map_or(Some(all), |bits| bits.parse().ok())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(variables: &[(&str, &str)], address: &str) -> Option<&'static str> {
        let value = |name: &str| variables.iter().find(|set| set.0 == name).map(|set| set.1.to_owned());
        Proxies::read(value).of(&address.parse().unwrap()).map(|variable| variable.name)
    }

    #[test]
    fn the_schemes_own_variable_wins_and_lower_case_before_upper() {
        let names = ["HTTP_PROXY", "http_proxy", "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];
        let all = names.map(|name| (name, "proxy:3128"));
        assert_eq!(chosen(&all, "http://host"), Some("http_proxy"));
        assert_eq!(chosen(&all[2..], "http://host"), Some("all_proxy"));
        for first in 2..all.len() {
            assert_eq!(chosen(&all[first..], "https://host"), Some(names[first]));
        }
        assert_eq!(chosen(&all[..1], "http://host"), None);
        assert_eq!(chosen(&all[..2], "https://host"), None);
        assert_eq!(chosen(&[("https_proxy", ""), all[3]], "https://host"), Some("HTTPS_PROXY"));
        assert_eq!(
            chosen(&[all[1], ("no_proxy", "other"), ("NO_PROXY", "*")], "http://host"),
            Some("http_proxy")
        );
    }

    #[test]
    fn no_proxy_takes_domains_addresses_and_networks() {
        for (list, exempt, others) in [
            ("*", "example.com 10.0.0.1 [::1]", ""),
            (
                "example.com",
                "example.com a.b.EXAMPLE.com:8081 example.com.",
                "badexample.com example.com.au com",
            ),
            (".Example.com.", "example.com a.example.com", "badexample.com"),
            ("*.example.com", "a.example.com", "badexample.com"),
            (" a ,, b c\t,.", "a b c", "d localhost"),
            ("10.1.2.3,2.4,localhost", "10.1.2.3:80", "10.1.2.30 10.1.2.4 127.0.0.1"),
            ("10.16.0.0/12", "10.16.0.0 10.31.255.255", "10.32.0.0 10.15.255.255 [::a10:0] ten"),
            ("::1,fd00::/8", "[::1]:8081 [0:0::1] [fdab::7]", "[::2] [fe00::] 0.0.0.1"),
            ("10.0.0.1/33,10.0.0.1/x,10.0.0.1/", "", "10.0.0.1"),
        ] {
            let is_direct = |host: &str| {
                chosen(&[("all_proxy", "p"), ("NO_PROXY", list)], &format!("http://{host}/")).is_none()
            };
            exempt.split_whitespace().for_each(|host| assert!(is_direct(host), "{host} under {list}"));
            others.split_whitespace().for_each(|host| assert!(!is_direct(host), "{host} under {list}"));
        }
    }
}
