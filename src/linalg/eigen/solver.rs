//! The steps that both solvers share, strip by strip on every thread.
//!
//! A step multiplies the direction p by both Laplacians, updates a residual r, and turns p into
//! M⁻¹r plus a multiple of itself. M⁻¹ is D⁻¹, for the diagonal D of A, plus the hierarchy's
//! correction, so M ≤ D. Each lane has its own A. Sums over the strips are taken in their order.

use super::diagonal::{Diagonal, InverseDiagonal, spread};
use super::pencil::{Pencil, RandomVectors};
use super::precision::{Figures, Precision};
use super::survey::Degrees;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::widest::vectorised;
use crate::linalg::precondition::Multilevel;
use crate::linalg::prepared::{PreparedGraph, WORKER_BYTES};
use crate::linalg::product::{Multiplied, Product};
use crate::linalg::vector::{Lanes, Paged, STRIP_NODES, VECTORS, Wide};
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::mapping::{FAR_AHEAD, prefetch_far};
use crate::runtime::parallel::{for_each, in_order, items};
use std::array::from_fn;

/// Room for the strips of vectors that are on disk.
pub(super) type Spares<R, const N: usize> = [Vec<Lanes<R, N>>; 5];

struct Worker<R, const N: usize> {
    /// One strip.
    sums: Vec<Lanes<R, N>>,
    spares: Spares<R, N>,
    degrees: Vec<Lanes<R, 2>>,
}

/// One strip of the direction p and of its products.
pub(super) struct Products<'s, R, const N: usize> {
    pub strip: usize,
    pub graph: &'s mut [Lanes<R, N>],
    pub sparsifier: &'s [Lanes<R, N>],
    pub spares: &'s mut Spares<R, N>,
}

/// One strip of a residual that is to be filled in.
pub(super) struct Residual<'s, R, const N: usize> {
    pub strip: usize,
    pub direction: &'s mut [Wide<R>],
    pub entries: Entries<'s, R, N>,
    pub spares: &'s mut Spares<R, N>,
}

/// Takes the entries of a [`Residual`].
pub(super) struct Entries<'s, R, const N: usize> {
    len: usize,
    inverse_diagonal: InverseDiagonal<'s, R, N>,
    /// For the hierarchy, and empty without one.
    copies: &'s mut [Wide<R>],
}

impl<R: Precision, const N: usize> Entries<'_, R, N> {
    /// `entries` gives the residual r at each index, and then any other vectors. Returns vᵀ D⁻¹ r for
    /// each of those v, r included.
    #[inline(always)]
    pub fn fill<const K: usize>(
        self,
        mut entries: impl FnMut(usize) -> [Wide<R>; K],
    ) -> [Figures<N>; K] {
        let Self { len, inverse_diagonal, copies } = self;
        Lanes::<R, N>::wide_totals(
            len,
            #[inline(always)]
            |at| {
                let mut terms = entries(at);
                let (residual, inverse) = (terms[0], inverse_diagonal.at(at));
                if let Some(copy) = copies.get_mut(at) {
                    *copy = residual;
                }
                for term in &mut terms {
                    *term = *term * inverse * residual;
                }
                terms
            },
        )
    }
}

pub(super) struct Solver<'a, R, const N: usize> {
    pencil: &'a Pencil<'a>,
    degrees: &'a Degrees<R>,
    mean_ratio: f64,
    /// A in each lane, as its factors on L_G and on L_H.
    pub shifts: [Figures<N>; 2],
    pub direction: Buffer<Lanes<R, N>>,
    /// The values of the hierarchy.
    pub coarse: Buffer<Figures<N>>,
    workers: Vec<Worker<R, N>>,
    product: Product<'a, R, N>,
    _memory: Reservation,
}

impl<'a, R: Precision, const N: usize> Solver<'a, R, N> {
    pub fn new(pencil: &'a Pencil, degrees: &'a Degrees<R>, mean_ratio: f64) -> Result<Self> {
        let PreparedGraph { context, strips, hierarchy, .. } = pencil.prepared;
        let (budget, threads) = (&context.budget, context.threads().min(strips.ranges().len()));
        let worker = |_| Worker {
            sums: vec![Lanes::zero(); STRIP_NODES],
            spares: Default::default(),
            degrees: Vec::new(),
        };
        Ok(Self {
            pencil,
            degrees,
            mean_ratio,
            shifts: [Lanes::splat(1.0), Lanes::zero()],
            direction: budget.full_buffer(strips.vector_len(), VECTORS)?,
            coarse: budget.full_buffer(hierarchy.as_ref().map_or(0, Multilevel::len), VECTORS)?,
            _memory: budget.reserve(WORKER_BYTES * threads as u64, VECTORS)?,
            workers: (0..threads).map(worker).collect(),
            product: Product::new(pencil.prepared, pencil.laplacians())?,
        })
    }

    pub fn pencil(&self) -> &'a Pencil<'a> {
        self.pencil
    }

    /// Gives back the memory of all else.
    pub fn into_direction(self) -> Buffer<Lanes<R, N>> {
        self.direction
    }

    /// Zeros, in RAM as far as any is left.
    pub fn vector(&self) -> Result<Paged<Lanes<R, N>>> {
        Paged::new(self.pencil.prepared.context, self.pencil.prepared.ranges(), 0)
    }

    /// Sets the A of one lane.
    pub fn shift(&mut self, lane: usize, factors: [f64; 2]) {
        (self.shifts[0].0[lane], self.shifts[1].0[lane]) = factors.into();
    }

    /// Sets the direction to a random right-hand side b: √D times a uniform number in (−½, ½), but at the
    /// leaders of the null space's groups. That moves no bound on vᵀb, since v can be written with zeros there.
    /// Each number of a `draw` gives an independent b.
    pub fn draw_residuals(&mut self, draw: u32) -> Result<()> {
        let RandomVectors { purpose, seed } = self.pencil.random;
        let PreparedGraph { context, null_space, basis, .. } = self.pencil.prepared;
        let (diagonal, degrees) = (Diagonal::new(self.shifts), self.degrees);
        let tasks = items(strips_of(self.pencil, &mut self.direction));
        for_each(context, &mut self.workers, tasks, |worker, (strip, residuals)| {
            let mut random = Random::new(seed, purpose, u64::from(draw) << 32 | strip as u64);
            let degrees = degrees.read(strip, &mut worker.degrees)?;
            for (at, residuals) in Lanes::wide_mut(residuals).iter_mut().enumerate() {
                let sizes = diagonal.at(degrees, at).to::<f64>().0;
                *residuals = Lanes::from_fn(|lane| (random.unit() - 0.5) * sizes[lane].sqrt());
            }
            Ok(())
        })?;
        null_space.balance(context, basis, &mut self.direction)
    }

    /// The factor on the hierarchy's correction. On a smooth vector the noise of H averages out,
    /// and A acts as a multiple of L_G.
    pub fn coarse_scale(&self) -> Figures<N> {
        let multiples = self.shifts[0] + self.shifts[1] * Lanes::splat(self.mean_ratio);
        let strength = self.pencil.prepared.hierarchy.as_ref().map_or(0.0, |found| found.strength);
        Lanes::from_fn(|lane| strength / multiples.0[lane].abs().max(R::RESOLUTION))
    }

    /// Shows `visit` the products of each strip with its item of `pages`. Returns pᵀ L_G p,
    /// pᵀ L_H p, and the sums of what `visit` returns.
    pub fn multiply<T: Send, const K: usize>(
        &mut self,
        pages: impl Iterator<Item = T>,
        visit: impl Fn(T, Products<R, N>) -> Result<[Figures<N>; K]> + Sync,
    ) -> Result<([Figures<N>; 2], [Figures<N>; K])> {
        let Self { pencil, direction, workers, product, .. } = self;
        let mut parts =
            vec![([Lanes::zero(); 2], [Lanes::zero(); K]); pencil.prepared.ranges().len()];
        product.multiply(
            direction,
            workers,
            pages.zip(&mut parts),
            |worker, strip, (page, part), found| {
                let Multiplied { vector, products: [graph, sparsifier] } = found;
                part.0 = Lanes::dots(vector, [graph, sparsifier]);
                part.1 =
                    visit(page, Products { strip, graph, sparsifier, spares: &mut worker.spares })?;
                Ok(())
            },
        )?;
        Ok((sum(parts.iter().map(|part| part.0)), sum(parts.iter().map(|part| part.1))))
    }

    /// Makes the direction the first `residual`, and goes on as [`Self::restrict`] does.
    pub fn restrict_direction(&mut self, residual: &mut Paged<Lanes<R, N>>) -> Result<Figures<N>> {
        let [norms] =
            self.restrict(residual.pages(), |page, Residual { direction, entries, .. }| {
                page.set(bytemuck::cast_slice(direction))?;
                Ok(entries.fill(|at| [direction[at]]))
            })?;
        Ok(norms)
    }

    /// Has `update` fill in the new residual of each strip, and restricts it into `coarse`.
    /// Returns the sums of what [`Entries::fill`] does.
    pub fn restrict<T, const K: usize>(
        &mut self,
        pages: impl Iterator<Item = T> + Send,
        update: impl Fn(T, Residual<R, N>) -> Result<[Figures<N>; K]> + Sync,
    ) -> Result<[Figures<N>; K]> {
        let diagonal = Diagonal::new(self.shifts);
        let Self { pencil, degrees, direction, coarse, workers, .. } = self;
        let PreparedGraph { context, hierarchy, .. } = pencil.prepared;
        let (ranges, coarse, mut totals) =
            (pencil.prepared.ranges(), &mut **coarse, [Lanes::zero(); K]);
        coarse.fill(Lanes::zero());
        let work = |worker: &mut Worker<R, N>, ((strip, direction), page): ((_, &mut [_]), T)| {
            let copies = &mut worker.sums[..hierarchy.as_ref().map_or(0, |_| direction.len())];
            let direction = Lanes::<R, N>::wide_mut(direction);
            let entries = Entries {
                len: direction.len(),
                inverse_diagonal: diagonal.inverse(degrees.read(strip, &mut worker.degrees)?),
                copies: Lanes::wide_mut(copies),
            };
            let residual = Residual { strip, direction, entries, spares: &mut worker.spares };
            Ok((strip, update(page, residual)?))
        };
        let tasks = strips_of(pencil, direction).zip(pages);
        // Only the sums of clusters need the strips to take turns.
        let Some(Multilevel { aggregates, .. }) = hierarchy else {
            let mut parts = vec![totals; ranges.len()];
            for_each(context, workers, items(tasks.zip(&mut parts)), |worker, (task, part)| {
                work(worker, task).map(|(_, found)| *part = found)
            })?;
            return Ok(sum(parts.into_iter()));
        };
        in_order(context, workers, items(tasks), work, |worker, (strip, part)| {
            totals = sum([totals, part].into_iter());
            let aggregates = &aggregates[ranges[strip].clone()];
            vectorised!(for (at, (&value, residual)) in
                aggregates.iter().zip(&worker.sums).enumerate()
            {
                prefetch_far(coarse, value_ahead(aggregates, at));
                coarse[value as usize] += residual.to();
            });
            Ok(())
        })?;
        Ok(totals)
    }

    /// Solves for the restricted residual in `coarse`, in place, and returns its part of rᵀ M⁻¹ r.
    pub fn solve_coarse(&mut self) -> Figures<N> {
        let scale = self.coarse_scale();
        let hierarchy = self.pencil.prepared.hierarchy.as_ref();
        hierarchy.map_or(Lanes::zero(), |hierarchy| scale * hierarchy.solve(&mut self.coarse))
    }

    /// Sets p to M⁻¹ `residual` + `momentum` p. Returns Σ d p², for the degrees d of the first K
    /// of G and H.
    pub fn advance<const K: usize>(
        &mut self,
        residual: &Paged<Lanes<R, N>>,
        momentum: Figures<N>,
    ) -> Result<[Figures<N>; K]> {
        let (diagonal, scale, momentum) =
            (Diagonal::new(self.shifts), self.coarse_scale(), momentum.to::<R>().repeated());
        let Self { pencil, degrees, direction, coarse, workers, .. } = self;
        let PreparedGraph { context, hierarchy, .. } = pencil.prepared;
        let (ranges, coarse) = (pencil.prepared.ranges(), &**coarse);
        let mut parts = vec![[Lanes::zero(); K]; ranges.len()];
        let tasks = items(strips_of(pencil, direction).zip(&mut parts));
        for_each(context, workers, tasks, |worker, ((strip, direction), part)| {
            let degrees = degrees.read(strip, &mut worker.degrees)?;
            let residual = Lanes::wide(residual.read(strip, &mut worker.spares[0])?);
            let aggregates = hierarchy
                .as_ref()
                .map_or(&[][..], |found| &found.aggregates[ranges[strip].clone()]);
            let (inverse, corrections) =
                (diagonal.inverse(degrees), &mut worker.sums[..aggregates.len()]);
            let direction = Lanes::wide_mut(direction);
            *part = vectorised!({
                for (at, (correction, &value)) in corrections.iter_mut().zip(aggregates).enumerate()
                {
                    prefetch_far(coarse, value_ahead(aggregates, at));
                    *correction = (scale * coarse[value as usize]).to();
                }
                let (corrections, momentum) = (Lanes::wide(corrections), momentum);
                let (direction, inverse) = (&mut direction[..residual.len()], inverse);
                Lanes::<R, N>::wide_totals(
                    residual.len(),
                    #[inline(always)]
                    move |at| {
                        let mut entry = residual[at] * inverse.at(at);
                        if let Some(&correction) = corrections.get(at) {
                            entry += correction;
                        }
                        entry += momentum * direction[at];
                        direction[at] = entry;
                        let degrees = spread::<R, N>(degrees, at);
                        from_fn(|graph| degrees[graph] * entry * entry)
                    },
                )
            });
            Ok(())
        })?;
        Ok(sum(parts.into_iter()))
    }
}

/// The value of the hierarchy to prefetch at index `at` of a strip.
#[inline(always)]
fn value_ahead(aggregates: &[u32], at: usize) -> usize {
    aggregates.get(at + FAR_AHEAD).map_or(0, |&value| value as usize)
}

/// Each strip of the coordinates in `vector`, with its number.
pub(super) fn strips_of<'v, T>(
    pencil: &Pencil,
    mut vector: &'v mut [T],
) -> impl Iterator<Item = (usize, &'v mut [T])> {
    let ranges = pencil.prepared.ranges().iter();
    ranges.map_while(move |range| vector.split_off_mut(..range.len())).enumerate()
}

fn sum<const N: usize, const K: usize>(
    parts: impl Iterator<Item = [Figures<N>; K]>,
) -> [Figures<N>; K] {
    parts.fold([Lanes::zero(); K], |sums, part| from_fn(|index| sums[index] + part[index]))
}
