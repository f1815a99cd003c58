//! Counts what is odd in the input, and judges it once all is read, so that the verdict depends
//! neither on the order of the lines nor on the chunks.

use super::fault::{fault_at, shown};
use crate::base::error::Result;
use crate::base::units::{counted, grouped};

/// Something worth counting.
#[derive(Clone, Copy)]
pub enum Warning {
    /// A label that is not a number.
    Word,
    /// A label such as `nil`, which among numbers marks a missing value.
    Missing,
    /// A row that was dropped for want of an end.
    MissingEnd,
    /// A label such as `1.0`, read as an integer.
    Float,
    /// A label with a no-break or zero-width space inside.
    UnseenSpace,
    /// A label that starts with a comment mark.
    MarkedLabel,
    /// A comment that has the shape of an edge.
    EdgeInComment,
    RepeatedHeader,
    /// A row with more fields than the others.
    LongRow,
    /// A weight such as `0,5`.
    DecimalComma,
    /// A weight such as `1,234`.
    DoubtfulComma,
    DecimalPoint,
    MissingWeight,
    ZeroWeight,
}

/// How often a warning was seen, and where first.
#[derive(Clone, Default)]
struct Sightings {
    count: u64,
    file: String,
    line: u64,
    example: String,
}

impl Sightings {
    fn first(&self) -> String {
        format!("first {} in {}, line {}", self.example, self.file, self.line)
    }

    fn refuse(&self, cause: &str) -> Result<()> {
        Err(fault_at(self.line, format!("{} {cause}", self.example)).in_file(&self.file))
    }
}

/// The counts of a chunk, a file or all files.
#[derive(Default)]
pub struct Tally {
    /// Edges or hyperedges, kept or not.
    pub records: u64,
    /// Labels that are numbers.
    pub numbers: u64,
    warnings: [Sightings; Warning::ZeroWeight as usize + 1],
}

impl Tally {
    #[inline]
    pub fn note(&mut self, warning: Warning, line: u64, example: &[u8]) {
        let seen = &mut self.warnings[warning as usize];
        if seen.count == 0 {
            (seen.line, seen.example) = (line, shown(example));
        }
        seen.count += 1;
    }

    /// Counts more of what has been noted before.
    pub fn add(&mut self, warning: Warning, count: u64) {
        self.warnings[warning as usize].count += count;
    }

    pub fn count(&self, warning: Warning) -> u64 {
        self.warnings[warning as usize].count
    }

    fn seen(&self, warning: Warning) -> Option<&Sightings> {
        Some(&self.warnings[warning as usize]).filter(|seen| seen.count > 0)
    }

    /// Adds what came later, and counted its lines from `lines_before`.
    pub fn append(&mut self, later: Self, lines_before: u64) {
        self.records += later.records;
        self.numbers += later.numbers;
        for (seen, later) in self.warnings.iter_mut().zip(later.warnings) {
            match seen.count {
                0 => *seen = Sightings { line: later.line + lines_before, ..later },
                _ => seen.count += later.count,
            }
        }
    }

    /// Refuses a file whose weights can be read in two ways.
    pub fn close_file(&mut self, name: &str) -> Result<()> {
        use Warning::*;
        for seen in self.warnings.iter_mut().filter(|seen| seen.count > 0) {
            seen.file = name.into();
        }
        match (self.seen(DecimalComma), self.seen(DoubtfulComma), self.seen(DecimalPoint)) {
            (Some(comma), _, Some(point)) | (_, Some(comma), Some(point)) => comma.refuse(&format!(
                "has a comma, but {} on line {} has a point; write weights with one decimal mark \
                 and no thousands separator",
                point.example, point.line
            )),
            (None, Some(comma), None) => comma.refuse(
                "may have a decimal comma or a thousands separator; give ⟨decimal_comma=true⟩, or \
                 write weights without separators",
            ),
            _ => Ok(()),
        }
    }

    /// Refuses comments that may be edges. Between blanks, two words are a likely comment, so
    /// there it takes a label with the same mark to raise the doubt.
    pub fn judge_comments(&self, blank_separated: bool) -> Result<()> {
        match self.seen(Warning::EdgeInComment) {
            Some(seen) if !blank_separated || self.count(Warning::MarkedLabel) > 0 => seen.refuse(
                "may be a comment or an edge; give ⟨comments=none⟩ if labels start that way, or \
                 ⟨comments='#%'⟩ if comments do",
            ),
            _ => Ok(()),
        }
    }

    /// Refuses text that has strayed among integer labels.
    pub fn judge_labels(&self) -> Result<()> {
        const ADVICE: &str = "mend the line, or give ⟨labels=text⟩ if it is a node's name";
        let words = self.count(Warning::Word);
        match (self.seen(Warning::Word), self.seen(Warning::Missing), self.seen(Warning::Float)) {
            (None, Some(missing), _) if self.numbers > 0 => {
                missing.refuse(&format!("marks a missing value among integer labels; {ADVICE}"))
            }
            (Some(word), ..) if words * 10 < self.numbers => {
                word.refuse(&format!("is not an integer, unlike most labels; {ADVICE}"))
            }
            (Some(word), _, Some(float)) => float.refuse(&format!(
                "may be an integer or a name like {} on line {}; give ⟨labels=text⟩ to take every \
                 label as it is spelled",
                word.example, word.line
            )),
            _ => Ok(()),
        }
    }

    /// What the user should hear.
    pub fn notices(&self) -> Vec<String> {
        use Warning::*;
        let mut notices = Vec::new();
        let mut tell = |warning, noun: &str, what: &str| {
            if let Some(seen) = self.seen(warning) {
                notices.push(format!("{} {what} ({})", counted(seen.count, noun), seen.first()));
            }
        };
        if self.numbers > 0 {
            tell(
                Word,
                "text label",
                &format!("found beside {} numeric ones", grouped(self.numbers)),
            );
        }
        tell(Float, "float label", "read as integers; ⟨labels=text⟩ keeps them as spelled");
        tell(EdgeInComment, "comment", "shaped like an edge skipped; ⟨comments=none⟩ reads them");
        tell(UnseenSpace, "label", "kept with a no-break or zero-width space inside");
        tell(RepeatedHeader, "repeated header", "skipped");
        tell(LongRow, "row", "with extra fields, which are ignored");
        tell(DecimalComma, "weight", "read with a decimal comma");
        if let Some(seen) = self.seen(MissingEnd) {
            notices.push(format!("{} with a missing end dropped", counted(seen.count, "row")));
        }
        // If no edge has a weight, the graph is plain.
        if let Some(seen) = self.seen(MissingWeight).filter(|seen| seen.count < self.records) {
            notices
                .push(format!("{} without a weight given weight 1", counted(seen.count, "edge")));
        }
        if let Some(seen) = self.seen(ZeroWeight) {
            notices.push(format!("{} of weight zero dropped", counted(seen.count, "edge")));
        }
        notices
    }
}
