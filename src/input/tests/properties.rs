use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};

use super::{files::TRIANGLES, records::decode};
use crate::input::{
    FileOptions,
    fuzz::{self, CONFLUENT, Fixture, MAPPINGS},
};

const RECORDS: [&str; 7] = [
    r#"{"src":12,"dst":"b","ts":1700000000.5,"g":"x","ok":true}"#,
    r#"{"schema":{},"payload":{"before":null,"after":{"from":1,"to":[2,3]},"op":"c"}}"#,
    r#"{"follows":[[1,2],{"u":-1,"V":0}]}"#,
    r#"{"payer":{"id":"\u00e9"},"payee":{"id":2},"at":"2026-01-31T12:00:00Z","region":1}"#,
    "12 34",
    "a,\"b, c\",5\nc;d;6",
    "\0\0\0\0\0\0\0\x01",
];

/// Inputs for [`fuzz::record`] that reach every format.
pub(crate) fn record_seeds() -> Vec<Vec<u8>> {
    let fixtures = CONFLUENT["records"].as_object().unwrap().keys().map(|name| Fixture::named(name));
    let framed = fixtures.map(|fixture| {
        let record = fixture.record();
        let (key, header) = (record.key.unwrap_or(b"{\"id\":1}"), record.value_schema_id.unwrap_or_default());
        [&[0, key.len() as u8, header.len() as u8], key, header, record.value.unwrap_or_default()].concat()
    });
    framed.chain(RECORDS.map(|value| [b"\0\x01\0k", value.as_bytes()].concat())).collect()
}

/// Inputs for [`fuzz::file`]. The longer ones reach the shortcut, which leaves a file's last lines alone.
pub(crate) fn file_seeds() -> Vec<Vec<u8>> {
    let seed = |text: &str, times| [&[1, 2], text.repeat(times).as_bytes()].concat();
    TRIANGLES.iter().flat_map(|text| [seed(text, 1), seed(text, 8)]).collect()
}

/// One of `seeds`, with a few bytes overwritten, added or removed.
fn damaged(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), select(&b"\"\n\r\t ,;#%{}[]:\\0-.e"[..])];
    (select(seeds), vec((any::<Index>(), 0..3, byte), 0..5)).prop_map(|(mut bytes, edits)| {
        for (at, edit, byte) in edits {
            let at = at.index(bytes.len());
            match edit {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                _ => _ = bytes.remove(at),
            }
        }
        bytes
    })
}

fn edges(id: &'static str) -> impl Strategy<Value = Vec<(String, String)>> {
    vec((id, id), 1..150)
}

fn listed(edges: &[(String, String)]) -> String {
    edges.iter().map(|(source, target)| format!("{source} {target}")).collect::<Vec<_>>().join(", ")
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_damage_to_a_record_breaks_the_decoder(mut data in damaged(record_seeds()), choice in 0..MAPPINGS.len()) {
        data[0] = choice as u8;
        fuzz::record(&data);
    }

    #[test]
    fn no_damage_to_a_file_breaks_the_reader(mut data in damaged(file_seeds()), flags: u8) {
        data[0] = flags;
        fuzz::file(&data);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_names_come_back_from_json(edges in edges("(?s).{1,6}")) {
        let value = serde_json::to_vec(&edges).unwrap();
        prop_assert_eq!(decode("", None, &value), Ok(listed(&edges)));
    }

    #[test]
    fn any_names_come_back_from_csv(
        edges in edges("[a-z0-9é#%\"',;|{]([a-z \t\",;|]{0,5}[a-z\"])?"),
        separator in select(&[",", ";", "\t"][..]),
        line_end in select(&["\n", "\r\n", "\r"][..]),
    ) {
        let quoted = |id: &str| format!("\"{}\"", id.replace('"', "\"\""));
        let row = |(source, target): &(String, String)| [quoted(source), quoted(target)].join(separator) + line_end;
        let text = format!("Source{separator}Target{line_end}") + &edges.iter().map(row).collect::<String>();
        let read = fuzz::read_file(text.as_bytes(), &FileOptions::default(), usize::MAX);
        prop_assert_eq!(read.map(|read| read.0), Ok(listed(&edges)));
    }

    #[test]
    fn any_integers_come_back_from_a_list(
        edges in edges("[0-9]{1,30}"),
        separator in select(&[" ", ",", ";", "\t", "  ", ", "][..]),
        line_end in select(&["\n", "\r\n", " \n"][..]),
    ) {
        let text: String = edges.iter().map(|(source, target)| [source, separator, target, line_end].concat()).collect();
        let read = fuzz::read_file(text.as_bytes(), &FileOptions::default(), usize::MAX);
        prop_assert_eq!(read, Ok((listed(&edges), Vec::new(), 0)));
    }
}
