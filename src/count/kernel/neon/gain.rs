//! The gains of four triangles that share an edge.

use super::super::gain::{FRACTION_BITS, MARGIN, MIN_EXPONENT, Resistance, SPREAD, TO_QUANTA};
use super::{LANES, count};
use std::arch::aarch64::*;

/// The vector form of [`super::super::gain::gains`], with zeros outside `hits`.
#[inline]
#[target_feature(enable = "neon")]
pub fn gains(shared: Resistance, [b, c]: [uint32x4_t; 2], hits: uint32x4_t) -> [float32x4_t; 3] {
    let a = vdupq_n_u32(shared);
    let exponent = vshlq_n_u32::<{ FRACTION_BITS as i32 }>(
        vshrq_n_u32::<{ FRACTION_BITS as i32 }>(vmaxq_u32(vmaxq_u32(a, b), c)),
    );
    let least = vsubq_u32(exponent, vdupq_n_u32(SPREAD));
    let rescaled = |code| vaddq_u32(vqsubq_u32(code, least), vdupq_n_u32(MIN_EXPONENT));
    let float = |code| vshlq_n_u32::<3>(rescaled(code));
    let (x, y, z) = (float(a), float(b), float(c));
    let are_equal = vandq_u32(vceqq_u32(a, b), vceqq_u32(a, c));
    let margin = vbslq_u32(are_equal, vdupq_n_u32(MARGIN * (!shared & 1)), vdupq_n_u32(MARGIN));
    let scale = vsubq_u32(vdupq_n_u32(TO_QUANTA), margin);
    let gain = |own, first, second| {
        let path = vaddq_f32(vreinterpretq_f32_u32(first), vreinterpretq_f32_u32(second));
        let quanta = vrndmq_f32(vdivq_f32(vreinterpretq_f32_u32(vaddq_u32(own, scale)), path));
        vreinterpretq_f32_u32(vandq_u32(hits, vreinterpretq_u32_f32(quanta)))
    };
    [gain(x, y, z), gain(y, x, z), gain(z, x, y)]
}

/// Adds the triangles of `hits`, and their `gains`, to the sums of four edges.
#[inline]
#[target_feature(enable = "neon")]
pub fn credit(
    hits: uint32x4_t,
    gains: float32x4_t,
    counts: &mut [u32; LANES],
    quanta: &mut [f64; LANES],
) {
    count(counts, hits);
    let [low, high]: [float64x2_t; 2] = bytemuck::cast(*quanta);
    let sums = [
        vaddq_f64(low, vcvt_f64_f32(vget_low_f32(gains))),
        vaddq_f64(high, vcvt_high_f64_f32(gains)),
    ];
    *quanta = bytemuck::cast(sums);
}
