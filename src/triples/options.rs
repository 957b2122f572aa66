//! How triples are drawn.

use serde::Serialize;

use super::Error;
use crate::limits::MAX_CHAINS;

/// A way to draw triples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Independent draws. It needs the whole graph, and weighs every triple first.
    Direct,
    /// Vertex-MCMC: a walk over nodes, which draws a triple at each. It weighs all the triples of a node that it
    /// meets, so it suits uniform draws.
    Vertex,
    /// Triple-MCMC: a walk over triples, which swaps one node at each step. It suits weighted draws.
    Triple,
}

/// How triples are drawn. Change the fields of [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// [`Method::Vertex`] by default.
    pub method: Method,
    /// How many triples to draw, over all chains. 10,000 by default.
    pub count: u64,
    /// The same graph, options and seed give the same triples.
    pub seed: u64,
    /// How many independent walks take turns to draw. By default a crawl has 10, or one for each start if that is
    /// more. A graph in memory has one for every 50 draws, from 10 to 64.
    pub chains: Option<usize>,
    /// How many draws each chain discards first. By default half as many as it keeps, from 200 to 5,000.
    pub burn_in: Option<u64>,
    /// The most memory for remembered neighbour lists. 256 MiB by default.
    pub cache_bytes: usize,
    /// Ignore an edge that only one of its ends lists, which is otherwise [`Error::OneSided`].
    pub mutual: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Vertex,
            count: 10_000,
            seed: 0,
            chains: None,
            burn_in: None,
            cache_bytes: 256 << 20,
            mutual: false,
        }
    }
}

impl Options {
    /// The number of chains, and the burn-in of each.
    pub(super) fn schedule(&self, usual_chains: usize) -> Result<(usize, u64), Error> {
        let chains = self.chains.unwrap_or(usual_chains.min(MAX_CHAINS));
        if !(1..=MAX_CHAINS).contains(&chains) {
            return Err(Error::Options(format!("chains must be from 1 to {MAX_CHAINS}, not {chains}")));
        }
        if self.method == Method::Direct {
            return Ok((1, 0));
        }
        let chains = self.count.clamp(1, chains as u64);
        Ok((chains as usize, self.burn_in.unwrap_or((self.count / chains / 2).clamp(200, 5000))))
    }
}
