//! An alert, for people.

use crate::{graph::AlertRecord, printable::printable};

/// How many names the text for people has.
const SHOWN_NODES: usize = 20;

/// Two lines: what happened, and who.
pub(crate) fn describe(AlertRecord { kind, time, nodes, message, .. }: &AlertRecord) -> String {
    let names: Vec<_> = nodes.iter().take(SHOWN_NODES).map(|node| printable(node).to_string()).collect();
    let more = if nodes.len() > SHOWN_NODES {
        format!(" and {} more", nodes.len() - SHOWN_NODES)
    } else {
        String::new()
    };
    format!("{time}  {kind}: {}\n    {}{more}", printable(message), names.join(", "))
}
