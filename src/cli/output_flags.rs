//! The flags of every command that writes edges.

use crate::{Destination, OutputFormat};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct OutputFlags {
    /// Where to write, or - for stdout: .tsv, .csv, .mtx, .graphml (each also with .gz or .zst); .parquet, .npy or .npz
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format to write, whatever the name says: tsv, csv, mtx, graphml, parquet, npy or npz
    #[arg(long, value_name = "FORMAT")]
    output_format: Option<OutputFormat>,
    /// In CSV, do not put ' before labels that a spreadsheet would run as formulas
    #[arg(long)]
    no_formula_guard: bool,
}

impl OutputFlags {
    /// `default` is the path when there is no `-o`.
    pub fn destination(&self, default: &str) -> Destination {
        Destination {
            format: self.output_format,
            is_default_name: self.output.is_none(),
            guard_formulas: !self.no_formula_guard,
            ..Destination::new(self.output.as_deref().unwrap_or(Path::new(default)))
        }
    }
}
