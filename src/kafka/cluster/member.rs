//! A member of the consumer group, as the broker describes it.
//!
//! An instance gives the address of its HTTP server at the end of its client id. So the broker vouches for who has
//! given an address, and forgets it with the member.

use std::{fmt, net::IpAddr};

use crate::engine::TopicPartition;

const ADDRESS_MARK: &str = ";graphtap.http=";

#[derive(Clone, Debug, Default)]
pub(crate) struct Member {
    pub id: String,
    pub client_id: String,
    /// Where its connection comes from.
    pub host: String,
    /// A static member's `group.instance.id`. Such a member stays after a clean stop, until its session times out.
    pub instance_id: Option<String>,
    /// Empty while the group rebalances.
    pub partitions: Vec<TopicPartition>,
}

/// `address` is `HOST:PORT`, or `:PORT` for the host that the broker sees.
pub(crate) fn client_id_with(client_id: &str, address: &str) -> String {
    format!("{client_id}{ADDRESS_MARK}{address}")
}

impl Member {
    /// As `HOST:PORT`. `None` with HTTP off, and from release 0.1.
    pub(crate) fn address(&self) -> Option<String> {
        let (_, address) = self.client_id.rsplit_once(ADDRESS_MARK)?;
        Some(match (address.starts_with(':'), self.ip()) {
            (false, _) => address.to_owned(),
            (true, Some(IpAddr::V6(host))) => format!("[{host}]{address}"),
            (true, _) => format!("{}{address}", self.host),
        })
    }

    pub(crate) fn ip(&self) -> Option<IpAddr> {
        self.host.trim_matches(['[', ']']).parse().ok()
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let client_id = self.client_id.rsplit_once(ADDRESS_MARK).map_or(&*self.client_id, |(id, _)| id);
        write!(f, "{} at {}", self.instance_id.as_deref().unwrap_or(client_id), self.host)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_without_a_host_takes_the_one_that_the_broker_sees() {
        let member =
            |client_id: String, host: &str| Member { client_id, host: host.into(), ..Member::default() };
        let address = |given, host| member(client_id_with("mine", given), host).address().unwrap();
        assert_eq!(address("one.example:80", "192.0.2.1"), "one.example:80");
        assert_eq!(address(":80", "192.0.2.1"), "192.0.2.1:80");
        assert_eq!(address(":80", "2001:db8:0:0:0:0:0:1"), "[2001:db8::1]:80");
        assert_eq!(member("mine@one.example:80".into(), "192.0.2.1").address(), None);
        assert_eq!(member(client_id_with("mine", ":80"), "192.0.2.1").to_string(), "mine at 192.0.2.1");
    }
}
