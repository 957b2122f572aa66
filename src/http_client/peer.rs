//! Calls to the app's other instances.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    time::Duration,
};

use ureq::http::{Request, Response};

use super::{Agent, Tls};
use crate::limits::MAX_PEER_REPLY_BYTES;

/// How many of a name's addresses are tried.
const TRIES: usize = 3;

/// It uses no proxy, and follows no redirect.
pub(crate) struct PeerClient(Agent);

impl PeerClient {
    pub(crate) fn new(timeout: Duration) -> anyhow::Result<Self> {
        Ok(Self(Agent::new(timeout, Tls::default())?.direct()))
    }

    /// `hosts` are those of the instance that gave `address` and of this one, as the broker sees them.
    pub(crate) fn get(
        &self,
        address: &str,
        hosts: [Option<IpAddr>; 2],
        path: &'static str,
        query: &[(&str, &str)],
    ) -> Result<Response<Vec<u8>>, String> {
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        // The name is looked up once, so that the address that is checked is the one that is called.
        let found =
            address.to_socket_addrs().map_err(|error| format!("{address} can't be resolved: {error}"))?;
        let mut problem = format!(
            "it is on another host, and {address} would not lead there from this one; set its http.listen or \
             http.advertise to an address that other instances can reach"
        );
        for found in found.filter(|found| may_call(found.ip(), hosts)).take(TRIES) {
            // An address as the host also passes the check of a server on loopback.
            let url = format!("http://{}{path}?{query}", SocketAddr::new(found.ip(), found.port()));
            problem = match self.0.send(Request::get(url).body(()), MAX_PEER_REPLY_BYTES) {
                Ok(reply) if reply.body().len() as u64 > MAX_PEER_REPLY_BYTES => {
                    return Err("its reply is too large".to_owned());
                }
                Ok(reply) => return Ok(reply),
                Err(ureq::Error::Timeout(_)) => return Err("it does not answer".to_owned()),
                Err(ureq::Error::Io(error)) => format!("it can't be reached: {}", error.kind()),
                Err(error) => format!("it can't be reached: {error}"),
            };
        }
        Err(problem)
    }
}

/// Some addresses mean another thing on each host, and so could lead to a service that is not the app's.
fn may_call(address: IpAddr, [giver, own]: [Option<IpAddr>; 2]) -> bool {
    let is_localhost = |host: IpAddr| host == Ipv4Addr::LOCALHOST || host == Ipv6Addr::LOCALHOST;
    let is_same_host = giver.zip(own).is_some_and(|(a, b)| a == b || (is_localhost(a) && is_localhost(b)));
    let address = address.to_canonical();
    let is_link_local = match address {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => address.is_unicast_link_local(),
    };
    if address.is_loopback() {
        is_same_host
    } else if is_link_local {
        Some(address) == giver
    } else {
        !address.is_unspecified() && !address.is_multicast()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_is_local_to_a_host_is_called_only_from_there() {
        let allows = |address: &str, giver: &str, own: &str| {
            may_call(address.parse().unwrap(), [giver.parse().ok(), own.parse().ok()])
        };
        let (here, there) = ("192.0.2.1", "192.0.2.2");
        for loopback in ["127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1"] {
            assert!(allows(loopback, here, here) && allows(loopback, "::1", "127.0.0.1"));
            assert!(!allows(loopback, there, here) && !allows(loopback, "127.0.0.1", here));
            assert!(!allows(loopback, "unknown", "unknown"));
        }
        for odd in ["0.0.0.0", "::", "224.0.0.1", "169.254.1.1", "fe80::1"] {
            assert!(!allows(odd, here, here), "{odd}");
        }
        assert!(allows("198.51.100.1", there, here) && allows("169.254.1.1", "169.254.1.1", here));
    }
}
