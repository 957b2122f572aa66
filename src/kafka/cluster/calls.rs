//! The admin calls, from Rust's types to librdkafka's and back.
//!
//! Each `unsafe` block rests on the same facts: a call copies its arguments, the reply on a request's own queue
//! is of that request's type, and what a reply points to lives as long as the reply.

use std::collections::BTreeMap;

use rdkafka::{Offset, TopicPartitionList, bindings as rd, types::RDKafkaResourceType};

use super::{
    AclOperation, AuthorizedOperations, Committed, Group, Member, OffsetSpec, Topic,
    request::{AdminError, NativeBox, Request, array, c_string, only, text},
};
use crate::engine::TopicPartition;

type Answer<T> = Result<T, AdminError>;

impl Request<'_> {
    pub(super) fn describe_topics(self, names: &[&str]) -> Answer<Vec<Answer<Topic>>> {
        let names = names.iter().map(|name| c_string(name)).collect::<Answer<Vec<_>>>()?;
        let mut pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        unsafe {
            let topics = rd::rd_kafka_TopicCollection_of_topic_names(pointers.as_mut_ptr(), pointers.len());
            let topics = NativeBox(topics, rd::rd_kafka_TopicCollection_destroy);
            rd::rd_kafka_DescribeTopics(self.client.ptr(), topics.0, self.options.0, self.queue.0);
            let reply = self.reply()?;
            let topics = array(|len| rd::rd_kafka_DescribeTopics_result_topics(reply.0, len));
            let read = |topic: *const rd::rd_kafka_TopicDescription_t| {
                if topic.is_null() {
                    return Err(AdminError::local("the broker's reply left a topic out"));
                }
                AdminError::check_error(rd::rd_kafka_TopicDescription_error(topic))?;
                let id = rd::rd_kafka_TopicDescription_topic_id(topic);
                let halves = [
                    rd::rd_kafka_Uuid_most_significant_bits(id),
                    rd::rd_kafka_Uuid_least_significant_bits(id),
                ];
                let partitions = array(|len| rd::rd_kafka_TopicDescription_partitions(topic, len));
                let replicas = partitions
                    .iter()
                    .map(|at| array(|len| rd::rd_kafka_TopicPartitionInfo_replicas(*at, len)).len());
                Ok(Topic {
                    id: u128::from(halves[0] as u64) << 64 | u128::from(halves[1] as u64),
                    partitions: partitions.len() as i32,
                    replicas: replicas.min().unwrap_or(0) as i32,
                    has_leaders: partitions
                        .iter()
                        .all(|at| !rd::rd_kafka_TopicPartitionInfo_leader(*at).is_null()),
                    rights: rights(|len| {
                        rd::rd_kafka_TopicDescription_authorized_operations(topic, len).cast()
                    }),
                })
            };
            Ok(topics.into_iter().map(read).collect())
        }
    }

    pub(super) fn topic_config(self, topic: &str) -> Answer<BTreeMap<String, String>> {
        self.config(RDKafkaResourceType::RD_KAFKA_RESOURCE_TOPIC, topic)
    }

    /// Of the broker that this request is for.
    pub(super) fn broker_config(self) -> Answer<BTreeMap<String, String>> {
        let id = self.broker.ok_or_else(|| AdminError::local("no broker is named"))?;
        self.config(RDKafkaResourceType::RD_KAFKA_RESOURCE_BROKER, &id.to_string())
    }

    /// A setting whose value the broker withholds is left out.
    fn config(self, kind: RDKafkaResourceType, name: &str) -> Answer<BTreeMap<String, String>> {
        let name = c_string(name)?;
        unsafe {
            let resource = rd::rd_kafka_ConfigResource_new(kind, name.as_ptr());
            let mut resource = NativeBox(resource, rd::rd_kafka_ConfigResource_destroy);
            if resource.0.is_null() {
                return Err(AdminError::local("the topic's name is empty"));
            }
            rd::rd_kafka_DescribeConfigs(self.client.ptr(), &mut resource.0, 1, self.options.0, self.queue.0);
            let reply = self.reply()?;
            let found = only(|len| rd::rd_kafka_DescribeConfigs_result_resources(reply.0, len))?;
            AdminError::check(
                rd::rd_kafka_ConfigResource_error(found),
                rd::rd_kafka_ConfigResource_error_string(found),
            )?;
            let entries = array(|len| rd::rd_kafka_ConfigResource_configs(found, len)).into_iter();
            Ok(entries
                .filter(|entry| !rd::rd_kafka_ConfigEntry_value(*entry).is_null())
                .map(|entry| {
                    (text(rd::rd_kafka_ConfigEntry_name(entry)), text(rd::rd_kafka_ConfigEntry_value(entry)))
                })
                .collect())
        }
    }

    /// A dry run only learns whether the broker would do it.
    pub(super) fn create_topic(
        self,
        name: &str,
        partitions: i32,
        replicas: i32,
        config: &[(&str, String)],
        dry_run: bool,
    ) -> Answer<()> {
        let name = c_string(name)?;
        let mut buffer = [0; 256];
        let (reason, room) = (buffer.as_mut_ptr(), buffer.len());
        unsafe {
            let topic = rd::rd_kafka_NewTopic_new(name.as_ptr(), partitions, replicas, reason, room);
            let mut topic = NativeBox(topic, rd::rd_kafka_NewTopic_destroy);
            if topic.0.is_null() {
                return Err(AdminError::local(text(reason)));
            }
            for (key, value) in config {
                rd::rd_kafka_NewTopic_set_config(topic.0, c_string(key)?.as_ptr(), c_string(value)?.as_ptr());
            }
            rd::rd_kafka_AdminOptions_set_validate_only(self.options.0, dry_run.into(), reason, room);
            rd::rd_kafka_CreateTopics(self.client.ptr(), &mut topic.0, 1, self.options.0, self.queue.0);
            let reply = self.reply()?;
            let result = only(|len| rd::rd_kafka_CreateTopics_result_topics(reply.0, len))?;
            AdminError::check(
                rd::rd_kafka_topic_result_error(result),
                rd::rd_kafka_topic_result_error_string(result),
            )
        }
    }

    /// Offsets by partition.
    pub(super) fn offsets(
        self,
        topic: &str,
        partitions: &[i32],
        mark: OffsetSpec,
    ) -> Answer<BTreeMap<i32, i64>> {
        // librdkafka's codes for the earliest and latest offsets are those of `Beginning` and `End`.
        let wanted = match mark {
            OffsetSpec::Start => Offset::Beginning,
            OffsetSpec::Stable | OffsetSpec::End => Offset::End,
            OffsetSpec::Time(millis) => Offset::Offset(millis),
        };
        let list = list(topic, partitions, wanted)?;
        let isolation = match mark {
            OffsetSpec::Stable => rd::rd_kafka_IsolationLevel_t::RD_KAFKA_ISOLATION_LEVEL_READ_COMMITTED,
            OffsetSpec::Start | OffsetSpec::End | OffsetSpec::Time(_) => {
                rd::rd_kafka_IsolationLevel_t::RD_KAFKA_ISOLATION_LEVEL_READ_UNCOMMITTED
            }
        };
        unsafe {
            let error = rd::rd_kafka_AdminOptions_set_isolation_level(self.options.0, isolation);
            AdminError::check_error(NativeBox(error, rd::rd_kafka_error_destroy).0)?;
            rd::rd_kafka_ListOffsets(self.client.ptr(), list.ptr(), self.options.0, self.queue.0);
            let reply = self.reply()?;
            let read = |info| {
                let item = &*rd::rd_kafka_ListOffsetsResultInfo_topic_partition(info);
                AdminError::check(item.err, std::ptr::null()).map(|()| (item.partition, item.offset))
            };
            array(|len| rd::rd_kafka_ListOffsets_result_infos(reply.0, len)).into_iter().map(read).collect()
        }
    }

    pub(super) fn delete_records(self, topic: &str, partition: i32, before: i64) -> Answer<()> {
        let list = list(topic, &[partition], Offset::Offset(before))?;
        unsafe {
            let mut records =
                NativeBox(rd::rd_kafka_DeleteRecords_new(list.ptr()), rd::rd_kafka_DeleteRecords_destroy);
            rd::rd_kafka_DeleteRecords(self.client.ptr(), &mut records.0, 1, self.options.0, self.queue.0);
            let reply = self.reply()?;
            positions(rd::rd_kafka_DeleteRecords_result_offsets(reply.0)).map(drop)
        }
    }

    pub(super) fn describe_group(self, group: &str) -> Answer<Group> {
        let name = c_string(group)?;
        unsafe {
            rd::rd_kafka_DescribeConsumerGroups(
                self.client.ptr(),
                &mut name.as_ptr(),
                1,
                self.options.0,
                self.queue.0,
            );
            let reply = self.reply()?;
            let group = only(|len| rd::rd_kafka_DescribeConsumerGroups_result_groups(reply.0, len))?;
            AdminError::check_error(rd::rd_kafka_ConsumerGroupDescription_error(group))?;
            let member = |index| {
                let member = rd::rd_kafka_ConsumerGroupDescription_member(group, index);
                let instance_id = text(rd::rd_kafka_MemberDescription_group_instance_id(member));
                let assignment = rd::rd_kafka_MemberDescription_assignment(member);
                let partitions = positions(rd::rd_kafka_MemberAssignment_partitions(assignment));
                let host = text(rd::rd_kafka_MemberDescription_host(member));
                Member {
                    id: text(rd::rd_kafka_MemberDescription_consumer_id(member)),
                    client_id: text(rd::rd_kafka_MemberDescription_client_id(member)),
                    host: host.rsplit('/').next().unwrap_or_default().to_owned(),
                    partitions: partitions.into_iter().flatten().map(|it| it.topic_partition).collect(),
                    instance_id: Some(instance_id).filter(|id| !id.is_empty()),
                }
            };
            Ok(Group {
                members: (0..rd::rd_kafka_ConsumerGroupDescription_member_count(group)).map(member).collect(),
                rights: rights(|len| {
                    rd::rd_kafka_ConsumerGroupDescription_authorized_operations(group, len).cast()
                }),
            })
        }
    }

    pub(super) fn committed(self, group: &str) -> Answer<Vec<Committed>> {
        let name = c_string(group)?;
        unsafe {
            let all = rd::rd_kafka_ListConsumerGroupOffsets_new(name.as_ptr(), std::ptr::null());
            let mut all = NativeBox(all, rd::rd_kafka_ListConsumerGroupOffsets_destroy);
            rd::rd_kafka_ListConsumerGroupOffsets(
                self.client.ptr(),
                &mut all.0,
                1,
                self.options.0,
                self.queue.0,
            );
            let reply = self.reply()?;
            let result = only(|len| rd::rd_kafka_ListConsumerGroupOffsets_result_groups(reply.0, len))?;
            AdminError::check_error(rd::rd_kafka_group_result_error(result))?;
            positions(rd::rd_kafka_group_result_partitions(result))
        }
    }

    pub(super) fn delete_group(self, group: &str) -> Answer<()> {
        let name = c_string(group)?;
        unsafe {
            let mut group =
                NativeBox(rd::rd_kafka_DeleteGroup_new(name.as_ptr()), rd::rd_kafka_DeleteGroup_destroy);
            rd::rd_kafka_DeleteGroups(self.client.ptr(), &mut group.0, 1, self.options.0, self.queue.0);
            let reply = self.reply()?;
            let result = only(|len| rd::rd_kafka_DeleteGroups_result_groups(reply.0, len))?;
            AdminError::check_error(rd::rd_kafka_group_result_error(result))
        }
    }
}

fn list(topic: &str, partitions: &[i32], offset: Offset) -> Answer<TopicPartitionList> {
    c_string(topic)?;
    let mut list = TopicPartitionList::new();
    for partition in partitions {
        list.add_partition(topic, *partition)
            .set_offset(offset)
            .map_err(|error| AdminError::local(error.to_string()))?;
    }
    Ok(list)
}

/// # Safety
/// `list` is null or valid.
unsafe fn positions(list: *const rd::rd_kafka_topic_partition_list_t) -> Answer<Vec<Committed>> {
    let Some(list) = (unsafe { list.as_ref() }) else { return Ok(Vec::new()) };
    let read = |index| unsafe {
        let item = &*list.elems.add(index);
        AdminError::check(item.err, std::ptr::null())?;
        let metadata_text = array(|len| {
            *len = item.metadata_size;
            item.metadata.cast_const().cast::<u8>()
        });
        let topic_partition = TopicPartition { topic: text(item.topic), partition: item.partition };
        Ok(Committed {
            topic_partition,
            offset: item.offset,
            metadata_text: String::from_utf8_lossy(&metadata_text).into_owned(),
        })
    };
    (0..list.cnt as usize).map(read).collect()
}

/// Operations are read as numbers, since a newer broker knows more of them than the bindings' enum.
///
/// # Safety
/// As for [`array()`].
unsafe fn rights(get: impl FnOnce(&mut usize) -> *const u32) -> AuthorizedOperations {
    let granted = unsafe { array(get) };
    // Whoever gets a description may at least describe, so an empty list means that the broker did not say.
    let known =
        [AclOperation::Read, AclOperation::Write, AclOperation::Delete, AclOperation::DescribeConfigs];
    let denied = known.into_iter().filter(|right| !granted.is_empty() && !granted.contains(&(*right as u32)));
    AuthorizedOperations { denied: denied.collect() }
}
