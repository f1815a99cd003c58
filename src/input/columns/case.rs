//! The weight of the evidence against the ends that were proposed.

/// How strongly the evidence speaks for a rival pair, from the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Case {
    /// Worth a notice.
    Possible,
    /// The user must choose.
    Even,
    Clear,
}
