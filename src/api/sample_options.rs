//! The options of a sample, and which of them go together.

use crate::backbone::{Backbone, Ends, Rule, Selection};
use crate::base::error::{Error, Result};
use crate::score::Score;
use crate::select::{Sampling, Scheme, Size};

/// Where `--help` lists the options of strong edges.
#[cfg(feature = "cli")]
const HEADING: &str = "Keeping strong edges";

/// What to sample. `docs/choosing.md` says what each choice promises.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct SampleOptions {
    /// How large the sample is to be.
    #[cfg_attr(feature = "cli", arg(skip = Size::Chosen))]
    pub size: Size,
    /// Given an error eps, searches for the smallest sample whose measured error is at most that.
    #[cfg_attr(feature = "cli", arg(long))]
    pub fit: bool,
    /// Spends more time for a smaller fit, or for a lower error at a number or a share of edges.
    #[cfg_attr(feature = "cli", arg(long))]
    pub refine: bool,
    /// How edges are chosen. By default it is balanced for a fit and for a number or a share of
    /// edges, and otherwise multinomial.
    #[cfg_attr(feature = "cli", arg(long))]
    pub scheme: Option<Scheme>,
    /// What edges are chosen in proportion to. By default it is blend for the balanced scheme, and
    /// otherwise cn.
    #[cfg_attr(feature = "cli", arg(long))]
    pub score: Option<Score>,
    /// Counts at most this many common neighbours for an edge.
    #[cfg_attr(feature = "cli", arg(long, value_name = "T"))]
    pub cap: Option<u32>,
    /// The same graph, options and seed give the same bytes, whatever the threads and the memory.
    #[cfg_attr(feature = "cli", arg(long, default_value_t = 0, value_name = "S"))]
    pub seed: u64,
    /// Keeps an edge that is among the K best of either end: the heaviest, or in a plain graph the
    /// highest in Jaccard. Beside a fit or a number of edges, these are pinned in a spectral sample.
    #[cfg_attr(feature = "cli", arg(long, value_name = "K", help_heading = HEADING))]
    pub top: Option<u32>,
    /// Keeps only an edge that is among the best of both its ends.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub mutual: bool,
    /// Gives each node's own best as rows of node, neighbour and weight, best first.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub directed: bool,
    /// Keeps the edges that weigh at least W, or only those among the best. They too can be pinned.
    #[cfg_attr(feature = "cli", arg(long, value_name = "W", help_heading = HEADING))]
    pub min_weight: Option<f64>,
    /// Keeps exactly the number or the share of edges that score highest in this.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", help_heading = HEADING))]
    pub backbone: Option<Backbone>,
    /// Also keeps the best edges that keep every component whole.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub connected: bool,
}

/// The options with every default settled.
#[derive(Clone, Copy)]
pub(super) enum Plan {
    /// A spectral sample, in which the edges of any selection are pinned.
    /// A projection may be sampled `from_candidates`, without its pairs.
    Spectral {
        sampling: Sampling<'static>,
        is_fitted: bool,
        pinned: Option<Selection>,
        from_candidates: bool,
    },
    /// A backbone still lacks its number of edges.
    Strong(Selection),
}

impl Plan {
    pub fn is_measured(&self) -> bool {
        matches!(self, Self::Spectral { sampling, is_fitted, .. } if *is_fitted || sampling.refine)
    }

    pub fn selection(&self) -> Option<Selection> {
        match *self {
            Self::Spectral { pinned, .. } => pinned,
            Self::Strong(selection) => Some(selection),
        }
    }
}

impl SampleOptions {
    /// The defaults for this size.
    pub fn new(size: Size) -> Self {
        Self {
            size,
            fit: false,
            refine: false,
            scheme: None,
            score: None,
            cap: None,
            seed: 0,
            top: None,
            mutual: false,
            directed: false,
            min_weight: None,
            backbone: None,
            connected: false,
        }
    }

    /// Refuses options that make no sense for any graph.
    pub fn check(&self) -> Result<()> {
        self.resolve(false).map(drop)
    }

    /// The same for a store that [has pins](crate::Store::pinning).
    pub fn check_with_pins(&self) -> Result<()> {
        self.resolve(true).map(drop)
    }

    pub(super) fn resolve(&self, has_pins: bool) -> Result<Plan> {
        self.size.check()?;
        let selection = self.selection().map_err(|problem| Error::Invalid(problem.into()))?;
        let plan = if self.backbone.is_some() || self.size == Size::Chosen && !self.fit {
            self.strong(selection, has_pins)
        } else {
            self.spectral(selection, has_pins)
        };
        plan.map_err(|problem| Error::Invalid(problem.into()))
    }

    fn keeps_a_number(&self) -> bool {
        matches!(self.size, Size::Edges(_) | Size::Share(_))
    }

    fn selection(&self) -> Result<Option<Selection>, &'static str> {
        let Self { top, mutual, directed, min_weight, backbone, .. } = *self;
        let ends = match (mutual, directed) {
            (false, false) => Ends::Either,
            _ if top.is_none() => return Err("⟨mutual=true⟩ and ⟨directed=true⟩ need ⟨top=K⟩"),
            (true, false) => Ends::Both,
            (false, true) => Ends::Directed,
            (true, true) => {
                return Err(
                    "⟨mutual=true⟩ keeps edges, and ⟨directed=true⟩ lists neighbours; drop one",
                );
            }
        };
        let rule = match (backbone, top, min_weight) {
            (_, Some(0), _) => return Err("⟨top⟩ must be at least 1"),
            (.., Some(least)) if !(least >= 0.0 && least.is_finite()) => {
                return Err("⟨min_weight⟩ must be a number of at least 0");
            }
            (Some(score), None, None) => Rule::Backbone { score, edges: 0 },
            (Some(_), ..) => {
                return Err(
                    "⟨backbone⟩ chooses by its own score; drop it, or ⟨top⟩ and ⟨min_weight⟩",
                );
            }
            (_, Some(count), _) => Rule::Top { count, ends, min_weight: min_weight.unwrap_or(0.0) },
            (.., Some(least)) => Rule::MinWeight(least),
            (None, None, None) => return Ok(None),
        };
        Ok(Some(Selection { rule, is_connected: self.connected, seed: self.seed }))
    }

    fn strong(&self, selection: Option<Selection>, has_pins: bool) -> Result<Plan, &'static str> {
        let Self { fit, refine, scheme, score, cap, .. } = *self;
        if self.backbone.is_some() && !self.keeps_a_number() {
            Err("⟨backbone⟩ needs a size, and promises no error; give ⟨keep⟩ as the size")
        } else if has_pins {
            Err(
                "⟨pin⟩ is for a spectral sample; give ⟨eps=E⟩ ⟨fit=true⟩, or ⟨keep⟩ without ⟨backbone⟩",
            )
        } else if selection.is_some()
            && (fit || refine || scheme.is_some() || score.is_some() || cap.is_some())
        {
            Err(
                "⟨fit⟩, ⟨refine⟩, ⟨scheme⟩, ⟨score⟩ and ⟨cap⟩ are for a spectral sample; drop them, \
                 or give ⟨eps=E⟩ ⟨fit=true⟩ or ⟨keep⟩ without ⟨backbone⟩",
            )
        } else {
            selection.map(Plan::Strong).ok_or(
                "say which edges to keep, with ⟨eps⟩, ⟨keep⟩, ⟨draws⟩, ⟨tau⟩, ⟨top⟩ or ⟨min_weight⟩",
            )
        }
    }

    fn spectral(&self, pinned: Option<Selection>, has_pins: bool) -> Result<Plan, &'static str> {
        let Self { size, fit, refine, cap, seed, .. } = *self;
        let is_sized_freely = fit || self.keeps_a_number();
        let usual = if is_sized_freely { Scheme::Balanced } else { Scheme::Multinomial };
        let (scheme, has_pins) = (self.scheme.unwrap_or(usual), has_pins || pinned.is_some());
        if fit && !matches!(size, Size::Eps(_)) {
            Err("⟨fit=true⟩ needs the error to fit; give ⟨eps=E⟩ as the size")
        } else if refine && !is_sized_freely {
            Err("⟨refine=true⟩ needs ⟨fit=true⟩ or ⟨keep⟩; try ⟨eps=E⟩ ⟨fit=true⟩ ⟨refine=true⟩")
        } else if refine && scheme != Scheme::Balanced {
            Err("⟨refine=true⟩ starts from the balanced scheme; drop ⟨scheme⟩")
        } else if has_pins && !is_sized_freely {
            Err(
                "⟨top⟩, ⟨min_weight⟩ and ⟨pin⟩ pin edges only with ⟨eps=E⟩ ⟨fit=true⟩ or with ⟨keep⟩",
            )
        } else if (has_pins || self.connected) && scheme != Scheme::Balanced {
            Err("only ⟨scheme=balanced⟩ holds pinned edges and keeps components whole")
        } else if self.directed {
            Err("a spectral sample has no directions; drop ⟨directed⟩, or the size")
        } else {
            let score = self.score.unwrap_or(scheme.kind().default_score);
            let sampling = Sampling { size, scheme, score, cap, seed, refine, pins: None };
            // The sample connects what the pins leave apart.
            let pinned = pinned.map(|selection| Selection { is_connected: false, ..selection });
            let is_usual = scheme == Scheme::Balanced && score == Score::Blend && cap.is_none();
            let from_candidates = is_usual && is_sized_freely && !refine;
            Ok(Plan::Spectral { sampling, is_fitted: fit, pinned, from_candidates })
        }
    }
}
