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
            if is_x86_feature_detected!("avx2") {
                #[target_feature(enable = "avx2")]
                fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: the processor has AVX2.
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
