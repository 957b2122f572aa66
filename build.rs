//! Has the linker send librdkafka's calls to its codecs, and calls to the allocator, through `src/kafka/fetch/unpack/`,
//! and its lookups of coordinators through `src/kafka/cluster/late_coordinator.rs`.

use std::env;

const HOOKED: [&str; 10] = [
    "calloc",
    "realloc",
    "free",
    "rd_kafka_coord_req",
    "rd_kafka_msgset_parse",
    "rd_gz_decompress",
    "rd_kafka_lz4_decompress",
    "rd_kafka_snappy_java_uncompress",
    "rd_kafka_snappy_uncompressed_length",
    "rd_kafka_zstd_decompress",
];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_linux = env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux");
    if is_linux && env::var_os("CARGO_FEATURE_SERVICE").is_some() {
        HOOKED.iter().for_each(|name| println!("cargo::rustc-link-arg-bins=-Wl,--wrap={name}"));
    }
}
