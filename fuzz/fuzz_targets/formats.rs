//! The text formats, under every way of reading and the names that choose a format.
#![no_main]

use cn_ooc::internal::input::ReadOptions;
use cn_ooc_fuzz::{options, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let name = ["input", "input.graph", "input.hgr"][bytes.len() % 3];
    for choice in [bytes.len() % 2, 2 + bytes.len() / 2 % 2] {
        let _ = read(name, bytes, &options(choice));
    }
    let _ = read(name, bytes, &ReadOptions { laplacian: true, ..options(1) });
});
