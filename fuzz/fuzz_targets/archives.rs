//! Tar archives. Checksums are mended first, or hardly any changed header would be looked at.
#![no_main]

use cn_ooc::internal::input::ReadOptions;
use cn_ooc_fuzz::read;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut archive = bytes.to_vec();
    for block in archive.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    archive.resize(archive.len().next_multiple_of(512) + 512, 0);
    let member = (bytes.len() % 4 == 1).then(|| "g".into());
    let _ = read("input", &archive, &ReadOptions { member, ..ReadOptions::default() });
});
