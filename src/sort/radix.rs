//! Radix sorts: a stable one that splits its input until the pieces fit in cache, and one for wide keys.

use crate::base::widest::vectorised;
use crate::runtime::mapping::{CACHE_LINE, prefetch};

/// A piece of up to this many items is sorted through **tags**, which stay in the innermost cache. A tag
/// is an item's key followed by its index.
const PIECE_ITEMS: usize = 1 << 12;
const INDEX_BITS: u32 = 16;
pub(super) const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;
/// Below this, setting up the counters costs more than comparing.
const FEW: usize = 96;

/// Sorts `items` by the low `bits` of `key`, whose higher bits must be the same for all items.
/// `spare` is at least as long as `items`.
pub fn sort_by_key<T: Copy>(
    items: &mut [T],
    spare: &mut [T],
    bits: u32,
    key: impl Fn(&T) -> u64 + Copy,
) {
    sort(items, &mut spare[..items.len()], false, bits, key, &mut Vec::new());
}

/// Sorts from the high digit down, each time on the range that the keys of a piece really span. That
/// suits keys with long stretches of equal bits. `finish` sorts the pieces that are short, or all of one key.
pub fn sort_by_wide_key<T: Copy>(
    items: &mut [T],
    spare: &mut [T],
    key: impl Fn(&T) -> u128 + Copy,
    finish: impl Fn(&mut [T]) + Copy,
) {
    sort_wide(items, &mut spare[..items.len()], false, key, finish);
}

fn sort_wide<T: Copy>(
    items: &mut [T],
    other: &mut [T],
    move_over: bool,
    key: impl Fn(&T) -> u128 + Copy,
    finish: impl Fn(&mut [T]) + Copy,
) {
    let keys = if items.len() > FEW / 4 { &*items } else { &[] }.iter().map(key);
    let (least, most) =
        keys.fold((u128::MAX, 0), |(least, most), key| (key.min(least), key.max(most)));
    if least >= most {
        finish(items);
        if move_over {
            other.copy_from_slice(items);
        }
        return;
    }
    let width = DIGIT_BITS.min(items.len().ilog2());
    let shift = ((most - least).ilog2() + 1).saturating_sub(width);
    let ends = distribute(items, other, 0, width, |item| ((key(item) - least) >> shift) as u64);
    let mut start = 0;
    for &end in &ends[..1 << width] {
        let piece = std::mem::replace(&mut start, end as usize)..end as usize;
        if !piece.is_empty() {
            sort_wide(&mut other[piece.clone()], &mut items[piece], !move_over, key, finish);
        }
    }
}

/// Leaves the result in `other` if `move_over`, and in `items` if not.
fn sort<T: Copy>(
    items: &mut [T],
    other: &mut [T],
    move_over: bool,
    bits: u32,
    key: impl Fn(&T) -> u64 + Copy,
    tags: &mut Vec<u64>,
) {
    if items.len() > FEW && bits <= DIGIT_BITS {
        distribute(items, other, 0, bits, key);
    } else if items.len() <= PIECE_ITEMS && bits <= u64::BITS - INDEX_BITS {
        tags.resize(tags.len().max(2 * items.len()), 0);
        let (tags, spare) = tags[..2 * items.len()].split_at_mut(items.len());
        vectorised!(for (index, (tag, item)) in tags.iter_mut().zip(&*items).enumerate() {
            *tag = key(item) << INDEX_BITS | index as u64;
        });
        for (slot, &tag) in other.iter_mut().zip(sort_tags(tags, spare, bits)) {
            *slot = items[tag as usize % PIECE_ITEMS];
        }
    } else {
        let wanted = (2 * items.len()).div_ceil(PIECE_ITEMS).next_power_of_two().ilog2();
        // Splitting by more bits is worth it when that saves the pieces a whole pass.
        let saving = (wanted.max(1)..=DIGIT_BITS).find(|width| (bits - width).is_multiple_of(8));
        let width = saving.unwrap_or(wanted.min(DIGIT_BITS));
        let ends = distribute(items, other, bits - width, width, key);
        let mut start = 0;
        for &end in &ends[..1 << width] {
            let piece = std::mem::replace(&mut start, end as usize)..end as usize;
            if !piece.is_empty() {
                let (items, other) = (&mut items[piece.clone()], &mut other[piece]);
                sort(other, items, !move_over, bits - width, key, tags);
            }
        }
        return;
    }
    if !move_over {
        items.copy_from_slice(other);
    }
}

/// Sorts tags whose keys differ only in their low `bits`. The result is in one of the two slices.
fn sort_tags<'t>(tags: &'t mut [u64], spare: &'t mut [u64], bits: u32) -> &'t [u64] {
    match bits.div_ceil(8) {
        _ if tags.len() <= FEW => {
            tags.sort_unstable();
            tags
        }
        ..=2 => sort_by_bytes::<2>(tags, spare),
        3 => sort_by_bytes::<3>(tags, spare),
        4 => sort_by_bytes::<4>(tags, spare),
        5 => sort_by_bytes::<5>(tags, spare),
        _ => sort_by_bytes::<6>(tags, spare),
    }
}

/// Goes from the lowest byte of the keys up. One pass counts the values of all the bytes.
#[inline(never)]
fn sort_by_bytes<'t, const BYTES: usize>(
    mut tags: &'t mut [u64],
    mut spare: &'t mut [u64],
) -> &'t [u64] {
    let digit = |tag: u64, byte: usize| (tag >> (INDEX_BITS as usize + 8 * byte)) as u8 as usize;
    let mut places = [[0u32; 256]; BYTES];
    for &tag in &*tags {
        (0..BYTES).for_each(|byte| places[byte][digit(tag, byte)] += 1);
    }
    let mut starts = [0; BYTES];
    for value in 0..256 {
        for (places, start) in places.iter_mut().zip(&mut starts) {
            *start += std::mem::replace(&mut places[value], *start);
        }
    }
    for (byte, places) in places.iter_mut().enumerate() {
        for &tag in &*tags {
            let place = &mut places[digit(tag, byte)];
            spare[*place as usize] = tag;
            *place += 1;
        }
        std::mem::swap(&mut tags, &mut spare);
    }
    tags
}

/// Moves `from` into `to` in the order of one digit, and returns where each digit's items end.
#[inline(always)]
pub(super) fn distribute<T: Copy>(
    from: &[T],
    to: &mut [T],
    shift: u32,
    width: u32,
    key: impl Fn(&T) -> u64 + Copy,
) -> [u32; DIGITS] {
    let mut places = [0u32; DIGITS];
    vectorised!({
        // As locals, these stay in registers.
        let (from, to, key, shift) = (from, &mut *to, key, shift);
        let mask = ((1 << width) - 1) % DIGITS;
        let digit = |item: &T| (key(item) >> shift) as usize & mask;
        for item in from {
            places[digit(item)] += 1;
        }
        let mut start = 0;
        for place in &mut places[..=mask] {
            (*place, start) = (start, start + *place);
        }
        for item in from {
            let place = &mut places[digit(item)];
            // The processor cannot foresee so many streams of writes.
            prefetch(to, *place as usize + 1 + CACHE_LINE / size_of::<T>());
            to[*place as usize] = *item;
            *place += 1;
        }
    });
    places
}
