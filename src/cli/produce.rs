//! `graphtap produce`

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::{
    edge_files::{ReadArgs, hide_deletions},
    progress::say,
    settings::SettingsArgs,
};
use crate::{
    config::{GraphBy, nearest, topic_name},
    input::Changes,
    job::{Usage, graph_name},
    kafka::{
        cluster::{AclOperation, Cluster},
        producer::TopicProducer,
    },
    limits::{FULL_PACK_BYTES, MAX_ID_BYTES},
    printable::printable,
    show::table::counted,
};

#[derive(clap::Args)]
#[command(after_help = r#"Each record is JSON, {"src":"a","dst":"b"}, keyed by the graph's name.
A pipe's edges are sent as they come, once the first 100 lines (in JSON, the first) have shown their layout.

Examples:
  graphtap produce friends.csv --topic edges
  graphtap produce big.txt.gz --topic edges --graph web --pack 1000
  graphtap produce calls.csv --topic edges --graph-column region --time started_at
  tail -f edges.log | graphtap produce - --topic edges --graph live"#)]
#[command(mut_args(hide_deletions))]
pub(super) struct Args {
    /// Edge lists, CSV, TSV, Matrix Market or JSON Lines; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where to write. It is created if it is missing [default: the one input topic of the settings]
    #[arg(long, short, value_parser = topic_name)]
    topic: Option<String>,
    /// The graph's name, which is every record's key [default: the first file's]
    #[arg(long, value_name = "NAME", value_parser = name)]
    graph: Option<String>,
    /// Take each edge's graph from a column or a JSON pointer
    #[arg(long, value_name = "COLUMN", conflicts_with = "graph")]
    graph_column: Option<String>,
    /// Carry each edge's time, from a column or a JSON pointer, as "ts"; read it with input.time=/ts
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// Put up to this many edges in a record, as an array, which is much faster
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pack: u32,
    /// For a topic that has to be created [default: the broker's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=100_000))]
    partitions: Option<i32>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

fn name(text: &str) -> Result<String, String> {
    let fits = (1..=MAX_ID_BYTES).contains(&text.len());
    fits.then(|| text.to_owned()).ok_or_else(|| format!("a graph's name has 1 to {MAX_ID_BYTES} bytes"))
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let topic = match (&args.topic, settings.input.topics.as_slice()) {
        (Some(topic), _) | (None, [topic]) => topic,
        _ => bail!(Usage("say where to write with --topic".into())),
    };
    if settings.own_topics().contains(topic) {
        bail!(Usage(format!("{topic} is one of graphtap's own topics; write edges to an input topic")));
    }
    let files =
        args.read.open(&args.files)?.with_time(args.time.as_deref()).with_graph(args.graph_column.as_deref());
    let cluster = Cluster::connect(&settings)?;
    let graph = args.graph.unwrap_or_else(|| graph_name(&args.files));

    // Made for the first edge, so that a file that can't be read creates no topic.
    let mut writer = None;
    let (mut packer, mut sent) = (Packer { most: args.pack as usize, value: Vec::new() }, 0);
    let read = files.live().for_each(|batch| {
        let writer = match &mut writer {
            Some(writer) => writer,
            None => writer.insert(
                prepare(&cluster, topic, args.partitions)
                    .and_then(|()| TopicProducer::new(&settings, topic))?,
            ),
        };
        packer.pack(batch, &graph, |key, value| writer.send(None, key.as_bytes(), Some(value)))?;
        sent += batch.edges.len() as u64;
        writer.check()
    });
    writer.map_or(Ok(()), |writer| writer.flush()).context("not every edge was written")?;
    let written = format!("{} to {topic}", counted(sent, "edge"));
    match read {
        Err(error) if sent > 0 => return Err(error.context(format!("stopped after writing {written}"))),
        read => read?,
    };
    let key = if args.graph_column.is_some() {
        String::new()
    } else if settings.input.graph != GraphBy::Key || settings.input.name.is_some() {
        format!(", under the key {}", printable(&graph))
    } else {
        format!(", as the graph {}", printable(&graph))
    };
    say(&format!("wrote {written}{key}"));
    Ok(())
}

fn prepare(cluster: &Cluster, topic: &str, partitions: Option<i32>) -> anyhow::Result<()> {
    if let Some(found) = cluster.inspect(topic)? {
        return Ok(found.rights.require(&[AclOperation::Write], &format!("the topic {topic}"))?);
    }
    let others = cluster.topic_names();
    let created = cluster.create_plain(topic, partitions)?;
    let slip = nearest(topic, others.iter().map(String::as_str))
        .filter(|other| strsim::osa_distance(topic, other) == 1);
    let hint = slip.map(|other| format!("; did you mean {other}?")).unwrap_or_default();
    say(&format!(
        "note: created the topic {topic}, with {}{hint}",
        counted(created.partitions as u64, "partition")
    ));
    Ok(())
}

/// Writes edges as JSON records.
struct Packer {
    most: usize,
    value: Vec<u8>,
}

impl Packer {
    /// Sends the whole batch, so that a slow pipe's edges never wait for later ones.
    fn pack(
        &mut self,
        batch: &Changes,
        graph: &str,
        mut send: impl FnMut(&str, &[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let graph_of = |index| if batch.graphs.len() == 0 { graph } else { batch.graphs.get(index) };
        let mut held = 0;
        for (index, (source, target)) in batch.edges.iter().enumerate() {
            if self.most > 1 {
                self.value.push(if held == 0 { b'[' } else { b',' });
            }
            let edge = Edge { src: source, dst: target, ts: batch.times.get(index).copied().map(Time::new) };
            serde_json::to_writer(&mut self.value, &edge)?;
            held += 1;
            let is_last = index + 1 == batch.edges.len() || graph_of(index + 1) != graph_of(index);
            if is_last || held == self.most || self.value.len() >= FULL_PACK_BYTES {
                self.value.extend((self.most > 1).then_some(b']'));
                send(graph_of(index), &self.value)?;
                self.value.clear();
                held = 0;
            }
        }
        Ok(())
    }
}

/// The time is not also the record's timestamp, or the broker would at once delete old edges as expired.
#[derive(serde::Serialize)]
struct Edge<'a> {
    src: &'a str,
    dst: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    ts: Option<Time>,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Time {
    Millis(i64),
    Date(String),
}

impl Time {
    /// A count's size tells a reader its unit, so milliseconds serve only from 1973 to 5138.
    fn new(millis: i64) -> Self {
        let is_plain = (100_000_000_000..100_000_000_000_000).contains(&millis);
        let date = jiff::Timestamp::from_millisecond(millis).ok().filter(|_| !is_plain);
        date.map_or(Self::Millis(millis), |date| Self::Date(date.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::{Decoder, Mapping, Record};

    #[test]
    fn the_service_reads_back_every_edge_time_and_graph_however_they_are_packed() {
        let mut batch = Changes::default();
        let times = [0, 5000, -1, 1_700_000_000_123, 200_000_000_000_000];
        for (time, graph) in times.into_iter().zip(["a", "a", "b", "a", "a"]) {
            batch.edges.push("New \"York\"\n", &time.to_string());
            batch.times.push(time);
            batch.graphs.push(graph);
        }
        for (most, records) in [(1, 5), (2, 3), (100, 3)] {
            let mapping =
                Mapping { time: Some("/ts".into()), graph: Some("key".into()), ..Mapping::default() };
            let (mut decoder, mut read, mut count) =
                (Decoder::new(&mapping, None).unwrap(), Changes::default(), 0);
            let send = |key: &str, value: &[u8]| {
                count += 1;
                let record = Record { key: Some(key.as_bytes()), value: Some(value), ..Record::default() };
                Ok(decoder.decode(&record, &mut read)?)
            };
            Packer { most, value: Vec::new() }.pack(&batch, "unused", send).unwrap();
            assert_eq!((&read, count), (&batch, records));
        }
    }
}
