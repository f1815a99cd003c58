//! How fast one thread turns a cached file into batches.

use cn_ooc::internal::context::Context;
use cn_ooc::internal::input::{Batch, Inputs, ReadOptions, Sink};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const EDGES: usize = 1_000_000;

struct Count(usize);

impl Sink for Count {
    fn accept(&mut self, batch: &mut Batch) -> cn_ooc::Result<()> {
        self.0 += std::hint::black_box(&batch.labels).len();
        Ok(())
    }
}

type Line = fn(u64, u64) -> String;

fn parser(criterion: &mut Criterion) {
    let cases: [(&str, Line); 7] = [
        ("integers", |u, v| format!("{u} {v}\n")),
        ("integers, comma and CRLF", |u, v| format!("{u},{v}\r\n")),
        ("19-digit integers", |u, v| format!("{} {}\n", u + (1 << 62), v + (1 << 62))),
        ("an ignored column", |u, v| format!("{u}\t{v}\t{}\n", 1_400_000_000 + u + v)),
        ("weights", |u, v| format!("{u} {v} 0.{}\n", u + v + 1)),
        ("text", |u, v| format!("user{u}\tuser{v}\n")),
        ("quoted text", |u, v| format!("\"user {u}\",\"user {v}\"\n")),
    ];
    let folder = tempfile::tempdir().unwrap();
    let context = Context::new(256 << 20, 1, folder.path()).unwrap();
    let mut group = criterion.benchmark_group("parser");
    group.sample_size(10);
    for (name, line) in cases {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut node = || random.random_range(0..1 << 20);
        let text: String = (0..EDGES).map(|_| line(node(), node())).collect();
        let path = folder.path().join("graph.txt");
        std::fs::write(&path, &text).unwrap();
        let inputs = Inputs::resolve(&[path]).unwrap();
        let options = ReadOptions::default();
        group.throughput(Throughput::BytesDecimal(text.len() as u64));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut sinks = [Count(0)];
                inputs.read(&options, &context, &mut sinks).unwrap();
                assert_eq!(sinks[0].0, 2 * EDGES);
            });
        });
    }
}

criterion_group!(benches, parser);
criterion_main!(benches);
