use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::*;
use crate::{
    graph::{AlertRecord, DAY, HolmeKim, shuffled_graph},
    stored,
};

const HOUR: i64 = 3_600_000;
const START: i64 = 20_000 * DAY;

type Event = (i64, String, String);

/// Events in time order, over some hours from [`START`].
struct Stream {
    events: Vec<Event>,
    rng: Xoshiro256PlusPlus,
}

impl Stream {
    /// With hubs and triangles.
    fn new(hours: i64, edges_an_hour: usize, seed: u64) -> Self {
        let edges = shuffled_graph(hours as usize * edges_an_hour, seed);
        let time = |at: usize| START + at as i64 * HOUR / edges_an_hour as i64;
        let events = edges.iter().enumerate().map(|(at, (u, v))| (time(at), u.into(), v.into())).collect();
        Self { events, rng: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    /// At random times over so many hours. Returns their nodes.
    fn plant(&mut self, hours: std::ops::Range<f64>, pairs: Vec<(String, String)>) -> BTreeSet<String> {
        let nodes = pairs.iter().flat_map(|(u, v)| [u.clone(), v.clone()]).collect();
        for (u, v) in pairs {
            self.events.push((START + (self.rng.random_range(hours.clone()) * HOUR as f64) as i64, u, v));
        }
        self.events.sort_by_key(|event| event.0);
        nodes
    }

    fn four_fifths(&mut self, mut pairs: Vec<(String, String)>) -> Vec<(String, String)> {
        pairs.shuffle(&mut self.rng);
        pairs.truncate((4 * pairs.len()).div_ceil(5));
        pairs
    }

    fn alerts(&self) -> Vec<AlertRecord> {
        Run::of(&self.events, settings()).alerts
    }
}

fn clique(name: &str, size: usize) -> Vec<(String, String)> {
    (0..size).flat_map(|u| (0..u).map(move |v| (format!("{name}{u}"), format!("{name}{v}")))).collect()
}

fn block(card: &str, cards: usize, shop: &str, shops: usize) -> Vec<(String, String)> {
    (0..cards).flat_map(|u| (0..shops).map(move |v| (format!("{card}{u}"), format!("{shop}{v}")))).collect()
}

fn settings() -> AlertSettings {
    AlertSettings { span: HOUR, ..AlertSettings::default() }
}

struct Run {
    detector: Detector,
    alerts: Vec<AlertRecord>,
    most_bytes: usize,
}

impl Run {
    fn of(events: &[Event], settings: AlertSettings) -> Self {
        Self::restoring(events, settings, usize::MAX)
    }

    /// It is stored and loaded after every so many edges.
    fn restoring(events: &[Event], settings: AlertSettings, every: usize) -> Self {
        let (mut detector, mut clock) = (Detector::new(settings.memory), EventClock::default());
        let (mut alerts, mut most_bytes) = (Vec::new(), 0);
        let context = &mut Context { graph: "g", settings: &settings, alerts: &mut alerts };
        for (count, (time, u, v)) in (1..).zip(events) {
            detector.add(context, clock.step(), (*time, u, v));
            clock.vote(settings.step_of(*time)).into_iter().for_each(|it| detector.advance(context, it));
            most_bytes = most_bytes.max(detector.bytes());
            if count % every == 0 {
                detector = stored::decode(&stored::encode(&detector)).unwrap();
            }
        }
        detector.advance(context, clock.halted().unwrap());
        Self { detector, alerts, most_bytes }
    }

    fn codes(&self) -> Vec<String> {
        self.detector.warnings(true).into_iter().map(|warning| warning.code).collect()
    }
}

fn kinds(alerts: &[AlertRecord]) -> Vec<&str> {
    alerts.iter().map(|alert| alert.kind.as_str()).collect()
}

fn named(alert: &AlertRecord) -> BTreeSet<String> {
    alert.nodes.iter().cloned().collect()
}

#[test]
fn each_planted_ring_gives_one_alert_that_names_it_and_nothing_else_does() {
    let (mut planted, mut found) = (0, 0);
    for seed in 0..4 {
        let mut stream = Stream::new(34, 1500, seed);
        assert_eq!(stream.alerts(), []);
        let ring = |size: usize| {
            let (start, pairs) =
                (4.0 * (size - 7) as f64, stream.four_fifths(clique(&format!("r{size}-"), size)));
            stream.plant(start..start + 1.0, pairs)
        };
        let rings: Vec<_> = (8..16).map(ring).collect();
        let alerts = stream.alerts();
        assert_eq!(kinds(&alerts), ["dense_group"; 8]);
        for (ring, alert) in rings.iter().zip(&alerts) {
            let is_real = |[u, v]: &[String; 2]| stream.events.iter().any(|it| (&it.1, &it.2) == (u, v));
            assert!(
                named(alert).is_subset(ring) && alert.edges.len() >= 19 && alert.edges.iter().all(is_real)
            );
            (planted, found) = (planted + ring.len(), found + alert.nodes.len());
        }
    }
    assert!(found * 100 >= planted * 95, "{found} of {planted}");
}

#[test]
fn a_ring_is_found_among_nodes_that_all_have_many_new_edges() {
    let mut stream = Stream::new(12, 10, 12);
    let mut node = || format!("n{}", stream.rng.random_range(0..3000));
    let pairs = (0..120_000).map(|_| (node(), node())).collect();
    stream.plant(0.0..12.0, pairs);
    for ring in 1..11 {
        let pairs = stream.four_fifths(clique(&format!("n{ring}0"), 8 + ring % 3));
        stream.plant(ring as f64..ring as f64 + 1.0, pairs);
    }
    assert_eq!(kinds(&stream.alerts()), ["dense_group"; 10]);
}

#[test]
fn the_same_cards_at_the_same_shops_are_one_event_however_busy_the_shops_become_or_are() {
    for (cards, customers) in [(10, 0), (200, 0), (10, 300)] {
        let mut stream = Stream::new(8, 2000, 1);
        for (hour, shop) in (0..8).flat_map(|hour| (0..4).map(move |shop| (hour, shop))) {
            let visits = (0..customers).map(|at| (format!("c{hour}-{shop}-{at}"), format!("shop{shop}")));
            stream.plant(hour.into()..(hour + 1).into(), visits.collect());
        }
        let nodes = stream.plant(4.01..4.04, block("card", cards, "shop", 4));
        let alerts = stream.alerts();
        assert_eq!((kinds(&alerts), named(&alerts[0])), (vec!["dense_group"], nodes));
        assert!(alerts[0].message.starts_with(&format!("{cards} nodes were newly joined to the same 4")));
    }
}

#[test]
fn a_group_that_was_dense_before_or_that_goes_on_growing_is_not_told_again() {
    let mut stream = Stream::new(30, 300, 2);
    // A team that meets daily, friends who met one pair at a time, and a ring that gains a member every half hour.
    [0.0, 24.0].into_iter().for_each(|hour| _ = stream.plant(hour..hour + 0.5, clique("team", 12)));
    stream.plant(0.0..20.0, clique("friend", 9));
    stream.plant(25.0..25.1, clique("friend", 9));
    stream.plant(5.0..5.01, clique("ring", 10));
    for member in 10..30 {
        let hour = f64::from(member) / 2.0 + 0.2;
        stream.plant(
            hour..hour + 0.1,
            (0..member).map(|v| (format!("ring{member}"), format!("ring{v}"))).collect(),
        );
    }
    let alerts = stream.alerts();
    assert_eq!(kinds(&alerts), ["dense_group"]);
    assert!(alerts[0].nodes.iter().all(|node| node.starts_with("ring")));
}

#[test]
fn nodes_that_are_joined_only_because_they_are_busy_are_no_group() {
    let mut stream = Stream::new(6, 100, 3);
    // Each of 2,000 new customers an hour goes to three of five shops; and among 300 new nodes, one pair in ten meets.
    for hour in 0..6 {
        let (mut visits, mut shops) = (Vec::new(), [0, 1, 2, 3, 4]);
        for customer in 0..2000 {
            shops.shuffle(&mut stream.rng);
            visits
                .extend(shops[..3].iter().map(|shop| (format!("c{hour}-{customer}"), format!("shop{shop}"))));
        }
        let mut crowd = clique(&format!("crowd{hour}-"), 300);
        crowd.retain(|_| stream.rng.random_ratio(1, 10));
        stream.plant(hour.into()..(hour + 1).into(), [visits, crowd].concat());
    }
    assert_eq!(stream.alerts().iter().map(|alert| &alert.message).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn hubs_that_newcomers_often_join_together_are_no_group() {
    for (per_node, triads) in [(5, 0.5), (8, 0.7), (10, 0.9)] {
        let edges = (0..).zip(HolmeKim::new(per_node, triads, 1).take(150_000));
        let events: Vec<_> =
            edges.map(|(at, (u, v))| (START + at * HOUR / 10_000, u.to_string(), v.to_string())).collect();
        assert_eq!(Run::of(&events, settings()).alerts.first().map(|alert| &alert.message), None);
    }
}

#[test]
fn a_mule_is_told_once_and_a_node_that_is_always_or_daily_busy_never() {
    let mut stream = Stream::new(50, 200, 4);
    for hour in 0..50 {
        let hours = f64::from(hour)..f64::from(hour + 1);
        stream.plant(hours.clone(), block(&format!("buyer{hour}-"), 150, "shop", 1));
        stream.plant(hours.clone(), block("member", 80, "club", 1));
        stream.plant(
            hours.clone(),
            block(&format!("guest{hour}-"), if hour % 24 == 0 { 90 } else { 3 }, "canteen", 1),
        );
        stream.plant(hours, block(&format!("client{hour}-"), if hour == 40 { 160 } else { 15 }, "broker", 1));
    }
    stream.plant(10.0..11.5, block("payer", 900, "mule", 1));
    let alerts = stream.alerts();
    assert_eq!(alerts.iter().map(|alert| &alert.nodes[0]).collect::<Vec<_>>(), ["mule0", "broker0"]);
    assert!(alerts[0].message.ends_with("neighbours within 1h, and usually has fewer than 11"));
    assert!(alerts[1].message.contains("usually has at most 2"), "{}", alerts[1].message);
    assert!(alerts[0].edges.iter().map(|edge| &edge[0]).eq(&alerts[0].nodes[1..]));
}

#[test]
fn the_span_slides_and_repeats_count_once() {
    let alerts = |hours: std::ops::Range<f64>, payers, repeats| {
        let mut stream = Stream::new(8, 200, 5);
        (0..repeats).for_each(|_| _ = stream.plant(hours.clone(), block("payer", payers, "mule", 1)));
        stream.alerts().len()
    };
    assert_eq!([alerts(3.5..4.5, 55, 1), alerts(2.0..6.0, 100, 1), alerts(3.5..4.0, 54, 9)], [1, 0, 0]);
}

#[test]
fn a_span_that_does_not_fit_keeps_its_budget_warns_and_still_finds_rings_and_mules() {
    let mut stream = Stream::new(10, 15_000, 6);
    stream.plant(4.0..5.0, clique("ring", 10));
    stream.plant(7.0..8.0, block("payer", 120, "mule", 1));
    let [roomy, tight] =
        [64 << 20, 512 << 10].map(|memory| Run::of(&stream.events, AlertSettings { memory, ..settings() }));
    assert!(
        tight.most_bytes <= 512 << 10 && roomy.most_bytes > 2 << 20,
        "{} {}",
        tight.most_bytes,
        roomy.most_bytes
    );
    assert_eq!((roomy.codes(), tight.codes()), (vec![], vec!["alerts_thinned".to_owned()]));
    assert_eq!([kinds(&roomy.alerts), kinds(&tight.alerts)], [["dense_group", "rising_hub"]; 2]);
}

#[test]
fn alerts_depend_neither_on_restores_nor_on_the_order_within_a_step() {
    let mut stream = Stream::new(8, 2000, 7);
    stream.plant(2.0..3.0, clique("ring", 12));
    stream.plant(4.0..5.0, [block("payer", 70, "mule", 1), block("card", 9, "shop", 4)].concat());
    let tight = AlertSettings { memory: 128 << 10, ..settings() };
    let [plain, restored] = [usize::MAX, 137].map(|every| Run::restoring(&stream.events, tight, every));
    assert_eq!((&plain.alerts, plain.detector.bytes()), (&restored.alerts, restored.detector.bytes()));
    assert!(!plain.alerts.is_empty() && !plain.codes().is_empty());

    let alerts = stream.alerts();
    stream.events.shuffle(&mut stream.rng);
    stream.events.sort_by_key(|event| settings().step_of(event.0));
    assert_eq!((alerts.len(), stream.alerts()), (3, alerts));
}

#[test]
fn wrong_times_hide_no_alert_and_late_edges_within_the_span_count() {
    let mut stream = Stream::new(12, 1500, 8);
    stream.plant(9.0..9.5, clique("ring", 10));
    let (alerts, stray) = (stream.alerts(), |time| (time, "stray".to_owned(), "device".to_owned()));
    for (place, time, count, codes) in [
        (0, 0, 1, 0),
        (5000, 0, 5, 1),
        (5000, START + 900 * DAY, 5, 0),
        // So many move event time, which then comes back.
        (5000, START + 900 * DAY, 50, 1),
    ] {
        let mut events = stream.events.clone();
        events.splice(place..place, vec![stray(time); count]);
        let run = Run::of(&events, settings());
        assert_eq!((&run.alerts, run.codes()), (&alerts, vec!["alerts_untimely".to_owned(); codes]));
    }
    stream.events.sort_by_key(|event| event.0 + i64::from(event.1.starts_with("ring")) * HOUR / 4);
    assert_eq!(kinds(&stream.alerts()), ["dense_group"]);
}

#[test]
fn a_huge_alert_is_cut_to_fit_a_record_and_says_so() {
    for payer in ["p".to_owned(), "\u{1}".repeat(1000)] {
        let mut stream = Stream::new(3, 100, 9);
        stream.plant(2.0..2.01, block(&payer, 3000, "mule", 1));
        let alert = stream.alerts().remove(0);
        assert!(alert.message.contains("3000 neighbours") && alert.message.ends_with("are listed"));
        assert!(serde_json::to_vec(&alert).unwrap().len() < 600_000 && alert.edges.len() > 40);
    }
}

#[test]
fn a_search_that_is_cut_short_warns() {
    let mut stream = Stream::new(3, 100, 10);
    let mut crowd = clique("crowd", 600);
    crowd.retain(|_| stream.rng.random_ratio(1, 5));
    stream.plant(2.0..2.01, crowd);
    assert_eq!(Run::of(&stream.events, settings()).codes(), ["alerts_crowded"]);
}

#[test]
fn damaged_state_is_refused_or_harmless() {
    let mut stream = Stream::new(3, 100, 11);
    stream.plant(0.0..3.0, block("payer", 40, "mule", 1));
    stream.plant(2.0..3.0, clique("ring", 9));
    let (settings, bytes) = (settings(), stored::encode(&Run::of(&stream.events, settings()).detector));
    let context = &mut Context { graph: "g", settings: &settings, alerts: &mut Vec::new() };
    let mut loaded = 0;
    for _ in 0..1500 {
        let mut bytes = bytes.clone();
        let reach = [30, bytes.len()][stream.rng.random_range(0..2)];
        bytes[stream.rng.random_range(0..reach)] = stream.rng.random();
        let Ok(mut detector) = stored::decode::<Detector>(&bytes) else { continue };
        for (time, u, v) in stream.events.iter().rev().take(20) {
            detector.add(context, Some(i64::MAX), (time + HOUR / 10, u, v));
        }
        detector.advance(context, Frontier::END);
        loaded += 1;
    }
    assert!((1..1500).contains(&loaded));
}
