//! The inner loops of the sort, the codec, the counting kernels and the sampler.

use cn_ooc::internal::count::kernel::{Bitmap, Kernel, Marks, PADDING, PANEL, Row, Sieve};
use cn_ooc::internal::packed::{pack, unpack};
use cn_ooc::internal::random::Random;
use cn_ooc::internal::sample::Dealer;
use cn_ooc::internal::sort::{Record, pair};
use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};

fn sort(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let mut node = || random.below(1 << 20) as u32;
    let keys: Vec<u64> = (0..1 << 20).map(|_| pair(node(), node())).collect();
    let mut spare = keys.clone();
    let mut group = criterion.benchmark_group("sort");
    group.throughput(Throughput::Elements(keys.len() as u64));
    group.bench_function("ours", |bench| {
        bench.iter_batched_ref(
            || keys.clone(),
            |keys| Record::sort(keys, &mut spare),
            BatchSize::LargeInput,
        );
    });
    group.bench_function("std", |bench| {
        bench.iter_batched_ref(|| keys.clone(), |keys| keys.sort_unstable(), BatchSize::LargeInput);
    });
}

fn codec(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let mut gaps: Vec<u32> = (0..1 << 14).map(|_| (12.0 * random.unit()).exp2() as u32).collect();
    let mut bytes = Vec::new();
    pack(&gaps, &mut bytes);
    let mut group = criterion.benchmark_group("codec");
    group.throughput(Throughput::Elements(gaps.len() as u64));
    group.bench_function("pack", |bench| {
        bench.iter(|| {
            bytes.clear();
            pack(&gaps, &mut bytes);
        });
    });
    group.bench_function("unpack", |bench| bench.iter(|| unpack(&bytes, &mut gaps).is_some()));
}

/// One row against 256 others, each with a twentieth of a panel's columns.
fn kernels(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let mut row = || (0..PANEL as u32).filter(|_| random.unit() < 0.05).collect::<Vec<_>>();
    let (own, others) = (row(), (0..256).map(|_| row()).collect::<Vec<_>>());
    let padded = |row: &Vec<u32>| [row, &[0; PADDING][..]].concat();
    let (own_padded, others_padded) = (padded(&own), others.iter().map(padded).collect::<Vec<_>>());
    let mut bitmaps = vec![<Bitmap as bytemuck::Zeroable>::zeroed(); others.len()];
    bitmaps
        .iter_mut()
        .zip(&others)
        .for_each(|(bitmap, row)| row.iter().for_each(|&node| bitmap.set(node)));
    let neighbours: Vec<u32> = (0..others.len() as u32).collect();
    let [mut own_counts, mut counts, mut cells] = [(); 3].map(|()| vec![0; PANEL]);

    let mut group = criterion.benchmark_group("kernels");
    group.throughput(Throughput::Elements(others.iter().map(|row| row.len() as u64).sum()));
    group.bench_function("probe", |bench| {
        bench.iter(|| {
            counts.fill(0);
            let mut marks = Marks::set(&mut cells, &own);
            others.iter().for_each(|row| _ = marks.probe(Row::new(row, &mut counts, row.len())));
            marks.collect(&mut own_counts);
        });
    });
    for kernel in Kernel::available() {
        group.bench_function(format!("merge {}", kernel.name()), |bench| {
            bench.iter(|| {
                for row in &others_padded {
                    let other = Row::new(row, &mut counts, row.len() - PADDING);
                    kernel.merge(Row::new(&own_padded, &mut own_counts, own.len()), other);
                }
            });
        });
        let sieve = Sieve {
            bitmaps: &bitmaps,
            first_node: 0,
            neighbours: &neighbours,
            first_edge: Some(0),
        };
        group.bench_function(format!("sift {}", kernel.name()), |bench| {
            bench.iter(|| kernel.sift(&own, &mut own_counts, 0..own.len(), sieve));
        });
    }
}

fn sampler(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let scores: Vec<f64> = (0..1 << 14).map(|_| 2.0 / (2.0 + random.below(200) as f64)).collect();
    let (mut dealer, mut group) = (Dealer::default(), criterion.benchmark_group("sampler"));
    group.throughput(Throughput::Elements(scores.len() as u64));
    for per_edge in [1, 10, 11, 40, 1000, 1_000_000] {
        group.bench_function(format!("{per_edge} draws an edge"), |bench| {
            bench.iter(|| dealer.deal(&mut random, &scores, per_edge * scores.len() as u64)[0]);
        });
    }
}

criterion_group!(benches, sort, codec, kernels, sampler);
criterion_main!(benches);
