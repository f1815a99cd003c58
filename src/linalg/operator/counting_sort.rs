//! Sorts items by their indices in a vector, by counting.

use crate::linalg::vector::vectorised;

/// With this many items for each key, two halves of a list are counted side by side. Neighbours
/// often have the same key, and each would wait for the count that the one before has changed.
const ITEMS_FOR_HALVES: usize = 16;

/// Some items, of which there is at least one, and what a look at their indices shows.
#[derive(Clone, Copy)]
pub(super) struct CountingSort<'s, T, P> {
    items: &'s [T],
    index: P,
    pub least: u32,
    most: u32,
    pub are_sorted: bool,
}

impl<'s, T: Copy, P: Fn(&T) -> u32 + Copy> CountingSort<'s, T, P> {
    pub fn of(items: &'s [T], index: P) -> Self {
        let (mut least, mut most, mut falls) = (index(&items[0]), index(&items[0]), 0u32);
        vectorised!({
            let mut found = (least, most, falls);
            for (before, item) in items.iter().zip(&items[1..]) {
                let (before, here) = (index(before), index(item));
                found =
                    (found.0.min(here), found.1.max(here), found.2 | before.saturating_sub(here));
            }
            (least, most, falls) = found;
        });
        Self { items, index, least, most, are_sorted: falls == 0 }
    }

    /// How many indices there are from the least to the greatest.
    pub fn span(self) -> usize {
        (self.most - self.least) as usize + 1
    }

    /// The items of each key, by rising key and otherwise in their order. They may pass through
    /// `sorted`. The `key` of an index must not fall as indices rise.
    pub fn groups(
        self,
        (sorted, ends): (&'s mut [T], &'s mut Vec<u32>),
        key: impl Fn(u32) -> usize,
    ) -> impl Iterator<Item = &'s [T]> {
        let Self { mut items, index, .. } = self;
        if self.are_sorted || key(self.least) == key(self.most) {
            ends.clear();
            let mut end = 0;
            while let Some(first) = items.get(end).map(|first| key(index(first))) {
                end += items[end..].partition_point(|item| key(index(item)) == first);
                ends.push(end as u32);
            }
        } else {
            items = self.sort((sorted, ends), key);
        }
        let starts = [0].iter().chain(&*ends);
        let ranges = starts.zip(&*ends).filter(|(start, end)| start < end);
        ranges.map(move |(&start, &end)| &items[start as usize..end as usize])
    }

    /// Copies the items into `sorted` by their `key`, and leaves the end of each key's items in `ends`.
    pub fn sort<'o>(
        self,
        (sorted, ends): (&'o mut [T], &mut Vec<u32>),
        key: impl Fn(u32) -> usize,
    ) -> &'o [T] {
        let (first, sorted) = (key(self.least), &mut sorted[..self.items.len()]);
        let keys = 1 + key(self.most) - first;
        let key = |item: &T| key((self.index)(item)) - first;
        if self.items.len() >= ITEMS_FOR_HALVES * keys {
            sort_in_parts::<T, 2>(self.items, (sorted, ends), keys, key)
        } else {
            sort_in_parts::<T, 1>(self.items, (sorted, ends), keys, key)
        }
        sorted
    }
}

#[inline(never)]
fn sort_in_parts<T: Copy, const PARTS: usize>(
    items: &[T],
    (sorted, ends): (&mut [T], &mut Vec<u32>),
    keys: usize,
    key: impl Fn(&T) -> usize,
) {
    ends.clear();
    ends.resize(PARTS * keys, 0);
    let counts = ends.as_chunks_mut::<PARTS>().0;
    for_each_in_parts::<T, PARTS>(items, |part, item| counts[key(item)][part] += 1);
    let starts = counts.as_flattened_mut().iter_mut();
    starts.fold(0, |start, count| start + std::mem::replace(count, start));
    for_each_in_parts::<T, PARTS>(items, |part, item| {
        let next = &mut counts[key(item)][part];
        let at = std::mem::replace(next, *next + 1);
        sorted[at as usize] = *item;
    });
    if PARTS > 1 {
        (0..keys).for_each(|key| ends[key] = ends[PARTS * key + PARTS - 1]);
        ends.truncate(keys);
    }
}

/// Goes through all the parts of `items` at once, and through each in its order.
#[inline(always)]
fn for_each_in_parts<T, const PARTS: usize>(items: &[T], mut visit: impl FnMut(usize, &T)) {
    let len = items.len() / PARTS;
    let parts: [_; PARTS] = std::array::from_fn(|part| &items[part * len..][..len]);
    for at in 0..len {
        for (part, items) in parts.iter().enumerate() {
            visit(part, &items[at]);
        }
    }
    items[PARTS * len..].iter().for_each(|item| visit(PARTS - 1, item));
}

#[cfg(test)]
mod tests {
    use super::CountingSort;
    use crate::base::random::Random;

    #[test]
    fn groups_are_those_of_a_stable_sort() {
        let (mut sorted, mut ends) = (vec![(0, 0); 600], Vec::new());
        for seed in 0..600 {
            let mut random = Random::new(seed, "places", 0);
            let (span, shift) = (1 << (seed % 11), seed % 7);
            let mut items: Vec<_> =
                (0..=seed).map(|index| (100 + random.bits() as u32 % span, index)).collect();
            if seed % 3 == 0 {
                items.sort_unstable();
            }
            let key = |index: u32| index as usize >> shift;
            let indices = CountingSort::of(&items, |item| item.0);
            let groups: Vec<_> = indices.groups((&mut sorted, &mut ends), key).collect();

            let mut expected = items.clone();
            expected.sort_by_key(|item| key(item.0));
            assert!(expected.chunk_by(|one, other| key(one.0) == key(other.0)).eq(groups));
            assert_eq!(indices.are_sorted, items.is_sorted_by_key(|item| item.0));
            expected.sort_unstable();
            let (least, most) = (expected[0].0, expected[seed as usize].0);
            assert_eq!((indices.least, indices.span()), (least, (most - least) as usize + 1));
        }
    }
}
