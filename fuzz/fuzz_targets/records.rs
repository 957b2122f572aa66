#![no_main]

use graphtap::fuzz::RECORDS;

libfuzzer_sys::fuzz_target!(init: RECORDS.sow(), |data: &[u8]| (RECORDS.check)(data));
