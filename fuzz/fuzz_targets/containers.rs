//! Parquet, NumPy's files, zip and the compressions, whose sizes could ask for any amount of memory.
#![no_main]

use cn_ooc_fuzz::{options, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = read("input", bytes, &options(2));
});
