//! What lets an operator watch the service: the HTTP server, and the threads that feed it.

use std::{
    net::{SocketAddr, TcpListener},
    sync::Arc,
};

use crate::{
    config::{BadSettings, Listen, Settings},
    service::{self, background::Background, status::Status},
    web::{self, Server, Sources},
};

/// Serves and follows until it is dropped.
pub(super) struct Watch {
    server: Option<Server>,
    _followers: Vec<Background>,
}

pub(super) fn start(settings: &Settings, status: Arc<Status>) -> anyhow::Result<Watch> {
    let splits = status.splits.clone();
    let Some(listener) = bind(settings.http.listen)? else {
        return Ok(Watch {
            server: None,
            _followers: vec![service::follow_estimates(settings, splits, None)?],
        });
    };
    status.set_address(advertised(settings, listener.local_addr()?));
    let sources = Arc::new(Sources::new(settings, status)?);
    let server = web::serve(listener, sources.clone())?;
    tracing::info!("the page, probes and metrics are at http://{}/", server.address());
    let mut followers = vec![
        service::follow_estimates(settings, splits, Some(sources.estimates.clone()))?,
        service::follow_dead_letters(settings, sources.dead_letters.clone())?,
    ];
    followers.extend(service::follow_alerts(settings, sources.alerts.clone())?);
    Ok(Watch { server: Some(server), _followers: followers })
}

/// A wildcard leaves the host out, and the other instances take the one that the broker sees.
fn advertised(settings: &Settings, bound: SocketAddr) -> String {
    let own = || if bound.ip().is_unspecified() { format!(":{}", bound.port()) } else { bound.to_string() };
    settings.http.advertise.clone().unwrap_or_else(own)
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
