//! Edge lists. The result must not depend on the chunks; short ones also bypass the fast path.
#![no_main]

use cn_ooc::internal::input::ReadOptions;
use cn_ooc_fuzz::{options, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let in_chunks_of = |size| ReadOptions { chunk_bytes: Some(size), ..options(bytes.len() % 3) };
    let whole = read("input", bytes, &in_chunks_of(bytes.len() + 1));
    assert_eq!(read("input", bytes, &in_chunks_of(1 + bytes.len() % 7)), whole);
});
