//! The insides of blocks. Decoders take plain bytes and return `None` for malformed ones.

use crate::base::packed::{pack, pack_wide, unpack, unpack_wide};
use crate::base::widest::vectorised;

/// Appends rows as their lengths and then their gaps. `targets` is left holding the gaps.
pub fn encode_rows(lengths: &[u32], targets: &mut [u32], out: &mut Vec<u8>) {
    let mut rest = &mut *targets;
    for &length in lengths {
        let row;
        (row, rest) = rest.split_at_mut(length as usize);
        let mut next = 0;
        for target in row {
            (*target, next) = (*target - next, *target + 1);
        }
    }
    pack(lengths, out);
    pack(targets, out);
}

/// Fills `offsets`, one longer than the rows, and `targets`. On success every row ascends
/// strictly and stays below its own rank, which the counting kernels rely on.
pub fn decode_rows(
    bytes: &[u8],
    first_row: u32,
    offsets: &mut [u32],
    targets: &mut [u32],
) -> Option<()> {
    let (first, ends) = offsets.split_first_mut()?;
    *first = 0;
    expect_end(unpack(unpack(bytes, ends)?, targets)?)?;
    let mut start = 0;
    for (row, end) in (u64::from(first_row)..).zip(ends) {
        let row_targets = targets.get_mut(start..start + *end as usize)?;
        start += row_targets.len();
        *end = start as u32;
        let mut target = u64::MAX;
        for gap in row_targets {
            target = target.wrapping_add(u64::from(*gap) + 1);
            *gap = target as u32;
        }
        if target.wrapping_add(1) > row {
            return None;
        }
    }
    (start == targets.len()).then_some(())
}

/// Appends weights with their bytes reversed, since round numbers end in zero bytes.
pub fn pack_weights(weights: impl Iterator<Item = f64>, out: &mut Vec<u8>) {
    pack_wide(&weights.map(|weight| weight.to_bits().swap_bytes()).collect::<Vec<_>>(), out);
}

/// The inverse of [`pack_weights`]. Every weight comes out positive and finite.
pub fn unpack_weights<'a>(bytes: &'a [u8], weights: &mut [f64]) -> Option<&'a [u8]> {
    let bits: &mut [u64] = bytemuck::cast_slice_mut(weights);
    let rest = unpack_wide(bytes, bits)?;
    // Positive floats are in the order of their bits.
    let all_are_valid = vectorised!(bits.iter_mut().fold(true, |so_far, bits| {
        *bits = bits.swap_bytes();
        so_far & (1..f64::INFINITY.to_bits()).contains(bits)
    }));
    all_are_valid.then_some(rest)
}

/// A block must end where its last stream does.
pub fn expect_end(rest: &[u8]) -> Option<()> {
    rest.is_empty().then_some(())
}
