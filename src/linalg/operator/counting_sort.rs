//! Sorts items by their indices in a vector, by counting.

use crate::base::widest::vectorised;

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
        ends.clear();
        ends.resize(keys, 0);
        let counts = &mut ends[..];
        self.items.iter().for_each(|item| counts[key(item)] += 1);
        counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for item in self.items {
            let next = &mut counts[key(item)];
            sorted[*next as usize] = *item;
            *next += 1;
        }
        sorted
    }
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
