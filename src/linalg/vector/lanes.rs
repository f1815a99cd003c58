//! A node's entries in several vectors, side by side, so that they share each cache miss.

use crate::base::random::Random;
use crate::base::widest::vectorised;
use bytemuck::{Pod, Zeroable, cast};
use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

/// Plain data with the four operations.
pub trait Arithmetic:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
}

/// The precision of a vector: `f32` or `f64`.
pub trait Real: Arithmetic + Send + Sync + PartialOrd + Into<f64> {
    /// The largest relative error of one rounding.
    const ROUNDING: f64;

    /// A [`Wide`] entry in the processor's vector registers.
    type Simd: Arithmetic;

    fn of(value: f64) -> Self;

    /// In each lane `then` if `one` is above `other`, and else `otherwise`.
    fn if_above(one_and_other: [Self::Simd; 2], then_and_otherwise: [Self::Simd; 2]) -> Self::Simd;
}

macro_rules! real {
    ($($real:ty: $simd:ty),*) => {$(
        impl Arithmetic for $real {}
        impl Arithmetic for $simd {}

        impl Real for $real {
            const ROUNDING: f64 = <$real>::EPSILON as f64 / 2.0;

            type Simd = $simd;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn if_above([one, other]: [$simd; 2], [then, otherwise]: [$simd; 2]) -> $simd {
                one.simd_gt(other).select(then, otherwise)
            }
        }
    )*};
}
real!(f32: wide::f32x8, f64: wide::f64x8);

/// Arithmetic is lane by lane and never fused, so its bits are the same on every processor.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes<R, const N: usize>(pub [R; N]);

impl<R: Real, const N: usize> Lanes<R, N> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self::zeroed()
    }

    #[inline(always)]
    pub fn splat(value: R) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        Self(from_fn(|index| R::of(lane(index))))
    }

    /// Up to four uniform numbers of mean 0 and variance 1. Unlike signs, two seldom cancel exactly.
    #[inline(always)]
    pub fn standard(random: &mut Random) -> Self {
        const { assert!(N <= 4) };
        let bits = random.bits();
        let mut numbers = Self::zero();
        for (lane, number) in numbers.0.iter_mut().enumerate() {
            let centred = f64::from((bits >> (16 * lane)) as u16) - 32767.5;
            *number = R::of(12f64.sqrt() / 65535.0 * centred);
        }
        numbers
    }

    /// The same numbers in another precision.
    #[inline(always)]
    pub fn to<S: Real>(self) -> Lanes<S, N> {
        Lanes::from_fn(|lane| self.0[lane].into())
    }

    /// The sum of `terms`, whose rounding does not grow with their number.
    #[inline(always)]
    pub fn total(len: usize, mut term: impl FnMut(usize) -> Self) -> Lanes<f64, N> {
        Self::totals(
            len,
            #[inline(always)]
            |at| [term(at)],
        )[0]
    }

    /// As [`Self::total`], for several sums in one loop.
    #[inline(always)]
    fn totals<const K: usize>(
        len: usize,
        mut terms: impl FnMut(usize) -> [Self; K],
    ) -> [Lanes<f64, N>; K] {
        let mut totals = [Lanes::zero(); K];
        for start in (0..len).step_by(16) {
            let mut sums = [Self::zero(); K];
            for at in start..len.min(start + 16) {
                let terms = terms(at);
                for index in 0..K {
                    sums[index] += terms[index];
                }
            }
            for index in 0..K {
                totals[index] += sums[index].to();
            }
        }
        totals
    }

    /// A strip as [`Wide`] entries. Its length is a multiple of 16, as that of any strip is.
    #[inline(always)]
    pub fn wide(strip: &[Self]) -> &[Wide<R>] {
        bytemuck::cast_slice(strip)
    }

    #[inline(always)]
    pub fn wide_mut(strip: &mut [Self]) -> &mut [Wide<R>] {
        bytemuck::cast_slice_mut(strip)
    }

    /// These lanes for each node of a [`Wide`] entry.
    #[inline(always)]
    pub fn repeated(self) -> Wide<R> {
        Lanes(from_fn(|lane| self.0[lane % N]))
    }

    /// As [`Self::total`], for several sums of [`Wide`] terms in one loop.
    #[inline(always)]
    pub fn wide_totals<const K: usize>(
        len: usize,
        terms: impl FnMut(usize) -> [Wide<R>; K],
    ) -> [Lanes<f64, N>; K] {
        let by_lane = |total: Wide<f64>| from_fn(|lane| total.0[lane..].iter().step_by(N).sum());
        Lanes::totals(len, terms).map(|total| Lanes(by_lane(total)))
    }

    /// Adds one strip to another.
    #[inline]
    pub fn add_strip(totals: &mut [Self], terms: &[Self]) {
        let pairs = Self::wide_mut(totals).iter_mut().zip(Self::wide(terms));
        vectorised!(for (total, &term) in pairs {
            *total += term;
        });
    }

    /// The inner products of one strip with two others, in each lane.
    #[inline]
    pub fn dots(one: &[Self], others: [&[Self]; 2]) -> [Lanes<f64, N>; 2] {
        let one = Self::wide(one);
        vectorised!({
            let [first, second] = others.map(|other| &Self::wide(other)[..one.len()]);
            Self::wide_totals(
                one.len(),
                #[inline(always)]
                |at| [one[at] * first[at], one[at] * second[at]],
            )
        })
    }
}

/// The entries of a few nodes in a row, which fill a processor's vector.
///
/// Their arithmetic names vector instructions. Left to itself, the compiler splits such a row at odd
/// indices, and spends most of a loop on shuffling it.
pub type Wide<R> = Lanes<R, WIDE>;
pub const WIDE: usize = 8;

impl<R: Real> Wide<R> {
    /// In each lane `then` if this is above `other`, and else `otherwise`.
    #[inline(always)]
    pub fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        cast(R::if_above([cast(self), cast(other)], [cast(then), cast(otherwise)]))
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Real, const N: usize> $operator for Lanes<R, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                match N {
                    WIDE => cast(R::Simd::$method(cast(self), cast(other))),
                    _ => Self(from_fn(|lane| self.0[lane].$method(other.0[lane]))),
                }
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

macro_rules! in_index {
    ($($operator:ident $method:ident $of_two:ident),*) => {$(
        impl<R: Real, const N: usize> $operator for Lanes<R, N> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                if N == WIDE {
                    *self = self.$of_two(other);
                } else {
                    let pairs = self.0.iter_mut().zip(&other.0);
                    pairs.for_each(|(lane, &other)| *lane = lane.$of_two(other));
                }
            }
        }
    )*};
}
in_index!(AddAssign add_assign add, SubAssign sub_assign sub);
