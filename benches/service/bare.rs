//! The yardstick: librdkafka's own poll loop, with no wrapper, doing nothing with what it reads.

use rdkafka::{
    ClientConfig, Offset, TopicPartitionList, bindings,
    consumer::{BaseConsumer, Consumer},
    types::RDKafkaRespErr,
};

/// Says "done" after `count` records, and waits to be measured.
pub fn read(brokers: &str, topic: &str, count: u64) -> ! {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", brokers).set("group.id", "bare").set("enable.auto.commit", "false");
    config.set("enable.auto.offset.store", "false").set("fetch.queue.backoff.ms", "10");
    let consumer: BaseConsumer = config.create().unwrap();
    let mut start = TopicPartitionList::new();
    start.add_partition_offset(topic, 0, Offset::Beginning).unwrap();
    consumer.assign(&start).unwrap();
    let (client, mut seen) = (consumer.client().native_ptr(), 0);
    while seen < count {
        // SAFETY: the client is live, and each message is freed once.
        unsafe {
            let message = bindings::rd_kafka_consumer_poll(client, 1000);
            if !message.is_null() {
                seen += u64::from(matches!((*message).err, RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR));
                bindings::rd_kafka_message_destroy(message);
            }
        }
    }
    println!("done");
    loop {
        std::thread::park();
    }
}
