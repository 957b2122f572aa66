//! Feeds arbitrary bytes to the decoders of stored state, from behind their checksums.

use std::sync::{Arc, LazyLock};

use super::{
    apps::{self, Configure, KINDS, WITH_ALERTS, as_table},
    world::{Bytes, EDGE_SCHEMA, Registry, World},
};
use crate::{
    config::{GraphBy, OnGap, StateFormat},
    engine::state::{GraphSizes, envelope},
};

const SMALL: usize = 16 << 10;

/// Each has been killed a little after a checkpoint, and has more input to read.
static APPS: LazyLock<Vec<World>> = LazyLock::new(|| {
    let format_one: [Configure; 2] = [
        |it| it.state.format = Some(StateFormat::One),
        |it| (it.state.format, it.input.graph) = (Some(StateFormat::One), GraphBy::Topic),
    ];
    let kinds = KINDS.iter().chain(&WITH_ALERTS).map(|kind| kind.1).chain(format_one);
    let mut worlds: Vec<_> =
        kinds.flat_map(|kind| [100, 3000].map(|records| (apps::world(SMALL, kind), records))).collect();
    for mut changelog in [apps::world(1 << 20, |_| {}), apps::world(1 << 20, as_table)] {
        changelog.graph_sizes = Some(GraphSizes { large: 1 << 10, huge: usize::MAX });
        worlds.push((changelog, 500));
    }
    let mut avro = apps::world(SMALL, |_| {});
    avro.registry.insert(Arc::<Registry>::default()).answer(1, EDGE_SCHEMA);
    worlds.push((avro, 100));
    worlds.into_iter().map(|(world, records)| killed(world, records)).collect()
});

fn killed(mut world: World, records: u64) -> World {
    for (stage, is_leaving) in
        [(0..records - 40, true), (records - 40..records - 20, true), (records - 20..records, false)]
    {
        apps::send(&mut world, stage);
        apps::run(&mut world, is_leaving);
    }
    world.compact();
    world.logs[0].delete_before(records as i64 - 20);
    apps::send(&mut world, records..records + 20);
    // These close a step.
    apps::send(&mut world, records + 1000..records + 1010);
    // Damage to the stored settings or offsets must not hide the rest.
    (world.settings.state.accept_changes, world.settings.input.on_gap) = (true, OnGap::Continue);
    world.without_output()
}

/// The keys and values of the state topic and the repartition topic.
fn stored_records(world: &mut World) -> Vec<(&[u8], &mut Bytes)> {
    let state = world.state.iter_mut().map(|(key, value)| (&key[..], value));
    let repartitioned = world.logs[1..].iter_mut().flat_map(|log| log.records.values_mut());
    state.chain(repartitioned.map(|(_, value, _)| (&[][..], value))).collect()
}

/// `data` is the number of an app, the number of one of its stored records, and that record's new payload.
/// It must never panic, hang or exhaust memory. Returns whether the engine took it all.
pub(crate) fn fuzz_checkpoint(data: &[u8]) -> bool {
    let [app, record, payload @ ..] = data else { return false };
    let mut world = APPS[usize::from(*app) % APPS.len()].without_output();
    let mut records = stored_records(&mut world);
    let (key, value) = records.swap_remove(usize::from(*record) % records.len());
    *value = Some(envelope::seal(key, &[payload]));

    let Ok(owners) = world.own_all() else { return false };
    owners.into_iter().all(|mut owner| {
        let fed = world.feed(&mut owner, usize::MAX);
        fed.and_then(|()| owner.engine.next_commit(world.now, 1 << 20, true)).is_ok()
    })
}

/// Inputs that [`fuzz_checkpoint`] takes all the way.
pub(crate) fn fuzz_seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (app, world) in (0..).zip(&*APPS) {
        for (record, (key, value)) in (0..).zip(stored_records(&mut world.clone())) {
            seeds.push([&[app, record], envelope::open(key, value.as_ref().unwrap()).unwrap()].concat());
        }
    }
    seeds
}
