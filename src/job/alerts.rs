//! The alerts of a stream, with what the user should know of them.

use super::edge_stream::EdgeStream;
use crate::{alerts::AlertSettings, graph::AlertRecord, pipeline::FileAlerts};

/// `edges` must have times. Returns how many alerts it has raised, and in how many edges.
pub(crate) fn alerts(
    edges: EdgeStream,
    graph: String,
    settings: AlertSettings,
    mut raise: impl FnMut(AlertRecord) -> anyhow::Result<()>,
) -> anyhow::Result<(u64, u64)> {
    let (console, mut alerts, mut count) = (edges.console.clone(), FileAlerts::new(graph, settings), 0);
    let mut raise = |raised: Vec<AlertRecord>| {
        count += raised.len() as u64;
        raised.into_iter().try_for_each(&mut raise)
    };
    let mut summary = edges.live().for_each_unwarned(|batch| raise(alerts.add(batch)))?;
    raise(alerts.finish())?;
    // A deletion never undoes an alert, so none has been ignored wrongly.
    summary.deletions = 0;
    summary.say_warnings(&*console);
    alerts.warnings().iter().for_each(|warning| console.say(&format!("warning: {}", warning.message)));
    if count == 0 && summary.edges > 0 && alerts.is_learning() {
        let span = settings.show_span();
        console.say(&format!(
            "note: the edges lie within the first span of {span}, which only shows what is usual; give a shorter --span"
        ));
    }
    Ok((count, summary.edges))
}
