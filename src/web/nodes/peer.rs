//! Both ends of the one hop from an instance to a partition's owner.
//!
//! Instances of two releases may share an app, so the path, its parameters and the reply can only grow.

use std::{net::IpAddr, sync::Arc};

use axum::{
    Json,
    extract::{Query, State},
    http::StatusCode,
};
use serde::{Deserialize, Serialize};
use tokio::{task, time::timeout};

use super::local::{self, Answers, Question};
use crate::{
    engine::TopicPartition,
    kafka::cluster::Member,
    limits::NODE_QUERY_TIMEOUT,
    service::{queries::NodeAnswer, roster::instance_name},
    web::sources::Sources,
};

pub(in crate::web) const PATH: &str = "/peer/nodes";

#[derive(Deserialize)]
pub(in crate::web) struct Call {
    graph: String,
    node: String,
    /// Without these two, it is for all the instance's partitions that hold graphs.
    topic: Option<String>,
    partition: Option<i32>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::web) struct Reply {
    /// Its id in the group. The call doesn't give that away, so no other server can have it.
    member: Option<String>,
    answers: Vec<(String, i32, NodeAnswer)>,
}

/// Answers only for this instance's partitions, and never calls on.
pub(in crate::web) async fn answer(State(it): State<Arc<Sources>>, Query(call): Query<Call>) -> Json<Reply> {
    let partition =
        call.topic.zip(call.partition).map(|(topic, partition)| TopicPartition { topic, partition });
    let question = Question { graph: call.graph, node: call.node, partition };
    let repartition = it.settings.input.repartitions().then(|| it.settings.repartition_topic());
    let own = it
        .status
        .partitions()
        .into_iter()
        .map(|it| TopicPartition { topic: it.topic, partition: it.partition });
    let asked = own.filter(|own| match &question.partition {
        Some(wanted) => wanted == own,
        None => repartition.as_ref().is_none_or(|topic| *topic == own.topic),
    });
    let answers = local::ask(&it.status, asked, &question).await.into_iter();
    let answers = answers.map(|(at, answer)| (at.topic, at.partition, answer)).collect();
    Json(Reply { member: it.status.member(), answers })
}

/// An answer for each partition that the group says is `owned` by the `member`.
pub(super) async fn ask(
    sources: Arc<Sources>,
    member: Arc<Member>,
    own_host: Option<IpAddr>,
    question: Question,
    owned: Vec<TopicPartition>,
) -> Answers {
    let owner = instance_name(&member);
    // The permit goes with the thread, which a name lookup can hold for longer than anyone waits.
    let called = timeout(3 * NODE_QUERY_TIMEOUT, async {
        let permit = sources.calls.clone().acquire_owned().await.ok()?;
        task::spawn_blocking(move || (call(&sources, &member, own_host, &question), permit).0).await.ok()
    });
    let reply = called.await.ok().flatten().unwrap_or_else(|| Err("it does not answer in time".to_owned()));
    let answer = |at: &TopicPartition| {
        let answers = reply.as_ref().map_err(|cause| format!("{at} belongs to {owner}, but {cause}"))?;
        let found =
            answers.iter().find(|(topic, partition, _)| (topic, *partition) == (&at.topic, at.partition));
        found.map(|(.., answer)| answer.clone()).ok_or_else(|| format!("{at} is changing its owner"))
    };
    owned.iter().map(|at| (at.clone(), answer(at).unwrap_or_else(NodeAnswer::Unavailable))).collect()
}

fn call(
    sources: &Sources,
    member: &Member,
    own_host: Option<IpAddr>,
    Question { graph, node, partition }: &Question,
) -> Result<Vec<(String, i32, NodeAnswer)>, String> {
    let address =
        member.address().ok_or("it has HTTP off, or is of a release that can't be asked about nodes")?;
    let number = partition.as_ref().map(|it| it.partition.to_string());
    let mut query = vec![("graph", graph.as_str()), ("node", node)];
    if let Some((at, number)) = partition.as_ref().zip(number.as_deref()) {
        query.extend([("topic", at.topic.as_str()), ("partition", number)]);
    }
    let reply = sources.peers.get(&address, [member.ip(), own_host], PATH, &query)?;
    let is_to_the_point =
        |answer: &NodeAnswer| !matches!(answer, NodeAnswer::Found(record) if record.graph != *graph);
    // Nothing of a stranger's reply is passed on, not even its status.
    serde_json::from_slice::<Reply>(reply.body())
        .ok()
        .filter(|it| reply.status() == StatusCode::OK && it.member.as_ref() == Some(&member.id))
        .map(|it| it.answers)
        .filter(|answers| answers.iter().all(|(.., answer)| is_to_the_point(answer)))
        .ok_or_else(|| {
            "what answers at its address is not that instance; if this lasts, check its http.advertise"
                .to_owned()
        })
}
