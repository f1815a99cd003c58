//! Runs a loop with the widest vectors that help it, where the processor has them.

/// Compiles an expression twice, and evaluates the form that suits the processor. Rust never
/// reorders or fuses arithmetic, so both give the same bits. Only calls that are inlined gain.
/// On ARM there is one form, since the compiler uses NEON everywhere.
macro_rules! vectorised {
    ($work:expr) => {{
        // It is defined here so that a profile shows whose loop it is.
        #[allow(unsafe_code)]
        #[inline(always)]
        fn call<T>(work: impl FnOnce() -> T) -> T {
            #[cfg(target_arch = "x86_64")]
            if $crate::base::widest::has_avx2() {
                #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
                fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: the processor has just been asked for all of those.
                return unsafe { with_avx2(work) };
            }
            work()
        }
        call(
            #[inline(always)]
            || $work,
        )
    }};
}
pub(crate) use vectorised;

/// Whether the processor has AVX2, and the instructions on bits that came with it.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn has_avx2() -> bool {
    use std::arch::is_x86_feature_detected as has;
    has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
}
