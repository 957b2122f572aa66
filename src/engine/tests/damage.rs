//! Stored state that has been damaged.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    fuzz::{fuzz_checkpoint, fuzz_seeds},
    world::World,
};
use crate::{config::GraphBy, engine::state::envelope};

/// A state topic with one chunk and the progress record.
fn checkpointed() -> World {
    let mut world = World::new(1, |_| {});
    world.send_graph("g", 20, 1);
    world.run().unwrap();
    world.compact();
    world
}

#[test]
fn a_cut_corrupt_or_newer_record_stops_the_service_and_nothing_is_overwritten() {
    type Damage = fn(&mut Vec<u8>);
    let damages: [(Damage, &str); 5] = [
        (|value| value.truncate(value.len() / 2), "checksum"),
        (|value| value.truncate(7), "cut short"),
        (|value| value[20] ^= 1, "checksum"),
        (|value| value[4] = 2, "format version 2"),
        (|value| *value = b"junk".into(), "not written by graphtap"),
    ];
    for (damage, words) in damages {
        for record in 0..2 {
            let mut world = checkpointed();
            damage(world.state[record].1.as_mut().unwrap());
            world.assert_stops(&[
                "partition 0 of edges can't be read",
                words,
                "Nothing has been overwritten",
            ]);
        }
    }
}

#[test]
fn what_a_later_release_may_add_is_refused_and_not_passed_over() {
    type Addition = fn(&[u8]) -> Vec<u8>;
    fn renamed(payload: &[u8], old: &str, new: &str) -> Vec<u8> {
        let at = payload.windows(old.len()).position(|part| part == old.as_bytes()).unwrap();
        [&payload[..at], new.as_bytes(), &payload[at + old.len()..]].concat()
    }
    let additions: [(Addition, &str); 2] = [
        (|payload| [payload, b"more"].concat(), "unexpected bytes"),
        (|payload| renamed(payload, r#""message":null"#, r#""shards":12345"#), "unknown setting shards"),
    ];
    for (add, words) in additions {
        let mut world = checkpointed();
        let (key, value) = world.state.last_mut().unwrap();
        *value = Some(envelope::seal(key, &[&add(envelope::open(key, value.as_ref().unwrap()).unwrap())]));
        world.assert_stops(&[words, "newer graphtap"]);
    }

    let mut world = checkpointed();
    world.state.push((b"edges/0/shard/1/g".to_vec(), Some(Vec::new())));
    world.assert_stops(&["unknown kind", "newer graphtap"]);

    let mut world = World::new(1, |settings| settings.input.graph = GraphBy::Topic);
    world.append(1, None, Some(envelope::seal(&[], &[&[99]])), 0);
    assert!(world.run().unwrap_err().to_string().contains("newer graphtap"));
}

#[test]
fn the_loss_of_any_record_of_a_large_checkpoint_is_noticed() {
    let mut world = World::new(1, |_| {});
    (0..2000).for_each(|node| world.send("g", &[&format!("hub {node:x>1000}")]));
    world.run().unwrap();
    assert!(world.state.len() > 3, "the graph spans several chunks");
    for lost in 0..world.state.len() {
        let mut world = world.clone();
        world.state.remove(lost);
        world.assert_stops(&["missing"]);
    }
}

#[test]
fn a_foreign_record_in_the_repartition_topic_stops_the_service() {
    let mut world = World::new(1, |settings| settings.input.graph = GraphBy::Topic);
    world.send_at(1, "key", "a b", 0);
    let stop = world.run().unwrap_err().to_string();
    assert!(stop.contains("offset 0 in partition 0 of packets") && stop.contains("Only graphtap"), "{stop}");
}

#[test]
fn damage_behind_a_good_checksum_causes_no_panic() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for seed in fuzz_seeds() {
        assert!(fuzz_checkpoint(&seed), "the undamaged input is taken");
        for _ in 0..200 {
            let mut data = seed.clone();
            for _ in 0..rng.random_range(1..4) {
                // The structure is at the front; the rest is mostly samples.
                let reach = if rng.random() { data.len().min(600) } else { data.len() };
                data[rng.random_range(2..reach)] = [0, 1, 0xfd, 0xff, rng.random()][rng.random_range(0..5)];
            }
            fuzz_checkpoint(&data);
        }
    }
}
