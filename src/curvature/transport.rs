//! The exact cost of moving one uniform distribution onto another, when distances are 0 to 3.
//!
//! By the primal-dual method, the mass that moves at cost 1 is one maximum flow, the mass that
//! moves at cost 2 is a second, and the rest costs 3.

/// Which targets lie near each source: a row of bits for each source.
#[derive(Default)]
pub struct Distances {
    pub sources: usize,
    pub targets: usize,
    /// At distance 1.
    pub adjacent: Vec<u64>,
    /// At the end of some path of two edges.
    pub two_steps: Vec<u64>,
    /// The (source, target) pairs that are one node.
    pub same: Vec<(usize, usize)>,
}

impl Distances {
    /// The words in a row.
    pub fn words(&self) -> usize {
        self.targets.div_ceil(64)
    }

    /// The least cost, where each source has `targets` units and each target wants `sources`.
    /// There are at least as many sources as targets.
    pub fn cost(&self) -> u64 {
        let mut flow = Flow {
            allowed: self.adjacent.clone(),
            words: self.words(),
            supply: vec![self.targets as u64; self.sources],
            demand: vec![self.sources as u64; self.targets],
            received: vec![Vec::new(); self.targets],
            source_level: Vec::new(),
            levels: Vec::new(),
        };
        // Distances are a metric, so mass that is already in place may as well stay.
        for &(source, target) in &self.same {
            flow.demand[target] -= std::mem::take(&mut flow.supply[source]);
        }
        let to_move: u64 = flow.supply.iter().sum();
        let at_one = flow.maximise();

        // What the last search reached is one side of a minimum cut, where the prices now rise.
        let mut reached = vec![0; flow.words];
        flow.levels
            .chunks(flow.words)
            .for_each(|level| reached.iter_mut().zip(level).for_each(|(all, bits)| *all |= bits));
        for (index, allowed) in flow.allowed.iter_mut().enumerate() {
            let beyond = !reached[index % flow.words];
            match flow.source_level[index / flow.words] {
                UNREACHED => *allowed &= beyond,
                _ => *allowed |= self.two_steps[index] & beyond,
            }
        }
        let at_two = flow.maximise();
        3 * to_move - 2 * at_one - at_two
    }
}

const UNREACHED: usize = usize::MAX;

/// Dinic's algorithm on a bipartite graph whose edges have no limit.
struct Flow {
    allowed: Vec<u64>,
    words: usize,
    supply: Vec<u64>,
    demand: Vec<u64>,
    /// For each target, the sources that send to it and how much.
    received: Vec<Vec<(usize, u64)>>,
    source_level: Vec<usize>,
    /// For each level of the search, a row of bits: the targets there that may still lead on.
    levels: Vec<u64>,
}

impl Flow {
    /// Sends all that can be sent, and says how much.
    fn maximise(&mut self) -> u64 {
        let mut total = 0;
        while self.search() {
            for source in 0..self.supply.len() {
                if self.source_level[source] == 0 {
                    let sent = self.send(source, self.supply[source]);
                    self.supply[source] -= sent;
                    total += sent;
                }
            }
        }
        total
    }

    /// Finds the levels from the sources with supply, and says whether any demand is in reach.
    fn search(&mut self) -> bool {
        self.source_level =
            self.supply.iter().map(|&supply| if supply > 0 { 0 } else { UNREACHED }).collect();
        let mut frontier: Vec<usize> =
            (0..self.supply.len()).filter(|&source| self.supply[source] > 0).collect();
        let (mut seen, mut found) = (vec![0u64; self.words], false);
        self.received.iter_mut().for_each(|senders| senders.retain(|&(_, amount)| amount > 0));
        self.levels.clear();
        while !frontier.is_empty() {
            let mut level = vec![0; self.words];
            for source in frontier.drain(..) {
                level
                    .iter_mut()
                    .zip(&self.allowed[source * self.words..])
                    .for_each(|(level, bits)| *level |= bits);
            }
            for (word, (level, seen)) in level.iter_mut().zip(&mut seen).enumerate() {
                *level &= !*seen;
                *seen |= *level;
                let mut bits = *level;
                while bits != 0 {
                    let target = 64 * word + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    found |= self.demand[target] > 0;
                    for &(source, _) in &self.received[target] {
                        if self.source_level[source] == UNREACHED {
                            self.source_level[source] = self.levels.len() / self.words + 1;
                            frontier.push(source);
                        }
                    }
                }
            }
            self.levels.extend(level);
        }
        found
    }

    /// Sends up to `limit` on from `source`. A node that takes less is spent for this search.
    fn send(&mut self, source: usize, limit: u64) -> u64 {
        let (level, mut sent) = (self.source_level[source], 0);
        for word in 0..self.words {
            let open = level * self.words + word;
            while let bits @ 1.. = self.allowed[source * self.words + word] & self.levels[open] {
                let target = 64 * word + bits.trailing_zeros() as usize;
                let taken = self.receive(target, level, limit - sent);
                if taken > 0 {
                    self.received[target].push((source, taken));
                }
                sent += taken;
                if sent == limit {
                    return sent;
                }
                self.levels[open] &= !(1 << (target % 64));
            }
        }
        self.source_level[source] = UNREACHED;
        sent
    }

    /// Takes up to `limit` into `target`, turning other senders elsewhere to make room.
    fn receive(&mut self, target: usize, level: usize, limit: u64) -> u64 {
        let mut taken = limit.min(self.demand[target]);
        self.demand[target] -= taken;
        for place in 0..self.received[target].len() {
            if taken == limit {
                break;
            }
            let (source, amount) = self.received[target][place];
            if amount > 0 && self.source_level[source] == level + 1 {
                let turned = self.send(source, amount.min(limit - taken));
                self.received[target][place].1 -= turned;
                taken += turned;
            }
        }
        taken
    }
}
