//! The inner loops of the sort, the codec, the counting kernels and the sampler.

use bytemuck::Zeroable;
use cn_ooc::internal::count::kernel::gain::resistance;
use cn_ooc::internal::count::kernel::{
    Bitmap, Kernel, MarkerArray, NeighbourBitmaps, PADDING, PANEL, Row, Slots, Strip,
    WeightedMarkerArray, WeightedRow,
};
use cn_ooc::internal::packed::{pack, unpack};
use cn_ooc::internal::random::Random;
use cn_ooc::internal::select::MultinomialSplitter;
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

/// One row against 120 others, each with a twentieth of a panel's columns.
fn kernels(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let mut row = || (0..PANEL as u32).filter(|_| random.unit() < 0.05).collect::<Vec<_>>();
    let (own, others) = (row(), (0..120).map(|_| row()).collect::<Vec<_>>());
    let padded = |row: &Vec<u32>| [row, &[0; PADDING][..]].concat();
    let (own_padded, others_padded) = (padded(&own), others.iter().map(padded).collect::<Vec<_>>());
    let bitmap = |row: &Vec<u32>| {
        let mut bitmap = Bitmap::zeroed();
        bitmap.fill(row, PANEL as u32);
        bitmap
    };
    let (own_bitmap, bitmaps) = (bitmap(&own), others.iter().map(bitmap).collect::<Vec<_>>());
    let neighbours: Vec<u32> = (0..others.len() as u32).collect();
    let (mut own_counts, mut counts, mut cells) = (vec![0; PANEL], vec![0; PANEL], vec![0; PANEL]);

    let mut group = criterion.benchmark_group("kernels");
    group.throughput(Throughput::Elements(others.iter().map(|row| row.len() as u64).sum()));
    group.bench_function("probe", |bench| {
        bench.iter(|| {
            counts.fill(0);
            let mut marks = MarkerArray::set(&mut cells, &own);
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
        let of_neighbours = NeighbourBitmaps {
            own: &own_bitmap,
            bitmaps: &bitmaps,
            first_node: 0,
            neighbours: &neighbours,
            first_edge: Some(0),
        };
        group.bench_function(format!("bitmap {}", kernel.name()), |bench| {
            bench.iter(|| kernel.test_bitmaps(&own, &mut own_counts, 0..own.len(), of_neighbours));
        });
        group.bench_function(format!("intersect {}", kernel.name()), |bench| {
            bench.iter(|| kernel.intersect(&[own_bitmap], &bitmaps, &neighbours, &mut counts));
        });
    }
}

/// Two weighted rows, each with two thirds of a strip's columns.
fn weighted_kernels(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let [pivot, mut row] = [(); 2]
        .map(|()| (0..Strip::COLUMNS as u32).filter(|_| random.unit() < 0.67).collect::<Vec<_>>());
    let resistances: Vec<_> = (0..PANEL).map(|_| resistance(random.unit().exp())).collect();
    let [mut row_strip, mut pivot_strip] = [&row, &pivot].map(|targets| {
        let mut strip = Strip::zeroed();
        strip.set(targets, &resistances);
        strip
    });
    let (mut cells, mut slots) = (vec![0; Strip::COLUMNS], vec![0u64; size_of::<Slots>() / 8]);
    WeightedMarkerArray::clear(&mut cells);
    let mut marks =
        WeightedMarkerArray::new(&mut cells, &mut bytemuck::cast_slice_mut(&mut slots)[0]);
    marks.set(&pivot, &resistances);
    let own = resistances[0];
    let (len, mut counts, mut quanta) = (row.len(), [0; PANEL], [0.0; PANEL]);
    row.extend([0; PADDING]);

    let mut group = criterion.benchmark_group("weighted kernels");
    group.throughput(Throughput::Elements(len as u64));
    for kernel in Kernel::available() {
        group.bench_function(format!("probe {}", kernel.name()), |bench| {
            bench.iter(|| {
                let row = Row::new(&row, &mut counts, len);
                let row =
                    WeightedRow { row, resistances: &resistances, quanta: &mut quanta, next: 0 };
                kernel.weigh(&mut marks, row, own)
            });
        });
        group.bench_function(format!("strips {}", kernel.name()), |bench| {
            bench.iter(|| {
                kernel.weigh_strips(&mut row_strip, &mut pivot_strip, Strip::COLUMNS, own)
            });
        });
    }
}

fn sampler(criterion: &mut Criterion) {
    let mut random = Random::new(0, "bench", 0);
    let scores: Vec<f64> = (0..1 << 14).map(|_| 2.0 / (2.0 + random.below(200) as f64)).collect();
    let (mut splitter, mut group) =
        (MultinomialSplitter::default(), criterion.benchmark_group("sampler"));
    group.throughput(Throughput::Elements(scores.len() as u64));
    for per_edge in [1, 10, 11, 40, 1000, 1_000_000] {
        group.bench_function(format!("{per_edge} draws an edge"), |bench| {
            bench.iter(|| splitter.split(&mut random, &scores, per_edge * scores.len() as u64)[0]);
        });
    }
}

criterion_group!(benches, sort, codec, kernels, weighted_kernels, sampler);
criterion_main!(benches);
