//! Turns edges into lines of text. This is the hot loop of every text format.

use super::digits::{Floats, ROOM, put_integer};
use super::naming::{Line, Names, Value};
use super::quote::Quoting;
use crate::runtime::mapping::prefetch;
use crate::store::{Labels, Sides};

/// Labels are a random access, so they are asked for this many edges ahead.
const AHEAD: usize = 16;
/// Text up to this long is copied with a fixed size.
const SHORT_TEXT: usize = 32;

/// Turns edges into text.
pub(super) trait Lines: Send + Sync {
    /// The most bytes that writing one edge may touch.
    fn room(&self) -> usize;

    /// Writes as many edges as surely fit in `out`. Returns the edges and the bytes written.
    fn put(&self, edges: &[Line], floats: &mut Floats, out: &mut [u8]) -> (usize, usize);
}

/// What every line of a table or a matrix looks like.
#[derive(Clone, Copy)]
pub(super) struct LineStyle<'a> {
    ends: Ends<'a>,
    separator: u8,
    value: Value,
    room: usize,
}

#[derive(Clone, Copy)]
enum Ends<'a> {
    Numbers,
    Integers(&'a [u64]),
    /// No label needs quotes or a guard, which spares looking at each again.
    PlainText(Texts<'a>),
    QuotedText(Texts<'a>, Quoting),
    /// Row and column, in the lower triangle unless they are an arc's: the indices given, or else the node plus one.
    Matrix(Option<Indices<'a>>),
    /// The left end as the row and the right as the column: the indices given, or else the node's
    /// position on its side plus one.
    Rectangle(Option<Indices<'a>>, &'a Sides),
}

/// Labels that are the rows of a matrix, counted from `first`.
#[derive(Clone, Copy)]
pub(super) struct Indices<'a> {
    pub labels: &'a [u64],
    pub first: u64,
}

impl Indices<'_> {
    #[inline(always)]
    fn of(self, node: u32) -> u64 {
        self.labels[node as usize] + 1 - self.first
    }
}

#[derive(Clone, Copy)]
pub(super) struct Texts<'a> {
    offsets: &'a [u64],
    bytes: &'a [u8],
}

impl<'a> Texts<'a> {
    /// The labels, if they are text.
    pub fn of(names: Names<'a>) -> Option<Self> {
        match names {
            Names::Stored(Labels::Text { offsets, bytes }) => Some(Self { offsets, bytes }),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn get(self, node: u32) -> &'a [u8] {
        let node = node as usize;
        &self.bytes[self.offsets[node] as usize..self.offsets[node + 1] as usize]
    }

    pub fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        self.offsets.windows(2).map(|ends| &self.bytes[ends[0] as usize..ends[1] as usize])
    }

    pub fn longest(self) -> usize {
        self.iter().map(<[u8]>::len).max().unwrap_or(0)
    }

    #[inline(always)]
    fn put(self, node: u32, out: &mut [u8]) -> usize {
        let label = self.get(node);
        match self.bytes[self.offsets[node as usize] as usize..].first_chunk::<SHORT_TEXT>() {
            Some(chunk) if label.len() <= SHORT_TEXT => out[..SHORT_TEXT].copy_from_slice(chunk),
            _ => out[..label.len()].copy_from_slice(label),
        }
        label.len()
    }

    #[inline(always)]
    fn prefetch(self, edges: &[Line]) {
        if let Some(far) = edges.get(2 * AHEAD) {
            prefetch(self.offsets, far.v as usize);
            prefetch(self.bytes, self.offsets[edges[AHEAD].v as usize] as usize);
        }
    }
}

impl<'a> LineStyle<'a> {
    /// Lines that name their ends by label.
    pub fn labelled(names: Names<'a>, quoting: Quoting, value: Value) -> Self {
        let is_plain = |label| !quoting.needs_quotes(label) && !quoting.needs_guard(label);
        let (ends, longest) = match (Texts::of(names), names) {
            (Some(texts), _) if texts.iter().all(is_plain) => {
                (Ends::PlainText(texts), texts.longest())
            }
            (Some(texts), _) => (Ends::QuotedText(texts, quoting), Quoting::room(texts.longest())),
            (_, Names::Stored(Labels::Integers(labels))) => (Ends::Integers(labels), 0),
            _ => (Ends::Numbers, 0),
        };
        Self::new(ends, quoting.separator, value, longest)
    }

    /// Entries of a matrix, indexed by `indices` or else from one in node order.
    pub fn matrix(indices: Option<Indices<'a>>, sides: Option<&'a Sides>, value: Value) -> Self {
        Self::new(
            sides.map_or(Ends::Matrix(indices), |sides| Ends::Rectangle(indices, sides)),
            b' ',
            value,
            0,
        )
    }

    fn new(ends: Ends<'a>, separator: u8, value: Value, longest_label: usize) -> Self {
        let room = 2 * (longest_label.max(SHORT_TEXT) + 1) + 3 * (ROOM + 1);
        Self { ends, separator, value, room }
    }
}

impl Lines for LineStyle<'_> {
    fn room(&self) -> usize {
        self.room
    }

    fn put(&self, edges: &[Line], floats: &mut Floats, out: &mut [u8]) -> (usize, usize) {
        let separator = self.separator;
        let fetch_integer = |labels: &[u64], edges: &[Line]| {
            prefetch(labels, edges.get(AHEAD).map_or(0, |edge| edge.v as usize));
        };
        match self.ends {
            Ends::Numbers => self.put_each(edges, floats, out, |edges, out| {
                put_pair([edges[0].u.into(), edges[0].v.into()], separator, out, put_integer)
            }),
            Ends::Integers(labels) => {
                // A row's edges come together, so its digits are spelled once.
                let (mut row, mut row_text, mut row_len) = (None, [0; ROOM], 0);
                self.put_each(edges, floats, out, |edges, out| {
                    fetch_integer(labels, edges);
                    let Line { u, v, .. } = edges[0];
                    if row != Some(u) {
                        (row, row_len) = (Some(u), put_integer(labels[u as usize], &mut row_text));
                        row_text[row_len] = separator;
                        row_len += 1;
                    }
                    out[..ROOM].copy_from_slice(&row_text);
                    row_len + put_integer(labels[v as usize], &mut out[row_len..])
                })
            }
            Ends::PlainText(texts) => self.put_each(edges, floats, out, |edges, out| {
                texts.prefetch(edges);
                put_pair([edges[0].u, edges[0].v], separator, out, |node, out| texts.put(node, out))
            }),
            Ends::QuotedText(texts, quoting) => self.put_each(edges, floats, out, |edges, out| {
                texts.prefetch(edges);
                let put = |node, out: &mut [u8]| quoting.put(texts.get(node), out);
                put_pair([edges[0].u, edges[0].v], separator, out, put)
            }),
            Ends::Rectangle(indices, sides) => self.put_each(edges, floats, out, |edges, out| {
                let index = |node: u32| {
                    indices.map_or_else(|| u64::from(sides.position(node)) + 1, |it| it.of(node))
                };
                put_pair([edges[0].u, edges[0].v].map(index), separator, out, put_integer)
            }),
            Ends::Matrix(indices) => self.put_each(edges, floats, out, |edges, out| {
                fetch_integer(indices.map_or(&[], |it| it.labels), edges);
                let index = |node: u32| indices.map_or(u64::from(node) + 1, |it| it.of(node));
                let (u, v) = (index(edges[0].u), index(edges[0].v));
                let ends =
                    if self.value == Value::ArcWeight { [u, v] } else { [u.max(v), u.min(v)] };
                put_pair(ends, separator, out, put_integer)
            }),
        }
    }
}

impl LineStyle<'_> {
    /// `put_ends` writes the first of the edges that it is shown.
    #[inline(always)]
    fn put_each(
        &self,
        edges: &[Line],
        floats: &mut Floats,
        out: &mut [u8],
        mut put_ends: impl FnMut(&[Line], &mut [u8]) -> usize,
    ) -> (usize, usize) {
        let Self { separator, value, room, .. } = *self;
        let mut written = 0;
        for (index, edge) in edges.iter().enumerate() {
            let Some(line) = out.get_mut(written..written + room) else { return (index, written) };
            let mut len = put_ends(&edges[index..], line);
            if value.has_count() {
                line[len] = separator;
                len += 1 + put_integer(edge.count.into(), &mut line[len + 1..]);
            }
            if value.has_weight() {
                line[len] = separator;
                len += 1 + floats.put(edge.weight, &mut line[len + 1..]);
            }
            if value.has_score() {
                line[len] = separator;
                len += 1 + floats.put(edge.score, &mut line[len + 1..]);
            }
            line[len] = b'\n';
            written += len + 1;
        }
        (edges.len(), written)
    }
}

#[inline(always)]
fn put_pair<T>(
    [u, v]: [T; 2],
    separator: u8,
    out: &mut [u8],
    put: impl Fn(T, &mut [u8]) -> usize,
) -> usize {
    let len = put(u, out);
    out[len] = separator;
    len + 1 + put(v, &mut out[len + 1..])
}
