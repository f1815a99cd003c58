//! Lets any thread do the copying out of a file that one thread at a time reads in order.

use crate::runtime::parallel::lock;
use crate::runtime::system::Positioned;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};

const BLOCK_BYTES: usize = 1 << 17;

/// A regular file, read from its start. Copies share one position.
#[derive(Clone)]
pub struct ReadAhead(Arc<(File, Mutex<Blocks>)>);

#[derive(Default)]
struct Blocks {
    position: u64,
    /// Where the next block to fetch starts.
    fetched_to: u64,
    /// Each with its offset, rising.
    ready: VecDeque<(u64, Vec<u8>)>,
}

impl ReadAhead {
    pub fn new(file: File) -> Self {
        Self(Arc::new((file, Mutex::default())))
    }

    /// Fetches the next block, unless that is `most` blocks ahead. It is only a help: the reader
    /// gets for itself what is not ready, and so meets any error.
    pub fn fetch(&self, most: usize) {
        let (file, blocks) = &*self.0;
        let (start, used) = {
            let Blocks { position, fetched_to, ready } = &mut *lock(blocks);
            // Other threads are about to read the nearest blocks.
            let start = (*fetched_to).max(*position + ((most / 2) * BLOCK_BYTES) as u64);
            if start > *position + (most * BLOCK_BYTES) as u64 {
                return;
            }
            *fetched_to = start + BLOCK_BYTES as u64;
            let is_used = |(start, block): &(u64, Vec<u8>)| start + block.len() as u64 <= *position;
            (start, ready.front().is_some_and(is_used).then(|| ready.pop_front()).flatten())
        };
        let mut block = used.map_or_else(|| vec![0; BLOCK_BYTES], |used| used.1);
        if file.read_exact_at(&mut block, start).is_ok() {
            let ready = &mut lock(blocks).ready;
            ready.insert(ready.partition_point(|other| other.0 < start), (start, block));
        }
    }
}

impl Read for ReadAhead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (file, blocks) = &*self.0;
        let Blocks { position, ready, .. } = &mut *lock(blocks);
        let next = ready.iter().find(|(start, block)| start + block.len() as u64 > *position);
        let len = match next {
            Some((start, block)) if start <= position => {
                (&block[(*position - start) as usize..]).read(out)?
            }
            _ => file.read_at(out, *position)?,
        };
        *position += len as u64;
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use std::io::Write;

    #[test]
    fn the_bytes_are_the_same_however_reads_and_fetches_alternate() {
        let mut random = Random::new(0, "read ahead", 0);
        let bytes: Vec<u8> = (0..3_000_001).map(|_| random.bits() as u8).collect();
        for most in [0, 1, 4, 9] {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&bytes).unwrap();
            let (mut reader, mut seen) = (ReadAhead::new(file), Vec::new());
            loop {
                (0..random.below(3)).for_each(|_| reader.fetch(most));
                let mut out = vec![0; 1 + random.below(200_000) as usize];
                match reader.read(&mut out).unwrap() {
                    0 => break,
                    len => seen.extend_from_slice(&out[..len]),
                }
                assert!(lock(&reader.0.1).ready.len() <= most + 2);
            }
            assert!(seen == bytes, "{most}");
        }
    }
}
