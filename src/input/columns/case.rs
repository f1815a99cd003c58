//! How strongly the values of two columns speak against their being the ends of the edges.

/// How strongly the evidence speaks for a rival pair, from the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Case {
    /// Worth a notice.
    Possible,
    /// The user must choose.
    Even,
    Clear,
}
