//! Bit-packs integers in groups of eight.
//!
//! First comes one byte for each group, its width w from 0 to 32. Then each group takes w bytes:
//! eight w-bit values, least significant first. The last group is filled up with zeros. Groups
//! this small follow the gaps of a skewed row closely, and decode without a branch.

#[cfg(target_arch = "x86_64")]
mod avx2;

use super::widest::vectorised;

const GROUP: usize = 8;
/// A group's 32 bytes and the reach of the last 8-byte access.
const REACH: usize = 40;

/// Appends `values` to `out`.
pub fn pack(values: &[u32], out: &mut Vec<u8>) {
    vectorised!(pack_groups(values, out))
}

#[inline(always)]
fn pack_groups(values: &[u32], out: &mut Vec<u8>) {
    let (whole, rest) = values.as_chunks::<GROUP>();
    let mut last = [0; GROUP];
    last[..rest.len()].copy_from_slice(rest);

    let start = out.len();
    let payload_start = start + values.len().div_ceil(GROUP);
    out.resize(payload_start, 0);
    for (index, width) in out[start..].iter_mut().enumerate() {
        let all = whole.get(index).unwrap_or(&last).iter().fold(0, |a, b| a | b);
        *width = (u32::BITS - all.leading_zeros()) as u8;
    }
    let payload_len: usize = out[start..].iter().map(|&width| usize::from(width)).sum();
    if payload_len == 0 {
        return;
    }
    out.resize(payload_start + payload_len + REACH, 0);

    let (widths, mut payload) = out[start..].split_at_mut(payload_start - start);
    for (index, &width) in widths.iter().enumerate() {
        let window = payload.first_chunk_mut().expect("there is room past the end");
        pack_group(whole.get(index).unwrap_or(&last), width.into(), window);
        payload = &mut payload[usize::from(width)..];
    }
    out.truncate(payload_start + payload_len);
}

/// Writes the group in halves. If the width is odd, those share a byte.
#[inline(always)]
fn pack_group(group: &[u32; GROUP], width: usize, window: &mut [u8; REACH]) {
    let two = |at: usize| u128::from(u64::from(group[at]) | u64::from(group[at + 1]) << width);
    let four = |at: usize| two(at) | two(at + 2) << (2 * width);
    window[..16].copy_from_slice(&four(0).to_le_bytes());
    let rest = &mut window[width / 2..][..16];
    let second = four(4) << (4 * (width % 2)) | u128::from(rest[0]);
    rest.copy_from_slice(&second.to_le_bytes());
}

/// Fills `values` from the start of `bytes` and returns the rest, or `None` if they are malformed.
pub fn unpack<'a>(bytes: &'a [u8], values: &mut [u32]) -> Option<&'a [u8]> {
    #[cfg(target_arch = "x86_64")]
    return avx2::unpack(bytes, values);
    #[cfg(not(target_arch = "x86_64"))]
    unpack_with(bytes, values, unpack_group)
}

#[inline(always)]
fn unpack_with<'a>(
    bytes: &'a [u8],
    values: &mut [u32],
    unpack_group: impl Fn(&[u8; REACH], usize, &mut [u32; GROUP]),
) -> Option<&'a [u8]> {
    let (widths, mut payload) = bytes.split_at_checked(values.len().div_ceil(GROUP))?;
    let (whole, rest) = values.as_chunks_mut::<GROUP>();
    let mut last = [0; GROUP];
    for (group, &width) in whole.iter_mut().chain([&mut last]).zip(widths) {
        let width = usize::from(width);
        if width > 32 {
            return None;
        }
        let mut padded;
        let window = match payload.first_chunk::<REACH>() {
            Some(window) => window,
            None => {
                padded = [0; REACH];
                padded[..payload.len()].copy_from_slice(payload);
                &padded
            }
        };
        unpack_group(window, width, group);
        payload = payload.get(width..)?;
    }
    rest.copy_from_slice(&last[..rest.len()]);
    Some(payload)
}

#[inline(always)]
fn unpack_group(window: &[u8; REACH], width: usize, group: &mut [u32; GROUP]) {
    let mask = (1u64 << width) - 1;
    for (index, value) in group.iter_mut().enumerate() {
        let bit = index * width;
        let word = std::array::from_fn(|byte| window[bit / 8 % 32 + byte]);
        *value = (u64::from_le_bytes(word) >> (bit % 8) & mask) as u32;
    }
}

/// Appends 64-bit values as their packed low halves and then their packed high halves.
pub fn pack_wide(values: &[u64], out: &mut Vec<u8>) {
    let mut halves = Vec::with_capacity(values.len());
    for shift in [0, 32] {
        halves.clear();
        halves.extend(values.iter().map(|value| (value >> shift) as u32));
        pack(&halves, out);
    }
}

/// The inverse of [`pack_wide`]. Returns the bytes that are left.
pub fn unpack_wide<'a>(bytes: &'a [u8], values: &mut [u64]) -> Option<&'a [u8]> {
    let mut halves = vec![0; values.len()];
    let bytes = unpack(bytes, &mut halves)?;
    vectorised!(for (value, &low) in values.iter_mut().zip(&halves) {
        *value = low.into();
    });
    // Most often the high halves are all zero, and then so are all their widths.
    let (widths, rest) = bytes.split_at_checked(values.len().div_ceil(GROUP))?;
    if widths.iter().fold(0, |any, width| any | width) == 0 {
        return Some(rest);
    }
    let rest = unpack(bytes, &mut halves)?;
    vectorised!(for (value, &high) in values.iter_mut().zip(&halves) {
        *value |= u64::from(high) << 32;
    });
    Some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    fn pack_bit_by_bit(values: &[u32]) -> Vec<u8> {
        let (mut widths, mut bits) = (Vec::new(), Vec::new());
        for group in values.chunks(GROUP) {
            let width = group.iter().map(|value| 32 - value.leading_zeros()).max().unwrap();
            widths.push(width as u8);
            for index in 0..GROUP {
                bits.extend(
                    (0..width).map(|bit| (group.get(index).unwrap_or(&0) >> bit & 1) as u8),
                );
            }
        }
        let bytes =
            bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
        widths.into_iter().chain(bytes).collect()
    }

    #[test]
    fn matches_the_layout_and_round_trips() {
        let mut random = Random::new(0, "packed", 0);
        for len in 0..400 {
            let shift = 32 + len % 33;
            let values: Vec<u32> =
                (0..len).map(|_| random.bits().unbounded_shr(shift) as u32).collect();
            let mut bytes = Vec::new();
            pack(&values, &mut bytes);
            assert_eq!(bytes, pack_bit_by_bit(&values));
            let mut back = vec![1; values.len()];
            assert_eq!(unpack(&bytes, &mut back), Some(&[][..]));
            assert_eq!(back, values);
            back.fill(1);
            assert_eq!(unpack_with(&bytes, &mut back, unpack_group), Some(&[][..]));
            assert_eq!(back, values);
            if let Some((_, cut)) = bytes.split_last() {
                assert_eq!(unpack(cut, &mut back), None);
            }
        }
    }
}
