//! Seeded schedules of crashes, rebalances, zombies and aborts, each compared with the undisturbed run.
//!
//! `GRAPHTAP_SIMULATION_SEED=n cargo test --lib simulation` replays one schedule.

use std::{collections::BTreeMap, time::Duration};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::world::{Owner, World};
use crate::{
    config::{GraphBy, Window},
    engine::{Commit, Stop},
    graph::EstimateRecord,
};

const SCHEDULES: u64 = 2000;
/// Schedules share their input, and so their reference, in runs of this many.
const SCHEDULES_PER_INPUT: u64 = 25;

/// A fault in the handling of offsets, made on purpose.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sabotage {
    ZombiesAreNotFenced,
    AbortedCommitsAreForgotten,
    OffsetsAreCommittedApart,
}

struct Scenario {
    /// With all its input, and nothing read.
    world: World,
    /// Published after every record.
    reference: World,
    /// The clock expires graphs or closes windows, so the figures depend on the schedule.
    is_clocked: bool,
}

impl Scenario {
    fn new(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (is_windowed, is_spread, is_clocked) = (seed & 1 == 1, seed & 2 == 2, seed % 12 >= 8);
        let mut world = World::new(2, |settings| {
            settings.output.every = Duration::from_millis(200);
            settings.state.checkpoint_every = Duration::from_millis(rng.random_range(1..2000));
            // Edges from two partitions meet in any order, and only exact figures don't depend on it.
            if is_spread {
                settings.input.graph = GraphBy::Field("3".into());
            } else {
                settings.samplers =
                    ["gsh:p=0.5,q=0.8", "profile:edges=16,vertices=16"].map(|s| s.parse().unwrap()).into();
            }
            let idle = Duration::from_millis(if is_clocked { 300 } else { 1 << 40 });
            let (size, grace) = (Duration::from_secs(1), Duration::from_millis(200));
            settings.window = is_windowed.then_some(Window { size, grace, idle });
            settings.state.expire_after = is_clocked.then_some(Duration::from_millis(700));
        });
        for step in 0..160 {
            let unit = rng.random_range(0..2);
            let graph = format!("g{}", 2 * rng.random_range(0..2) + if is_spread { 0 } else { unit });
            let edge = format!("{} {} {graph}", rng.random_range(0..12), rng.random_range(0..12));
            let time =
                step * 30 - rng.random_range(0..300) + if rng.random_ratio(1, 60) { 1 << 30 } else { 0 };
            match rng.random_range(0..40) {
                0 => world.send_at(unit, &graph, "{broken", time),
                1 => world.append(unit, Some(graph.into()), None, time),
                2 => world.logs[unit].high += 1,
                _ => world.send_at(unit, &graph, &edge, time),
            }
        }
        let mut reference = world.clone();
        reference.settings.state.expire_after = None;
        reference.settings.window.iter_mut().for_each(|window| window.idle = Duration::from_millis(1 << 40));
        let mut owners = reference.own_all().unwrap();
        for step in 0..400 {
            reference.now += 200;
            let owner = &mut owners[step % 2];
            reference.feed(owner, 1).unwrap();
            reference.commit(owner, false).unwrap();
        }
        reference.work(&mut owners, true).unwrap();
        Self { world, reference, is_clocked }
    }
}

struct Simulation {
    world: World,
    rng: Xoshiro256PlusPlus,
    sabotage: Option<Sabotage>,
    /// Each unit's owner, with the commit that it has in flight.
    owners: Vec<Option<(Owner, Option<Commit>)>>,
    zombies: Vec<(Owner, Option<Commit>)>,
}

impl Simulation {
    fn step(&mut self) -> Result<(), Stop> {
        let (world, rng) = (&mut self.world, &mut self.rng);
        world.now += rng.random_range(0..40);
        let unit = rng.random_range(0..self.owners.len());
        let Some((owner, in_flight)) = &mut self.owners[unit] else {
            self.owners[unit] = Some((world.own(unit)?, None));
            return Ok(());
        };
        match rng.random_range(0..100) {
            0..40 => world.feed(owner, rng.random_range(0..6))?,
            40..90 => match in_flight.take() {
                Some(commit) => world.land(unit, commit),
                None => {
                    *in_flight = owner.engine.next_commit(world.now, 1 << rng.random_range(8..16), false)?
                }
            },
            90..92 => world.compact(),
            // A hand-over, which may run out of time.
            92..94 => {
                in_flight.take().into_iter().for_each(|commit| world.land(unit, commit));
                for _ in 0..rng.random_range(0..8) {
                    world.commit(owner, true)?;
                }
                self.owners[unit] = None;
            }
            94..96 if self.sabotage == Some(Sabotage::AbortedCommitsAreForgotten) => *in_flight = None,
            // A crash, or a commit whose answer is lost: either way it may have landed.
            94..98 => {
                if let Some(mut commit) = in_flight.take().filter(|_| rng.random()) {
                    if self.sabotage == Some(Sabotage::OffsetsAreCommittedApart) {
                        (commit.estimates, commit.writes) = Default::default();
                    }
                    world.land(unit, commit);
                }
                self.owners[unit] = None;
            }
            _ => self.zombies.extend(self.owners[unit].take()),
        }
        self.wake_a_zombie()
    }

    /// An owner that has lost its partition, and doesn't know, works on until it next commits.
    fn wake_a_zombie(&mut self) -> Result<(), Stop> {
        let Some((mut owner, in_flight)) = self.zombies.pop_if(|_| self.rng.random_ratio(1, 20)) else {
            return Ok(());
        };
        // It may find that its input has been purged.
        let worked = self
            .world
            .feed(&mut owner, 5)
            .and_then(|()| owner.engine.next_commit(self.world.now, 1000, true));
        if self.sabotage == Some(Sabotage::ZombiesAreNotFenced) {
            in_flight.into_iter().chain(worked?).for_each(|commit| self.world.land(owner.unit, commit));
        }
        Ok(())
    }
}

fn simulate(scenario: &Scenario, seed: u64, sabotage: Option<Sabotage>) -> Result<(), String> {
    let world = scenario.world.clone();
    let owners = world.logs.iter().map(|_| None).collect();
    let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut simulation = Simulation { world, rng, sabotage, owners, zombies: Vec::new() };
    (0..300).try_for_each(|_| simulation.step()).map_err(|stop| stop.to_string())?;
    let mut world = simulation.world;
    world.run().map_err(|stop| stop.to_string())?;
    check(&world, scenario)?;
    // Nothing but the last checkpoint may be left behind, and that must open.
    world.compact();
    let graphs: usize =
        world.own_all().map_err(|stop| stop.to_string())?.iter().map(|o| o.engine.summary().graphs).sum();
    ensure(world.state.len() == world.logs.len() + graphs, || "stale records stay in the state topic".into())
}

type Series<'a> = (&'a str, &'a str, Option<&'a str>);

fn series(record: &EstimateRecord) -> Series<'_> {
    (&record.graph, &record.estimate.sampler, record.window.as_ref().map(|window| window.start.as_str()))
}

fn check(world: &World, Scenario { reference, is_clocked, .. }: &Scenario) -> Result<(), String> {
    let mut latest: BTreeMap<(Series, i64), &EstimateRecord> = BTreeMap::new();
    for record in &world.estimates {
        let since = record.source.as_ref().map_or(0, |source| source.since);
        let is_new_life = *is_clocked && record.window.is_none();
        if let Some(before) = latest.insert((series(record), if is_new_life { since } else { 0 }), record) {
            ensure(!before.is_final, || format!("a record came after the final one: {record:?}"))?;
            ensure(before.estimate.records <= record.estimate.records, || {
                format!("records fell: {record:?}")
            })?;
        }
    }
    let totals = |world: &World| {
        world.counts.iter().fold((0, 0, 0), |(r, e, l), counts| {
            (r + counts.records, e + counts.edges, l + counts.late_edges)
        })
    };
    let ((records, edges, late), expected) = (totals(world), totals(reference));
    let counted: u64 = latest.values().map(|record| record.estimate.records).sum();
    let samplers = world.settings.samplers.len() as u64;
    ensure((records, edges) == (expected.0, expected.1), || "the metrics are wrong".into())?;
    ensure(counted == samplers * (edges - late), || {
        format!("{counted} edges counted, of {edges} with {late} late")
    })?;
    ensure(world.dead_letters.len() == reference.dead_letters.len(), || "dead letters differ".into())?;
    if *is_clocked {
        return Ok(());
    }

    let figures = |record: &EstimateRecord| {
        let estimate = &record.estimate;
        (
            estimate.records,
            estimate.nodes,
            estimate.edges,
            estimate.triangles,
            estimate.wedges,
            estimate.degrees.clone(),
        )
    };
    let expected: BTreeMap<_, _> =
        reference.estimates.iter().map(|record| (series(record), record)).collect();
    ensure(expected.len() == latest.len(), || "other graphs or windows were published".into())?;
    for ((series, _), record) in &latest {
        let is_same = expected
            .get(series)
            .is_some_and(|it| (figures(it), it.is_final) == (figures(record), record.is_final));
        ensure(is_same, || format!("{record:?} differs from {:?}", expected.get(series)))?;
    }
    if world.settings.input.repartitions() {
        return Ok(());
    }
    let steps: BTreeMap<_, _> =
        reference.estimates.iter().map(|it| ((series(it), it.estimate.records), it)).collect();
    world.estimates.iter().try_for_each(|record| {
        let step = steps.get(&(series(record), record.estimate.records));
        ensure(step.is_some_and(|it| figures(it) == figures(record)), || {
            format!("no undisturbed run writes {record:?}")
        })
    })
}

fn ensure(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}

fn first_failure(seeds: impl Iterator<Item = u64>, sabotage: Option<Sabotage>) -> Option<(u64, String)> {
    let mut scenario = None;
    seeds.into_iter().find_map(|seed| {
        let input = seed / SCHEDULES_PER_INPUT;
        scenario.take_if(|(known, _)| *known != input);
        let (_, scenario) = scenario.get_or_insert_with(|| (input, Scenario::new(input)));
        Some((seed, simulate(scenario, seed, sabotage).err()?))
    })
}

#[test]
fn every_schedule_ends_as_the_undisturbed_run_does() {
    let chosen = std::env::var("GRAPHTAP_SIMULATION_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    if let Some((seed, problem)) = first_failure(chosen.map_or(0..SCHEDULES, |seed| seed..seed + 1), None) {
        panic!("GRAPHTAP_SIMULATION_SEED={seed}: {problem}");
    }
}

#[test]
fn broken_offset_handling_is_caught() {
    use Sabotage::*;
    for sabotage in [ZombiesAreNotFenced, AbortedCommitsAreForgotten, OffsetsAreCommittedApart] {
        let (seed, problem) =
            first_failure(0..200, Some(sabotage)).unwrap_or_else(|| panic!("{sabotage:?} passes"));
        assert_eq!(
            first_failure(seed..seed + 1, Some(sabotage)),
            Some((seed, problem)),
            "it replays from its seed"
        );
    }
}
