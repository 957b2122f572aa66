//! The records that could not be read, on their way to the dead letter topic.

use super::{
    ConsumerRecord, Destination, ProducerRecord, TopicPartition,
    commit::{ERROR_HEADERS, RecordBuffer},
};

#[derive(Default)]
pub(super) struct DeadLetters {
    pub unsent: RecordBuffer,
    /// Since the engine was opened: how many, and an account of the first.
    pub count: u64,
    pub first: Option<String>,
}

impl DeadLetters {
    pub(super) fn push(
        &mut self,
        from: &TopicPartition,
        incoming: &ConsumerRecord,
        reason: String,
        describe: impl FnOnce() -> String,
    ) {
        let ConsumerRecord { offset, record, .. } = incoming;
        self.first.get_or_insert_with(|| format!("offset {offset} in {from}: {reason}\n{}", describe()));
        let mut headers = (incoming.headers)();
        let values = [from.topic.clone(), from.partition.to_string(), offset.to_string(), reason];
        headers.extend(
            ERROR_HEADERS.iter().zip(values).map(|(name, value)| ((*name).to_owned(), Some(value.into()))),
        );
        let (key, value) = (record.key.map(<[u8]>::to_vec), record.value.map(<[u8]>::to_vec));
        self.unsent.push(ProducerRecord { to: Destination::DeadLetters, key, value, headers });
        self.count += 1;
    }
}
