//! What lets an operator watch the service: the HTTP server, and the follower that feeds it.

use std::{
    net::{SocketAddr, TcpListener},
    sync::Arc,
};

use anyhow::Context;

use crate::{
    config::{Listen, Settings},
    http::{self, Board, Server, Status},
    kafka::follow::Follower,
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
    let board = Arc::new(Board::new());
    let server = http::serve(listener, status, board.clone())?;
    tracing::info!("the page, probes and metrics are at http://{}/", server.address());
    Ok(Watch { server: Some(server), _follower: Follower::start(settings, Some(board))? })
}

impl Watch {
    pub(super) fn address(&self) -> Option<SocketAddr> {
        self.server.as_ref().map(Server::address)
    }
}

fn bind(listen: Listen) -> anyhow::Result<Option<TcpListener>> {
    let Some(address) = listen.address() else { return Ok(None) };
    let remedy = "set http.listen to another address, or to \"off\"";
    match TcpListener::bind(address) {
        Err(error) if listen == Listen::Default => {
            tracing::warn!("going on without HTTP: can't listen on {address}: {error}; {remedy}");
            Ok(None)
        }
        bound => bound.map(Some).with_context(|| format!("can't listen on {address} ({remedy})")),
    }
}
