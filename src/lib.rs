//! Shrinks huge graphs while keeping their Laplacian spectrum, out of core.
//!
//! A [`Graph`] is sorted into a compressed store on disk, and each edge's common neighbours t are
//! counted there. [`Graph::sparsify`] then keeps a weighted sample of the edges, favouring those
//! with a small t, as in Can M. Le's *Edge sampling using network local information*. Only a few
//! bytes for each node have to fit in memory.
//!
//! ```
//! use cn_ooc::{Goal, Graph, Resources};
//!
//! // Two cliques of 200 nodes, joined by one edge.
//! let clique = |first: u64| (first..first + 200).flat_map(move |u| (first..u).map(move |v| (u, v)));
//! let edges = clique(0).chain(clique(200)).chain([(0, 200)]);
//!
//! let mut resources = Resources::default();
//! resources.memory = 64 << 20;
//! let graph = Graph::from_edges(edges, &resources)?;
//! let sparsifier = graph.sparsify(Goal::MeasuredError(0.5), 0)?;
//!
//! let kept: Vec<(u64, u64, f64)> = sparsifier.edges().collect::<Result<_, _>>()?;
//! assert!(sparsifier.measured_error().is_some_and(|error| error <= 0.5));
//! assert!((kept.len() as u64) < graph.edges() / 4);
//! assert!(kept.iter().any(|&(u, v, _)| (u.min(v), u.max(v)) == (0, 200)));
//! # Ok::<(), cn_ooc::Error>(())
//! ```
//!
//! A [`Store`] does all that the `cn-ooc` command does, with a method for each subcommand.
//!
//! ```
//! use cn_ooc::{Destination, Input, Resources, SampleOptions, Size, Store, VerifyOptions};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (graph, sample) = (folder.path().join("graph.txt"), folder.path().join("sample.csv"));
//! # let lines = (0..99).flat_map(|u| (0..u).map(move |v| format!("n{u} n{v}\n")));
//! # std::fs::write(&graph, lines.collect::<String>()).unwrap();
//! let mut store = Store::temporary(&Resources::default())?;
//! store.build(Input::files([graph]), &Default::default())?;
//! store.count(&Default::default())?;
//! store.sample_to(&SampleOptions::new(Size::Share(0.5)), &Destination::new(&sample))?;
//!
//! let mut options = VerifyOptions::default();
//! options.eps = Some(0.5);
//! let measured = store.verify(Input::files([sample]), &options)?;
//! assert_eq!(measured.passed(), Some(true), "{measured}");
//! # Ok::<(), cn_ooc::Error>(())
//! ```

mod api;
mod backbone;
mod base;
mod build;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod conventions;
mod count;
mod curvature;
mod fit;
mod generate;
mod graph;
mod input;
mod linalg;
mod output;
mod projection;
mod refine;
mod report;
mod runtime;
mod score;
mod select;
mod sort;
mod stats;
mod store;
mod verify;

pub use api::*;

/// What tests, benchmarks and fuzz targets reach. Not API: it changes freely.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($name:ident = $($path:ident)::+ { $($item:ident),+ })+) => {
            $(pub mod $name { pub use crate::$($path)::+::{$($item),+}; })+
        };
    }
    expose! {
        build = build { BuildSettings, build }
        context = runtime::context { Context }
        count = count { CountSettings, Kernel, count, count_shard, kernel, merge }
        durable = runtime::durable { Audience }
        eigen = linalg::eigen { Measurement }
        fit = fit { fit, measure_sampling }
        input = input { Batch, Column, Content, Format, Inputs, LabelKind, ReadOptions, Report, Sink, Weights }
        output = output { Destination, EdgeWriter, Names, Value }
        formula_guard = conventions::formula_guard { without_formula_guard }
        packed = base::packed { pack, unpack }
        random = base::random { Random }
        graph = graph { Columns }
        select = select { MultinomialSplitter, Sampling, Size }
        sort = sort { Record, pair }
        store = store { Labels, Shard, StoreLock, StoredGraph }
        verify = verify { Verifier, Preconditioner, load }
    }
}
