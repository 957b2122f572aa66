//! The stored form of one graph in one window.
//!
//! The pipeline's own types are not stored as they are. A field that is added there fails to compile here, until
//! it is given a place in the format or a default.
//!
//! A graph's changes have the same form, with each sampler's changelog in place of its state.
//!
//! The counters and the samplers come first, and behind them any newer counters and the steps. A graph's
//! alert detector is stored as one more window, of the largest number, with no samplers and its own state
//! behind them. An empty form says that the graph is gone.

use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};

use crate::{
    engine::stored_settings::StoredSettings,
    pipeline::{
        count::{GraphKey, GraphState, SamplerState, Steps},
        report::{Counters, MoreCounters, SamplerHistory},
    },
    sampler::Sampler,
    stored::{self, Unreadable},
};

#[derive(Serialize, Deserialize)]
struct StoredCounters(#[serde(with = "CounterFields")] Counters);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Counters")]
struct CounterFields {
    offset: i64,
    edges: u64,
    at_key: u64,
    late: u64,
    deletions: u64,
    refused: u64,
    /// These follow the whole graph, with its steps, unless there is neither.
    #[serde(skip)]
    more: MoreCounters,
}

#[derive(Serialize, Deserialize)]
struct StoredHistory(#[serde(with = "HistoryFields")] SamplerHistory);

#[derive(Serialize, Deserialize)]
#[serde(remote = "SamplerHistory")]
struct HistoryFields {
    since: i64,
    joined_late: bool,
    shrunk_to: Option<usize>,
}

/// The counters, and for each sampler that has begun its history and its bytes.
type StoredGraph<'a> = (StoredCounters, Vec<Option<(StoredHistory, &'a [u8])>>);

/// Writes a [`StoredGraph`] piece by piece. `write_sampler` writes the length of a sampler's bytes, and then those.
fn write<W: Write>(
    graph: &GraphState,
    out: &mut W,
    mut write_sampler: impl FnMut(&Sampler, &mut W) -> io::Result<()>,
) -> io::Result<()> {
    stored::write(&(StoredCounters(graph.counters), graph.samplers.len()), out)?;
    for entry in &graph.samplers {
        stored::write(&entry.as_ref().map(|state| StoredHistory(state.history)), out)?;
        entry.iter().try_for_each(|state| write_sampler(&state.sampler, out))?;
    }
    if let Some(detector) = &graph.detector {
        stored::write(detector, out)?;
    } else if graph.counters.more != MoreCounters::default() || graph.steps.is_some() {
        stored::write(&(graph.counters.more, &graph.steps), out)?;
    }
    Ok(())
}

fn write_bytes(bytes: &[u8], out: &mut impl Write) -> io::Result<()> {
    stored::write(&bytes.len(), out)?;
    out.write_all(bytes)
}

pub(super) fn encode(graph: &GraphState) -> Vec<u8> {
    let mut bytes = Vec::new();
    let written = write(graph, &mut bytes, |sampler, out| {
        let mut state = Vec::with_capacity(sampler.bytes());
        sampler.save(&mut state);
        write_bytes(&state, out)
    });
    written.expect("a vector takes any write");
    bytes
}

/// The same bytes with no copy of any sampler, for the price of a pass that finds its length.
pub(super) fn stream(graph: &GraphState, out: &mut dyn Write) -> io::Result<()> {
    let buffered = |sampler: &Sampler, out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        sampler.write(&mut out)?;
        out.into_inner().map(drop).map_err(io::IntoInnerError::into_error)
    };
    write(graph, &mut &mut *out, |sampler, out| {
        let mut length = Length(0);
        buffered(sampler, &mut length)?;
        stored::write(&length.0, out)?;
        buffered(sampler, out)
    })
}

/// Counts what is written to it.
struct Length(usize);

impl Write for Length {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The bytes of its changelogs, if they have all that has happened to its samplers since they were last stored.
pub(super) fn logged_bytes(graph: &GraphState) -> Option<usize> {
    let mut samplers = graph.samplers.iter().flatten().peekable();
    samplers.peek()?;
    samplers.map(|state| state.sampler.changelog().map(<[u8]>::len)).sum()
}

/// Call only if it has [`logged_bytes`].
pub(super) fn stream_changes(graph: &GraphState, out: &mut impl Write) -> io::Result<()> {
    write(graph, out, |sampler, out| write_bytes(sampler.changelog().unwrap_or_default(), out))
}

pub(super) fn decode(
    key: GraphKey,
    settings: &StoredSettings,
    bytes: &[u8],
) -> Result<GraphState, Unreadable> {
    read(key, settings, bytes, |index, state| Sampler::restore(&settings.samplers[index], state))
}

/// Makes the changes that were stored next.
pub(super) fn replay(
    mut graph: GraphState,
    settings: &StoredSettings,
    bytes: &[u8],
) -> Result<GraphState, Unreadable> {
    read(graph.key.clone(), settings, bytes, |index, changes| {
        let before = graph.samplers[index].take();
        let mut sampler =
            before.ok_or_else(|| Unreadable("there are changes to a sampler that it lacks".into()))?.sampler;
        sampler.replay(changes).map(|()| sampler)
    })
}

/// `read_sampler` gets a sampler's place in the settings, and its bytes.
fn read(
    key: GraphKey,
    settings: &StoredSettings,
    mut bytes: &[u8],
    mut read_sampler: impl FnMut(usize, &[u8]) -> Result<Sampler, Unreadable>,
) -> Result<GraphState, Unreadable> {
    let (StoredCounters(counters), samplers): StoredGraph = stored::decode_next(&mut bytes)?;
    if key.is_detector() && settings.alerts.is_some() {
        let mut graph = GraphState::of_detector(&key.graph, stored::decode(bytes)?);
        graph.counters = counters;
        return Ok(graph);
    }
    let (more, steps): (_, Option<Box<Steps>>) = stored::decode_rest(bytes)?.unwrap_or_default();
    let tumbles = settings.window.is_some_and(|windowing| windowing.overlap.is_none());
    if samplers.len() != settings.samplers.len() || (key.window.is_some() && !tumbles) || key.is_detector() {
        return Err(Unreadable("a graph doesn't match the settings stored with it".into()));
    }
    let restore = |(index, entry)| {
        let Some((StoredHistory(history), bytes)) = entry else { return Ok(None) };
        Ok(Some(SamplerState { sampler: read_sampler(index, bytes)?, history }))
    };
    let samplers = samplers.into_iter().enumerate().map(restore).collect::<Result<_, Unreadable>>()?;
    let mut graph = GraphState::new(key, Counters { more, ..counters }, samplers);
    graph.steps = steps;
    Ok(graph)
}
