//! Merges two rows, four targets against four.

use super::super::Row;
use super::{LANES, count, lanes_from, load};
use std::arch::aarch64::*;

#[target_feature(enable = "neon")]
pub fn merge(a: Row, b: Row) -> u32 {
    let (mut i, mut j, mut common) = (0, 0, vdupq_n_u32(0));
    while i < a.len && j < b.len {
        let last = |row: &Row, first: usize| row.targets[(first + LANES).min(row.len) - 1];
        let (last_a, last_b, past_b) = (last(&a, i), last(&b, j), lanes_from(b.len - j));
        // Past its end, `a` holds a value that no node has, and `b` repeats its last target.
        let x = vorrq_u32(load(&a.targets[i..]), lanes_from(a.len - i));
        let y = vbslq_u32(past_b, vdupq_n_u32(last_b), load(&b.targets[j..]));
        // `x` meets `y` turned by each number of lanes. For `y`, the results are turned back.
        let [p, q, r, s] = [y, vextq_u32::<1>(y, y), vextq_u32::<2>(y, y), vextq_u32::<3>(y, y)];
        let [p, q, r, s] = [vceqq_u32(x, p), vceqq_u32(x, q), vceqq_u32(x, r), vceqq_u32(x, s)];
        let any = |q, r, s| vorrq_u32(vorrq_u32(p, q), vorrq_u32(r, s));
        let (in_b, in_a) =
            (any(q, r, s), any(vextq_u32::<3>(q, q), vextq_u32::<2>(r, r), vextq_u32::<1>(s, s)));
        count(&mut a.counts[i..], in_b);
        count(&mut b.counts[j..], vbicq_u32(in_a, past_b));
        common = vsubq_u32(common, in_b);
        i += LANES * usize::from(last_a <= last_b);
        j += LANES * usize::from(last_b <= last_a);
    }
    vaddvq_u32(common)
}
