//! Asks this instance's own partitions about a node.

use tokio::time::{Instant, timeout_at};

use crate::{
    engine::TopicPartition,
    limits::NODE_QUERY_TIMEOUT,
    service::{queries::NodeAnswer, status::Status},
};

#[derive(Clone)]
pub(super) struct Question {
    pub graph: String,
    pub node: String,
    /// The only one that is asked, if the graph's is known.
    pub partition: Option<TopicPartition>,
}

pub(super) type Answers = Vec<(TopicPartition, NodeAnswer)>;

pub(super) async fn ask(
    status: &Status,
    partitions: impl Iterator<Item = TopicPartition>,
    question: &Question,
) -> Answers {
    let deadline = Instant::now() + NODE_QUERY_TIMEOUT;
    let asked =
        Vec::from_iter(partitions.map(|it| (status.queries.send(&it, &question.graph, &question.node), it)));
    let mut answers = Vec::new();
    for (reply, topic_partition) in asked {
        let answer = match reply {
            Some(reply) => timeout_at(deadline, reply).await.ok().and_then(Result::ok),
            None => None,
        };
        let answer = answer.unwrap_or_else(|| NodeAnswer::Unavailable(excuse(status, &topic_partition)));
        answers.push((topic_partition, answer));
    }
    answers
}

fn excuse(status: &Status, topic_partition: &TopicPartition) -> String {
    match status.phase(&topic_partition.topic, topic_partition.partition) {
        Some(phase) if phase.is_recovering() => {
            format!("the owner of {topic_partition} is still {} it", phase.name())
        }
        Some(_) => format!("{topic_partition} is too busy to answer"),
        None => format!("{topic_partition} is changing its owner"),
    }
}
