#![no_main]

use graphtap::fuzz::STORED;

libfuzzer_sys::fuzz_target!(init: STORED.sow(), |data: &[u8]| (STORED.check)(data));
