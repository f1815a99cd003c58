//! What a triangle adds to the support of each of its edges.
//!
//! An edge of resistance r gains r / (a + b) from a path of resistances a and b. This file is the
//! definition in single precision, which every vector kernel must match bit for bit. A gain is a
//! whole number of quanta, never more than the true one, and depends on the ratios of the weights
//! alone, however far apart they are.

/// Gains are multiples of 2⁻²⁸.
pub const QUANTUM_BITS: u32 = 28;
/// The bits of a [`Resistance`] below its exponent.
pub(super) const FRACTION_BITS: u32 = 20;
/// A resistance more than 2⁶⁰ below a triangle's largest is raised to that. Its own edge gains
/// nothing either way, and the others can only lose.
pub(super) const SPREAD: u32 = 60 << FRACTION_BITS;
/// The exponent that the smallest of those gets as an `f32`, far from both ends of its range.
pub(super) const MIN_EXPONENT: u32 = 40 << FRACTION_BITS;
/// The exponent of a resistance of 1. It leaves room for `SPREAD` below the smallest resistance,
/// and its low nine bits are the bias of an `f32`.
const BIAS: u32 = 1024 + 127;
/// Added to the bits of an `f32`, this turns it into quanta.
pub(super) const TO_QUANTA: u32 = QUANTUM_BITS << 23;
/// Taken from the bits of an `f32`, this lowers it by 2⁻¹⁸ at least. That outweighs a numerator
/// too large by 2⁻²⁰, a denominator too small by 2⁻¹⁹, and two roundings of 2⁻²⁴.
pub(super) const MARGIN: u32 = 64;

/// One over a weight, as a float with 12 bits of exponent, so that any `f64` weight fits, and 19
/// of fraction. The last bit is set if the weight is so round that no other round one shares its
/// code. Zero stands for no edge.
pub type Resistance = u32;

/// The resistance of a positive, finite weight.
#[inline]
pub fn resistance(weight: f64) -> Resistance {
    const FRACTION: u64 = (1 << 52) - 1;
    const TWO_TO_64: f64 = (1u128 << 64) as f64;
    let (normal, bias) =
        if weight < f64::MIN_POSITIVE { (weight * TWO_TO_64, BIAS + 64) } else { (weight, BIAS) };
    let bits = normal.to_bits();
    let inverse = 1.0 / f64::from_bits(bits & FRACTION | 1f64.to_bits());
    let shift = bias.wrapping_sub((bits >> 52) as u32) << FRACTION_BITS;
    let is_round = bits & (FRACTION >> 16) == 0;
    ((inverse.to_bits() >> 32) as u32 & !1 | u32::from(is_round)).wrapping_add(shift)
}

/// The quanta that each edge of a triangle gains. Three equal, round weights gain exactly a half.
#[inline]
pub fn gains(triangle: [Resistance; 3]) -> [f64; 3] {
    let [a, b, c] = triangle;
    let least = (a.max(b).max(c) >> FRACTION_BITS << FRACTION_BITS) - SPREAD;
    let [x, y, z] = triangle.map(|code| (code.max(least) - least + MIN_EXPONENT) << 3);
    let scale = if a == b && a == c && a & 1 == 1 { TO_QUANTA } else { TO_QUANTA - MARGIN };
    let gain = |own: u32, first: u32, second: u32| {
        let quanta = f32::from_bits(own + scale) / (f32::from_bits(first) + f32::from_bits(second));
        // From 2²³ on, every `f32` is whole.
        f64::from(if quanta < (1 << 23) as f32 { quanta as i32 as f32 } else { quanta })
    };
    [gain(x, y, z), gain(y, x, z), gain(z, x, y)]
}
