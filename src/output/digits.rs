//! Spells numbers quickly. Each function writes at the start of `out` and returns the length; it
//! may scribble on up to [`ROOM`] bytes, since copies of a fixed size are the cheap ones.

/// The longest number, such as `-2.2250738585072014e-308`.
pub(super) const ROOM: usize = 24;
const CACHE_BITS: u32 = 12;

#[inline(always)]
pub(super) fn put_integer(value: u64, out: &mut [u8]) -> usize {
    if value >= 100_000_000 {
        return put_long_integer(value, out);
    }
    // Splits all lanes at once: into two fours, four twos, eight digits, the first in the low byte.
    let fours = (value / 10_000) | ((value % 10_000) << 32);
    let hundreds = ((fours * 5243) >> 19) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    let digits = tens | ((twos - 10 * tens) << 8);
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    out[..8].copy_from_slice(&((digits | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes());
    8 - zeros as usize
}

fn put_long_integer(value: u64, out: &mut [u8]) -> usize {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(value).as_bytes();
    out[..digits.len()].copy_from_slice(digits);
    digits.len()
}

/// Spells floats in the shortest way that parses back, and remembers recent ones: a sample's
/// weights follow from small integers, so they repeat.
///
/// Whole numbers keep their `.0`, or readers that guess types from the first lines would take the
/// column for integers.
pub(super) struct Floats(Box<[Spelled]>);

#[derive(Clone, Copy)]
struct Spelled {
    bits: u64,
    text: [u8; ROOM],
    len: u8,
}

impl Spelled {
    fn new(value: f64) -> Self {
        let (mut digits, mut text) = (zmij::Buffer::new(), [0; ROOM]);
        let digits = digits.format(value).as_bytes();
        text[..digits.len()].copy_from_slice(digits);
        Self { bits: value.to_bits(), text, len: digits.len() as u8 }
    }
}

impl Floats {
    pub const BYTES: usize = size_of::<Spelled>() << CACHE_BITS;

    pub fn new() -> Self {
        Self(vec![Spelled::new(1.0); 1 << CACHE_BITS].into())
    }

    #[inline(always)]
    pub fn put(&mut self, value: f64, out: &mut [u8]) -> usize {
        let hash = value.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS);
        let slot = &mut self.0[hash as usize];
        if slot.bits != value.to_bits() {
            *slot = Spelled::new(value);
        }
        out[..ROOM].copy_from_slice(&slot.text);
        slot.len.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn numbers_parse_back_to_themselves() {
        let (mut random, mut floats) = (Random::new(0, "digits", 0), Floats::new());
        let mut out = [0; ROOM];
        let powers = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        let every_four = (0..10_000).map(|four| four * 10_001);
        let spread = (0..100_000).map(|shift| random.bits() >> (shift % 64));
        for value in powers.chain(every_four).chain(spread) {
            let len = put_integer(value, &mut out);
            assert_eq!(&out[..len], value.to_string().as_bytes());
            for float in [f64::from_bits(value), value as f64 / 7.0] {
                let len = floats.put(float, &mut out);
                let back: f64 = str::from_utf8(&out[..len]).unwrap().parse().unwrap();
                assert!(back == float || float.is_nan());
            }
        }
    }
}
