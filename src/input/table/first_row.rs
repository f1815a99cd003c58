//! A first row that is read as an edge, and may be a header or a line of sizes instead.

use super::header;
use super::sample::SampleRow;
use crate::base::error::Result;
use crate::input::fault::{fault_at, shown};
use crate::input::number::integer;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The doubt about such a row, which only the whole file can settle.
pub struct FirstRow {
    line: u64,
    text: String,
    suspicion: Suspicion,
}

enum Suspicion {
    /// It names the columns, unless one of its labels comes again.
    Header { labels: [String; 2], sightings: AtomicUsize },
    /// It gives the sizes, if this many rows follow it.
    Sizes(u64),
}

impl FirstRow {
    /// Looks at the first of `rows`, and refuses it at once if it is surely no edge.
    pub fn of(
        rows: &[SampleRow],
        ends: [usize; 2],
        separator: u8,
        lines_before: u64,
    ) -> Result<Option<Self>> {
        let Some((first, below @ [_, _, ..])) = rows.split_first() else { return Ok(None) };
        let (line, text) =
            (lines_before + first.lines_before + 1, shown(first.content().join(" ")));
        let sizes: Option<Vec<_>> =
            first.fields.iter().map(|field| integer(field.as_bytes())).collect();
        let header = || {
            let labels = ends.map(|end| first.get(end).to_owned());
            // Lists between blanks seldom have a header.
            let is_possible = separator != b' ' && !header::recurs(first, below);
            is_possible.then(|| Suspicion::Header { labels, sightings: 0.into() })
        };
        let suspicion = match sizes.as_deref() {
            // pandas calls unnamed columns so.
            Some([0, 1] | [0, 1, 2, ..]) => header(),
            Some(&[rows, columns, entries])
                if rows == columns
                    && entries >= below.len() as u64
                    && below.iter().all(|row| row.width() == 2) =>
            {
                let cause = format!(
                    "{text} looks like the size line of Matrix Market; give ⟨format=mtx⟩, or \
                     ⟨header=false⟩ if it is an edge"
                );
                return Err(fault_at(line, cause));
            }
            Some(&[nodes, edges] | &[nodes, _, edges]) if edges > 2 => {
                let is_within = |row: &SampleRow| {
                    (0..2).all(|end| integer(row.get(end).as_bytes()) <= Some(nodes))
                };
                below.iter().all(is_within).then_some(Suspicion::Sizes(edges))
            }
            _ => {
                let is_name = |field: &String| field.len() > 2 && header::may_name_column(field);
                header().filter(|_| first.fields.iter().all(is_name))
            }
        };
        Ok(suspicion.map(|suspicion| Self { line, text, suspicion }))
    }

    /// Looks for the row's labels in some whole rows, until one has come again.
    pub fn look_in(&self, rows: &[u8]) {
        let Suspicion::Header { labels, sightings } = &self.suspicion else { return };
        for label in labels.iter().take_while(|_| sightings.load(Relaxed) <= labels.len()) {
            let is_bound =
                |at: usize| rows.get(at).is_none_or(|byte| !byte.is_ascii_alphanumeric());
            let is_whole = |&at: &usize| is_bound(at.wrapping_sub(1)) && is_bound(at + label.len());
            let found = memchr::memmem::find_iter(rows, label).filter(is_whole).take(3).count();
            sightings.fetch_add(found, Relaxed);
        }
    }

    /// Refuses the row if the doubt stands, now that the file has shown this many `rows`.
    pub fn judge(&self, rows: u64) -> Result<()> {
        let advice = match &self.suspicion {
            Suspicion::Header { labels, sightings } if sightings.load(Relaxed) <= labels.len() => {
                "may name the columns, since no other row has its labels; give ⟨header=true⟩ if so"
            }
            &Suspicion::Sizes(edges) if edges.checked_add(1) == Some(rows) => {
                "may count the nodes and the edges; give ⟨skip_lines⟩ to drop it if so"
            }
            _ => return Ok(()),
        };
        Err(fault_at(
            self.line,
            format!("{} {advice}, or ⟨header=false⟩ if it is an edge", self.text),
        ))
    }
}
