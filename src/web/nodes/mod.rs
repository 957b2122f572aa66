//! `/nodes`: finds the partition that holds a graph, and asks its owner.
//!
//! A repartitioned graph's partition follows from its name, and any other's from its latest estimate. Without an
//! estimate, every partition is asked.

mod local;
pub(super) mod peer;

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State},
    http::StatusCode,
};
use serde::Deserialize;
use tokio::task::JoinSet;

use self::local::{Answers, Question};
use super::sources::{Refusal, Sources};
use crate::{
    engine::{TopicPartition, graph_hash},
    graph::NodeRecord,
    limits::{MAX_ID_BYTES, MAX_ROSTER_AGE},
    service::{
        queries::NodeAnswer,
        roster::{AppPartition, Roster},
        split::Split,
    },
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Names {
    graph: String,
    node: String,
}

pub(super) async fn node(
    State(it): State<Arc<Sources>>,
    Query(Names { graph, node }): Query<Names>,
) -> Result<Json<NodeRecord>, Refusal> {
    // A name may have a topic, or a side of a bipartite graph, before its id.
    if node.is_empty() || node.len().max(graph.len()) > 2 * MAX_ID_BYTES {
        let reason = format!("give a graph and a node, whose ids are 1 to {MAX_ID_BYTES} bytes long\n");
        return Err((StatusCode::BAD_REQUEST, reason));
    }
    if let Some(split) = it.status.splits.find(&graph) {
        return Err(torn(&split));
    }
    let roster =
        it.status.roster().ok_or_else(|| unavailable("this instance has not found its group yet"))?;
    let counting = Vec::from_iter(roster.partitions.iter().filter(|partition| partition.counts));
    let question = Question { graph, node, partition: None };
    if let Some(home) = home(&it, &counting, &question.graph) {
        let question = Question { partition: Some(home.topic_partition.clone()), ..question.clone() };
        let answers = ask(&it, &roster, &[home], &question).await;
        // A key that has expired in one partition may be back in another.
        if it.settings.input.repartitions() || !matches!(answers[..], [(_, NodeAnswer::UnknownGraph)]) {
            return judge(&question.graph, answers);
        }
    }
    judge(&question.graph, ask(&it, &roster, &counting, &question).await)
}

/// The one partition that needs asking, if that is known.
fn home<'a>(sources: &Sources, counting: &[&'a AppPartition], graph: &str) -> Option<&'a AppPartition> {
    if sources.settings.input.repartitions() {
        return counting.get(graph_hash(graph).checked_rem(counting.len() as u64)? as usize).copied();
    }
    let source = sources.estimates.latest(graph)?.estimates.into_iter().next()?.source?;
    let may_be_split = sources.status.splits.warning(graph, &source.topic).is_some();
    let home = TopicPartition { topic: source.topic, partition: source.partition };
    counting.iter().find(|it| it.topic_partition == home && !may_be_split).copied()
}

/// An answer for each of the `partitions`. Their owners are asked side by side, each of them once.
async fn ask(
    sources: &Arc<Sources>,
    roster: &Roster,
    partitions: &[&AppPartition],
    question: &Question,
) -> Answers {
    let own = sources.status.member().and_then(|id| roster.member(&id).cloned());
    let is_here = |it: &TopicPartition| sources.status.phase(&it.topic, it.partition).is_some();
    let (here, elsewhere): (Vec<&AppPartition>, Vec<_>) =
        partitions.iter().partition(|it| is_here(&it.topic_partition));
    let mut calls = JoinSet::new();
    let is_other =
        |id: &str| own.as_ref().is_none_or(|own| own.id != id) && roster.at.elapsed() < MAX_ROSTER_AGE;
    for member in roster.members.iter().filter(|member| is_other(&member.id)) {
        let owned =
            elsewhere.iter().filter(|it| it.owner.as_ref().is_some_and(|owner| owner.id == member.id));
        let owned = Vec::from_iter(owned.map(|it| it.topic_partition.clone()));
        if !owned.is_empty() {
            let own_host = own.as_ref().and_then(|own| own.ip());
            calls.spawn(peer::ask(sources.clone(), member.clone(), own_host, question.clone(), owned));
        }
    }
    let mut answers =
        local::ask(&sources.status, here.iter().map(|it| it.topic_partition.clone()), question).await;
    while let Some(call) = calls.join_next().await {
        answers.extend(call.into_iter().flatten());
    }
    for AppPartition { topic_partition, .. } in elsewhere {
        if answers.iter().all(|(answered, _)| answered != topic_partition) {
            let reason = match sources.status.outage() {
                Some(outage) => format!(
                    "the owner of {topic_partition} is not known, since Kafka at {} can't be reached",
                    outage.address
                ),
                None => format!("{topic_partition} has no owner just now"),
            };
            answers.push((topic_partition.clone(), NodeAnswer::Unavailable(reason)));
        }
    }
    answers
}

/// A partition that can't answer may hold the graph, or another part of it.
fn judge(graph: &str, answers: Answers) -> Result<Json<NodeRecord>, Refusal> {
    let (mut found, mut refusal) = (Vec::new(), None);
    for (topic_partition, answer) in answers {
        match answer {
            NodeAnswer::Found(record) => found.push((topic_partition, record)),
            NodeAnswer::UnknownGraph => {}
            NodeAnswer::Unsupported(reason) => return Err((StatusCode::NOT_IMPLEMENTED, reason + "\n")),
            NodeAnswer::Unavailable(reason) => refusal = refusal.or(Some(unavailable(&reason))),
        }
    }
    if let [(first, _), _, ..] = &found[..] {
        let mut partitions = Vec::from_iter(found.iter().map(|(at, _)| at.partition));
        partitions.sort_unstable();
        let (graph, topic) = (graph.to_owned(), first.topic.clone());
        return Err(torn(&Split { graph, topic, partitions, until: None, is_new: false }));
    }
    let unknown = || {
        let reason = format!(
            "no partition holds the graph {graph:?}; with windows, one is held only while it has an open window\n"
        );
        (StatusCode::NOT_FOUND, reason)
    };
    refusal.map_or_else(|| found.pop().map(|(_, record)| Json(*record)).ok_or_else(unknown), Err)
}

fn torn(split: &Split) -> Refusal {
    (StatusCode::CONFLICT, format!("{split}\n"))
}

fn unavailable(reason: &str) -> Refusal {
    (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n"))
}
