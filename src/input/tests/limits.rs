use std::{
    io::{self, Read},
    sync::Arc,
};

use super::records::decode;
use crate::{
    input::{fuzz::files::read_file, *},
    limits::*,
};

#[test]
fn an_id_may_be_as_long_as_the_limit_and_no_longer() {
    for (len, fits) in [(MAX_ID_BYTES, true), (MAX_ID_BYTES + 1, false)] {
        let id = "7".repeat(len);
        for text in [format!("{id} 1"), format!("{{\"src\":1,\"dst\":\"{id}\"}}"), format!("[{id},1]")] {
            let file = read_file(text.as_bytes(), &FileOptions::default(), usize::MAX).map(|read| read.0);
            for outcome in [file, decode("", None, text.as_bytes())] {
                assert!(outcome.map_or_else(|cause| !fits && cause.contains("limit is 1024"), |_| fits));
            }
        }
        let record = Record { key: Some(id.as_bytes()), ..Record::default() };
        let named = Decoder::new(&Mapping::default(), None).unwrap().key_name(&record, &mut String::new());
        assert_eq!(named.is_ok(), fits);
    }
}

#[test]
fn nesting_is_refused_past_its_limit() {
    let nested = |depth: usize| {
        format!("{{\"u\":1,\"v\":2,\"x\":{}{}}}", "[".repeat(depth - 1), "]".repeat(depth - 1))
    };
    assert_eq!(decode("", None, nested(MAX_NESTING).as_bytes()).as_deref(), Ok("1 2"));
    for depth in [MAX_NESTING + 1, 1_000_000] {
        assert!(decode("", None, nested(depth).as_bytes()).unwrap_err().contains("nested more than"));
    }
}

#[test]
fn a_record_too_large_or_one_that_expands_too_far_is_refused() {
    assert!(decode("", None, &vec![b' '; MAX_RECORD_BYTES + 1]).unwrap_err().contains("the limit is"));
    let hub = "a".repeat(MAX_ID_BYTES);
    let fan = format!("{{\"me\":\"{hub}\",\"to\":[{}1]}}", "1,".repeat(100_000));
    assert!(decode("source=/me", None, fan.as_bytes()).unwrap_err().contains("expands past"));
    assert!(
        decode("source=key", Some(hub.as_bytes()), "1\n".repeat(100_000).as_bytes())
            .unwrap_err()
            .contains("expands past")
    );
}

#[test]
fn avro_that_claims_endless_or_bottomless_data_is_refused() {
    struct One(&'static str);
    impl SchemaSource for One {
        fn schema(&self, _: SchemaId) -> Result<Arc<RegisteredSchema>, DecodeError> {
            Ok(Arc::new(RegisteredSchema {
                kind: SchemaKind::Avro,
                text: self.0.into(),
                references: Vec::new(),
            }))
        }
    }
    let huge = [0, 0, 0, 0, 1, 0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f];
    for (schema, cause) in [
        (r#"{"type":"array","items":"null"}"#, "expands past"),
        (r#""string""#, "ends too soon"),
        (
            r#"{"type":"record","name":"A","fields":[{"name":"a","type":"A","default":7}]}"#,
            "nested more than",
        ),
        ("{", "schema 1 can't be used"),
    ] {
        let mut decoder = Decoder::new(&Mapping::default(), Some(Arc::new(One(schema)))).unwrap();
        let error =
            decoder.decode(&Record { value: Some(&huge), ..Record::default() }, &mut Changes::default());
        assert!(matches!(&error, Err(DecodeError::Bad(said)) if said.contains(cause)), "{error:?}");
    }
}

#[test]
fn an_endless_line_is_refused_without_being_read_to_its_end() {
    for start in ["1 2\n", "[1,2]\n", "src,dst\n1,2\n\"", "[\n"] {
        let outcome =
            EdgeFile::open(start.as_bytes().chain(io::repeat(b'7')), "file", &FileOptions::default());
        let error = outcome.and_then(|mut file| -> anyhow::Result<()> {
            while file.read(&mut Changes::default())? {}
            Ok(())
        });
        assert!(error.unwrap_err().to_string().contains("than 16 MiB"), "{start}");
    }
}

#[test]
fn reading_goes_on_after_a_skipped_line_that_is_too_long_or_too_wide() {
    let text = format!(
        "1,2\r\n{}\r\na{}\r\n2,3\r\n4\r\n",
        "7".repeat(MAX_RECORD_BYTES + 200_000),
        ",b".repeat(MAX_COLUMNS)
    );
    let options = FileOptions { skip_bad_lines: true, ..FileOptions::default() };
    let (edges, notes, skipped) = read_file(text.as_bytes(), &options, usize::MAX).unwrap();
    assert_eq!((edges.as_str(), skipped), ("1 2, 2 3", 3));
    assert!(
        notes[1].contains("line 3") && notes[1].contains("columns") && notes[2].contains("line 5"),
        "{notes:?}"
    );
}
