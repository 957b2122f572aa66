//! In format 2 a chunk's key is only a number, and its value begins by saying which chunk it is.
//!
//! That header is the window, the graph, the generation and the chunk's number. The rest is as in format 1.

use super::envelope;
use crate::{
    pipeline::count::GraphKey,
    stored::{self, Unreadable},
};

pub(in crate::engine) fn header(graph_key: &GraphKey, generation: u64, chunk: u32) -> Vec<u8> {
    stored::encode(&(graph_key.window, &*graph_key.graph, generation, chunk))
}

pub(in crate::engine) struct Page<'a> {
    pub graph_key: GraphKey,
    pub generation: u64,
    pub chunk: u32,
    /// As the value of a chunk in format 1.
    pub payload: &'a [u8],
}

pub(in crate::engine) fn open<'a>(key: &[u8], record: &'a [u8]) -> Result<Page<'a>, Unreadable> {
    let mut payload = envelope::open(key, record)?;
    let (window, graph, generation, chunk): (_, &str, u64, _) = stored::decode_next(&mut payload)?;
    if generation >= u64::MAX / 2 {
        return Err(Unreadable("its generation is impossible".into()));
    }
    Ok(Page { graph_key: GraphKey { window, graph: graph.into() }, generation, chunk, payload })
}
