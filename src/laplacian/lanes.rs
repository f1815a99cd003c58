//! A node's entries in several vectors, side by side, so that they share each cache miss.

use bytemuck::{Pod, Zeroable};
use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

/// The precision of a vector: `f32` or `f64`.
pub trait Real:
    Pod
    + Send
    + Sync
    + PartialOrd
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// The largest relative error of one rounding.
    const ROUNDING: f64;

    fn of(value: f64) -> Self;
}

impl Real for f64 {
    const ROUNDING: f64 = f64::EPSILON / 2.0;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const ROUNDING: f64 = f32::EPSILON as f64 / 2.0;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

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

    /// The same numbers in another precision.
    #[inline(always)]
    pub fn to<S: Real>(self) -> Lanes<S, N> {
        Lanes::from_fn(|lane| self.0[lane].into())
    }

    #[inline(always)]
    pub fn zip_with(self, other: Self, combine: impl Fn(R, R) -> R) -> Self {
        Self(from_fn(|lane| combine(self.0[lane], other.0[lane])))
    }

    /// The sum of `terms`, whose rounding does not grow with their number.
    #[inline(always)]
    pub fn total(len: usize, mut term: impl FnMut(usize) -> Self) -> Lanes<f64, N> {
        let mut total = Lanes::zero();
        for start in (0..len).step_by(16) {
            let mut sum = Self::zero();
            for at in start..len.min(start + 16) {
                sum += term(at);
            }
            total += sum.to();
        }
        total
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

    /// As [`Self::total`], for [`Wide`] terms.
    #[inline(always)]
    pub fn wide_total(len: usize, term: impl FnMut(usize) -> Wide<R>) -> Lanes<f64, N> {
        let total = Lanes::total(len, term);
        Lanes(from_fn(|lane| total.0[lane..].iter().step_by(N).sum()))
    }

    /// The inner product of two strips in each lane.
    #[inline]
    pub fn dot(one: &[Self], other: &[Self]) -> Lanes<f64, N> {
        let (one, other) = (Self::wide(one), Self::wide(&other[..one.len()]));
        super::vectorised!(Self::wide_total(one.len(), |at| one[at] * other[at]))
    }
}

/// The entries of a few nodes in a row, which fill a processor's vector.
pub type Wide<R> = Lanes<R, 8>;

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Real, const N: usize> $operator for Lanes<R, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip_with(other, R::$method)
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl<R: Real, const N: usize> AddAssign for Lanes<R, N> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(lane, &other)| *lane = *lane + other);
    }
}

impl<R: Real, const N: usize> SubAssign for Lanes<R, N> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(lane, &other)| *lane = *lane - other);
    }
}
