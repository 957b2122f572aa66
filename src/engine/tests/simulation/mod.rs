//! Seeded schedules of crashes, rebalances, zombies, aborts, transactions that are too large and a registry that
//! changes its answers, each compared with the undisturbed run.
//!
//! `GRAPHTAP_SIMULATION_SEED=n cargo test --lib simulation` replays one schedule.

mod changing;
mod check;
mod filtered;
mod scenario;
mod who;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use self::{
    check::{check, ensure, methods},
    scenario::{BUSY, SCHEMAS, Scenario, sound_registry},
};
use super::world::{Answer, EDGE_SCHEMA, Owner, World};
use crate::{
    config::StateFormat,
    engine::{Commit, CommitCounts, Destination, FatalError, state::GraphSizes},
};

const SCHEDULES: u64 = 2000;
/// These follow, with deletions and with steps.
const CHANGING_SCHEDULES: u64 = 700;
/// Schedules share their input, and so their reference, in runs of this many.
const SCHEDULES_PER_INPUT: u64 = 25;

/// A fault, made on purpose.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sabotage {
    ZombiesAreNotFenced,
    AbortedCommitsAreForgotten,
    OffsetsAreCommittedApart,
    ReadersAreIgnored,
    SchemasAreNotStored,
}

struct Simulation {
    world: World,
    rng: Xoshiro256PlusPlus,
    sabotage: Option<Sabotage>,
    is_clocked: bool,
    /// The most records that an owner reads in one step.
    stride: usize,
    /// How many edges the busy graph has had.
    added: u64,
    /// Each unit's owner, with the commit that it has in flight.
    owners: Vec<Option<(Owner, Option<Commit>)>>,
    zombies: Vec<(Owner, Option<Commit>)>,
}

impl Simulation {
    fn new(mut world: World, seed: u64) -> Self {
        world.budget = 1 << 15;
        // In half the schedules every graph is large, and in half of those some are huge.
        let huge = if seed.is_multiple_of(4) { 2000 } else { usize::MAX };
        world.graph_sizes = seed.is_multiple_of(2).then_some(GraphSizes { large: 0, huge });
        Self {
            owners: world.logs.iter().map(|_| None).collect(),
            world,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            sabotage: None,
            is_clocked: false,
            stride: 5,
            added: 0,
            zombies: Vec::new(),
        }
    }

    /// What happens outside the app.
    fn change_the_world(&mut self) {
        let (world, rng) = (&mut self.world, &mut self.rng);
        let before = world.now;
        world.now += rng.random_range(0..40);
        if self.is_clocked && world.settings.window.is_none() && world.now / 200 > before / 200 {
            world.send_at(0, BUSY, &format!("1 2 {BUSY}"), 0);
            self.added += 1;
        }
        if world.settings.state.format.is_some() && rng.random_ratio(1, 600) {
            world.settings.state.format = Some(StateFormat::Two);
        }
        if world.settings.registry.is_some() && rng.random_ratio(1, 8) {
            let answer = [EDGE_SCHEMA, Answer::Missing, Answer::Down, Answer::Fields("other", "names")];
            let answer = answer[rng.random_range(0..3 + usize::from(self.is_clocked))];
            world.registry.iter().for_each(|it| it.answer(SCHEMAS[rng.random_range(0..3)], answer));
            // The next owner has lost or gained the setting.
            if self.is_clocked && rng.random_ratio(1, 8) {
                world.registry = world.registry.is_none().then(sound_registry);
            }
        }
    }

    fn step(&mut self) -> Result<(), FatalError> {
        self.change_the_world();
        let (world, rng) = (&mut self.world, &mut self.rng);
        let unit = rng.random_range(0..self.owners.len());
        let Some((owner, in_flight)) = &mut self.owners[unit] else {
            self.owners[unit] = Some((world.own(unit)?, None));
            return Ok(());
        };
        match rng.random_range(0..100) {
            0..40 => world.feed(owner, rng.random_range(0..=self.stride))?,
            40..90 => match in_flight.take() {
                Some(mut commit) => {
                    if self.sabotage == Some(Sabotage::SchemasAreNotStored) {
                        commit
                            .writes
                            .retain(|it| it.to != Destination::State || it.key.as_ref().unwrap()[0] != b'#');
                    }
                    if !world.land(unit, commit) {
                        self.owners[unit] = None;
                    }
                }
                None if owner.engine.must_stream() => {
                    let mut is_alive = true;
                    owner.engine.stream_checkpoint(1, &mut |commit| {
                        is_alive = world.land(unit, commit) && rng.random_ratio(9, 10);
                        is_alive
                    });
                    self.owners[unit].take_if(|_| !is_alive);
                }
                None => {
                    let budget = world.budget.min(1 << rng.random_range(8..16));
                    *in_flight = owner.engine.next_commit(world.now, budget, false)?
                }
            },
            90..92 => world.compact(),
            // A hand-over, which may run out of time.
            92..94 => {
                let has_landed = in_flight.take().is_none_or(|commit| world.land(unit, commit));
                for _ in (0..rng.random_range(0..8)).filter(|_| has_landed) {
                    world.commit(owner, true)?;
                }
                self.owners[unit] = None;
            }
            94..96 if self.sabotage == Some(Sabotage::AbortedCommitsAreForgotten) => *in_flight = None,
            // A crash, or a commit whose answer is lost: either way it may have landed.
            94..98 => {
                if let Some(mut commit) = in_flight.take().filter(|_| rng.random()) {
                    if self.sabotage == Some(Sabotage::OffsetsAreCommittedApart) {
                        (commit.output, commit.writes) = Default::default();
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
    fn wake_a_zombie(&mut self) -> Result<(), FatalError> {
        let Some((mut owner, in_flight)) = self.zombies.pop_if(|_| self.rng.random_ratio(1, 20)) else {
            return Ok(());
        };
        // It may find that its input has been purged.
        let worked = self
            .world
            .feed(&mut owner, 5)
            .and_then(|()| owner.engine.next_commit(self.world.now, 1000, true));
        if self.sabotage == Some(Sabotage::ZombiesAreNotFenced) {
            in_flight.into_iter().chain(worked?).for_each(|commit| _ = self.world.land(owner.unit, commit));
        }
        Ok(())
    }
}

fn simulate(scenario: &Scenario, seed: u64, sabotage: Option<Sabotage>) -> Result<World, String> {
    let mut world = scenario.world.clone();
    world.registry = world.registry.map(|_| sound_registry());
    world.hides_readers = sabotage == Some(Sabotage::ReadersAreIgnored);
    let mut simulation =
        Simulation { sabotage, is_clocked: scenario.is_clocked, ..Simulation::new(world, seed) };
    (0..300).try_for_each(|_| simulation.step()).map_err(|stop| stop.to_string())?;
    let mut world = simulation.world;
    world.registry = world.registry.map(|_| sound_registry());
    world.run().map_err(|stop| stop.to_string())?;
    match scenario.only_grows {
        true => check(&world, scenario, simulation.added)?,
        false => changing::check(&world, &scenario.reference)?,
    }
    check_state(&mut world)?;
    Ok(world)
}

/// Nothing but the last checkpoint may be left behind, and that must open.
fn check_state(world: &mut World) -> Result<(), String> {
    world.compact();
    let records = world.state.iter().filter(|(key, _)| key[0] != b'#').count();
    let mut owners = world.own_all().map_err(|stop| stop.to_string())?;
    let graphs: usize = owners.iter().map(|owner| owner.engine.summary().graphs).sum();
    let is_tidy = match world.graph_sizes {
        None => records == world.logs.len() + graphs,
        // Changes take more records. A new owner deletes those that it doesn't need.
        Some(_) => owners.iter_mut().all(|owner| {
            let commit = owner.engine.next_commit(world.now, usize::MAX / 16, false).unwrap();
            commit.iter().flat_map(|it| &it.writes).all(|write| write.value.is_some())
        }),
    };
    ensure(is_tidy, || "stale records stay in the state topic".into())
}

/// In every third schedule, the readers may hear floors that are too high.
fn simulate_filtered(
    (world, truth): &(World, filtered::Truth),
    seed: u64,
    sabotage: Option<Sabotage>,
) -> Result<World, String> {
    let (mut simulation, mut told) =
        (Simulation { sabotage, stride: 400, ..Simulation::new(world.clone(), seed) }, Vec::new());
    for _ in 0..600 {
        filtered::mishear(&mut simulation.world, &mut told, &mut simulation.rng, seed.is_multiple_of(3));
        simulation.step().map_err(|stop| stop.to_string())?;
    }
    let mut world = simulation.world;
    world.heard_floors = None;
    world.run().map_err(|stop| stop.to_string())?;
    filtered::check(&world, truth)?;
    check_state(&mut world)?;
    Ok(world)
}

#[test]
fn whatever_floors_the_readers_hear_the_samples_are_true_and_the_counts_exact() {
    for number in 0..2 * filtered::KINDS {
        let (input, mut shares) = (filtered::input(number), Vec::new());
        let seeds = number * SCHEDULES_PER_INPUT..(number + 1) * SCHEDULES_PER_INPUT;
        for seed in seeds.clone() {
            let world = simulate_filtered(&input, seed, None)
                .unwrap_or_else(|problem| panic!("seed {seed}: {problem}"));
            let sum = |count: fn(&CommitCounts) -> u64| world.counts.iter().map(count).sum::<u64>() as f64;
            shares.extend(
                (!seed.is_multiple_of(3)).then(|| sum(|it| it.repartitioned_edges) / sum(|it| it.edges)),
            );
        }
        let mean = shares.iter().sum::<f64>() / shares.len() as f64;
        assert!(mean < 0.9, "with input {number}, the owners' own floors let {mean} of the edges pass");
        let is_caught =
            |seed| simulate_filtered(&input, seed, Some(Sabotage::AbortedCommitsAreForgotten)).is_err();
        assert!({ seeds }.any(is_caught), "input {number}");
    }
}

#[test]
fn no_schedule_changes_an_alert_or_writes_a_node_that_has_not_changed() {
    for kind in 0..who::KINDS {
        let (input, mut reference) = (who::input(kind), who::input(kind));
        who::finish(&mut reference).unwrap();
        assert_eq!(reference.alerts.len(), 6, "input {kind}");
        assert!(who::compacted(&reference).unwrap().len() > 30, "input {kind}");
        let simulate = |seed, sabotage| {
            let mut simulation = Simulation { sabotage, stride: 20, ..Simulation::new(input.clone(), seed) };
            (0..300).try_for_each(|_| simulation.step()).map_err(|stop| stop.to_string())?;
            who::finish(&mut simulation.world)?;
            who::check(&simulation.world, &reference)
        };
        for seed in 0..SCHEDULES_PER_INPUT {
            simulate(seed, None).unwrap_or_else(|problem| panic!("input {kind}, seed {seed}: {problem}"));
        }
        assert!(
            (0..SCHEDULES_PER_INPUT).any(|seed| simulate(seed, Some(Sabotage::ZombiesAreNotFenced)).is_err())
        );
    }
}

fn first_failure(seeds: impl Iterator<Item = u64>, sabotage: Option<Sabotage>) -> Option<(u64, String)> {
    let mut scenario = None;
    seeds.into_iter().find_map(|seed| {
        let input = seed / SCHEDULES_PER_INPUT;
        scenario.take_if(|(known, _)| *known != input);
        let (_, scenario) = scenario.get_or_insert_with(|| {
            (input, if seed < SCHEDULES { Scenario::new(input) } else { changing::scenario(input) })
        });
        Some((seed, simulate(scenario, seed, sabotage).err()?))
    })
}

#[test]
fn every_schedule_ends_as_the_undisturbed_run_does() {
    let chosen = std::env::var("GRAPHTAP_SIMULATION_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    let seeds = chosen.map_or(0..SCHEDULES + CHANGING_SCHEDULES, |seed| seed..seed + 1);
    if let Some((seed, problem)) = first_failure(seeds, None) {
        panic!("GRAPHTAP_SIMULATION_SEED={seed}: {problem}");
    }
}

#[test]
fn schedules_sample_by_both_methods_and_some_upgrade_in_between() {
    let (one, two) = (Some(StateFormat::One), Some(StateFormat::Two));
    // The format at the start and at the end, and whether a `profile` sampled by the old method and by the new.
    let mut unseen = vec![(None, None, [false, true]), (one, one, [true, false]), (one, two, [true, true])];
    for input in 0..SCHEDULES / SCHEDULES_PER_INPUT {
        let scenario = Scenario::new(input);
        if scenario.is_clocked {
            continue;
        }
        let (start, by_priority) = (scenario.world.settings.state.format, scenario.by_priority());
        for seed in (0..SCHEDULES_PER_INPUT).map(|run| input * SCHEDULES_PER_INPUT + run) {
            let world = simulate(&scenario, seed, None).unwrap();
            let seen = (start, world.settings.state.format, methods(&world, &by_priority));
            unseen.retain(|wanted| *wanted != seen);
            if unseen.is_empty() {
                return;
            }
        }
    }
    panic!("no schedule gives {unseen:?}");
}

#[test]
fn such_faults_are_caught_with_every_kind_of_deletion_and_step() {
    for kind in 0..changing::KINDS {
        let first = SCHEDULES + kind * SCHEDULES_PER_INPUT;
        let failure = first_failure(first..first + SCHEDULES_PER_INPUT, Some(Sabotage::ZombiesAreNotFenced));
        assert!(failure.is_some(), "the schedules from {first} on pass");
    }
}

#[test]
fn faults_that_are_made_on_purpose_are_caught() {
    use Sabotage::*;
    for sabotage in [
        ZombiesAreNotFenced,
        AbortedCommitsAreForgotten,
        OffsetsAreCommittedApart,
        ReadersAreIgnored,
        SchemasAreNotStored,
    ] {
        let (seed, problem) =
            first_failure(0..SCHEDULES, Some(sabotage)).unwrap_or_else(|| panic!("{sabotage:?} passes"));
        assert_eq!(
            first_failure(seed..seed + 1, Some(sabotage)),
            Some((seed, problem)),
            "it replays from its seed"
        );
    }
}
