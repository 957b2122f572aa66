//! What lets an operator watch the service: the HTTP server, and the follower that feeds it.

use std::{
    net::{SocketAddr, TcpListener},
    sync::Arc,
};

use crate::{
    config::{BadSettings, Listen, Settings},
    service::{Follower, cache::EstimateCache, status::Status},
    web::{self, Server},
};

/// Serves and follows until it is dropped.
pub(super) struct Watch {
    server: Option<Server>,
    _follower: Follower,
}

pub(super) fn start(settings: &Settings, status: Arc<Status>) -> anyhow::Result<Watch> {
    let Some(listener) = bind(settings.http.listen)? else {
        return Ok(Watch { server: None, _follower: Follower::start(settings, None)? });
    };
    let cache = Arc::new(EstimateCache::new());
    let server = web::serve(listener, status, cache.clone())?;
    tracing::info!("the page, probes and metrics are at http://{}/", server.address());
    Ok(Watch { server: Some(server), _follower: Follower::start(settings, Some(cache))? })
}

impl Watch {
    pub(super) fn address(&self) -> Option<SocketAddr> {
        self.server.as_ref().map(Server::address)
    }
}

fn bind(listen: Listen) -> Result<Option<TcpListener>, BadSettings> {
    let Some(address) = listen.address() else { return Ok(None) };
    TcpListener::bind(address).map(Some).or_else(|error| {
        let problem =
            format!("can't listen on {address}: {error}; set http.listen to another address, or to off");
        if listen != Listen::Default {
            return Err(BadSettings(problem));
        }
        tracing::warn!("going on without HTTP, since graphtap {problem}");
        Ok(None)
    })
}
