#![no_main]

use graphtap::fuzz::FILES;

libfuzzer_sys::fuzz_target!(init: FILES.sow(), |data: &[u8]| (FILES.check)(data));
