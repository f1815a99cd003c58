//! Radix sorts: a stable one that splits its input until the pieces fit in cache, and one for wide keys.

/// Pieces of at most this many bytes are sorted digit by digit from the low end.
const CACHED_BYTES: usize = 384 << 10;
const DIGIT_BITS: u32 = 11;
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
    sort(items, &mut spare[..items.len()], false, bits, key);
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
fn sort<'a, T: Copy>(
    mut items: &'a mut [T],
    mut other: &'a mut [T],
    mut move_over: bool,
    bits: u32,
    key: impl Fn(&T) -> u64 + Copy,
) {
    if items.len() <= FEW {
        items.sort_by_key(key);
    } else if size_of_val(items) > CACHED_BYTES && bits > DIGIT_BITS {
        let wanted = (size_of_val(items) * 4 / CACHED_BYTES).ilog2().min(DIGIT_BITS);
        // Splitting by more bits is worth it when that saves the pieces a whole pass.
        let saving = (bits - 1) % DIGIT_BITS + 1;
        let width = if saving <= wanted + 3 { wanted.max(saving) } else { wanted };
        let ends = distribute(items, other, bits - width, width, key);
        let mut start = 0;
        for &end in &ends[..1 << width] {
            let piece = start..end as usize;
            sort(&mut other[piece.clone()], &mut items[piece], !move_over, bits - width, key);
            start = end as usize;
        }
        return;
    } else if bits > 0 {
        let passes = bits.div_ceil(DIGIT_BITS.min(items.len().ilog2()));
        let width = bits.div_ceil(passes);
        for shift in (0..bits).step_by(width as usize) {
            distribute(items, other, shift, width, key);
            (items, other, move_over) = (other, items, !move_over);
        }
    }
    if move_over {
        other.copy_from_slice(items);
    }
}

/// Moves `from` into `to` in the order of one digit, and returns where each digit's items end.
#[inline(always)]
fn distribute<T: Copy>(
    from: &[T],
    to: &mut [T],
    shift: u32,
    width: u32,
    key: impl Fn(&T) -> u64,
) -> [u32; DIGITS] {
    let mask = ((1 << width) - 1) % DIGITS;
    let digit = |item: &T| (key(item) >> shift) as usize & mask;
    let mut places = [0u32; DIGITS];
    for item in from {
        places[digit(item)] += 1;
    }
    let mut start = 0;
    for place in &mut places[..=mask] {
        (*place, start) = (start, start + *place);
    }
    for item in from {
        let place = &mut places[digit(item)];
        to[*place as usize] = *item;
        *place += 1;
    }
    places
}
