//! Adjacency lists and SIF.
#![no_main]

use cn_ooc::internal::input::{Format, ReadOptions};
use cn_ooc_fuzz::read;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = bytes.len().is_multiple_of(3).then_some(true);
    for format in [Format::AdjacencyList, Format::Sif] {
        let _ = read(
            "input",
            bytes,
            &ReadOptions { format: Some(format), header, ..ReadOptions::default() },
        );
    }
});
