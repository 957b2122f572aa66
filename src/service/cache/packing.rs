//! Keeps a record as compressed JSON: a small graph's takes a tenth of the memory that it would as a struct.

use zstd::bulk::{Compressor, Decompressor};

use crate::graph::{DegreeCount, Estimate, EstimateRecord, Hub, Interval, Source, TriangleHub};

pub(super) struct RecordCodec {
    compressor: Compressor<'static>,
    decompressor: Decompressor<'static>,
    json: Vec<u8>,
    packed: Vec<u8>,
    longest: usize,
}

impl RecordCodec {
    pub(super) fn new() -> Self {
        let dictionary = serde_json::to_vec(&typical()).expect("a record is JSON");
        Self {
            compressor: Compressor::with_dictionary(1, &dictionary).expect("any text is a dictionary"),
            decompressor: Decompressor::with_dictionary(&dictionary).expect("any text is a dictionary"),
            json: Vec::new(),
            packed: Vec::new(),
            longest: 0,
        }
    }

    pub(super) fn pack(&mut self, record: &EstimateRecord) -> Box<[u8]> {
        self.json.clear();
        serde_json::to_writer(&mut self.json, record).expect("a record is JSON");
        self.longest = self.longest.max(self.json.len());
        self.packed.clear();
        self.packed.reserve(zstd::zstd_safe::compress_bound(self.json.len()));
        self.compressor
            .compress_to_buffer(&self.json, &mut self.packed)
            .expect("there is room for the bound");
        self.packed.as_slice().into()
    }

    /// `None` for a record with a figure that JSON can't hold, such as an infinity that came as Avro.
    pub(super) fn unpack(&mut self, packed: &[u8]) -> Option<EstimateRecord> {
        self.json.clear();
        self.json.reserve(self.longest);
        self.decompressor.decompress_to_buffer(packed, &mut self.json).ok()?;
        serde_json::from_slice(&self.json).ok()
    }
}

/// Most of a small record is its field names, which this gives the compressor in advance.
fn typical() -> EstimateRecord {
    let figure = Some(Interval::exactly(1.0));
    let estimate = Estimate {
        sampler: "profile".to_owned(),
        exact: true,
        nodes: figure,
        edges: figure,
        triangles: figure,
        wedges: figure,
        transitivity: figure,
        degrees: Some((1..4).map(|degree| DegreeCount { degree, at_least: 1.0 }).collect()),
        hubs: Some(vec![Hub { node: String::new(), degree: 1 }; 2]),
        triangle_hubs: Some(vec![TriangleHub { node: String::new(), triangles: 1 }; 2]),
        hub_intervals: Some(vec![Interval::exactly(1.0); 2]),
        triangle_hub_intervals: Some(vec![Interval::exactly(1.0); 2]),
        ..Estimate::default()
    };
    let source = Some(Source { topic: String::new(), partition: 0, since: 0, offset: 0 });
    EstimateRecord { source, ..EstimateRecord::new("", estimate) }
}
