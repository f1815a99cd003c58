//! A node's name as the user wrote it.

/// The longest label, in bytes.
pub const LONGEST_LABEL: usize = 1 << 20;

/// A node's name. Text that spells a `u64` in the shortest way is always `Integer`.
///
/// The order, integers first, breaks ties between nodes of one degree in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label<'a> {
    /// A whole number.
    Integer(u64),
    /// Any other name.
    Text(&'a str),
}

impl<'a> Label<'a> {
    /// The label that is spelled exactly `text`. `7` is an integer; `007` and `+7` are text.
    #[inline]
    pub fn parse(text: &'a str) -> Self {
        match text.as_bytes() {
            [b'0'] | [b'1'..=b'9', ..] => text.parse().map_or(Self::Text(text), Self::Integer),
            _ => Self::Text(text),
        }
    }

    /// The label's spelling, with `digits` as room for an integer's.
    #[inline]
    pub(crate) fn as_str(self, digits: &'a mut itoa::Buffer) -> &'a str {
        match self {
            Self::Integer(value) => digits.format(value),
            Self::Text(text) => text,
        }
    }
}

impl std::fmt::Display for Label<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.as_str(&mut itoa::Buffer::new()))
    }
}
