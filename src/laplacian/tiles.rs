//! A graph's edges, listed strip by strip.

use super::arrange::{self, Plan};
use super::kernels::{self, Hub, Kind, Sums, flow_entries};
use super::lanes::{Lanes, Real};
use super::pages::Pages;
use super::strips::Strips;
use crate::budget::Buffer;
use crate::context::Context;
use crate::edge_spill::Edge;
use crate::error::Result;
use crate::parallel::per_thread;
use crate::store::{Columns, Store};

/// A Laplacian, ready to multiply by.
pub struct Tiles {
    pages: Pages,
    /// For each hub, the weight of the edges that end at it. None for a plain graph.
    hub_weights: Option<Buffer<f64>>,
}

impl Tiles {
    /// The least memory that making any takes, besides what reads the edges.
    pub fn least_bytes(context: &Context, strips: usize) -> u64 {
        arrange::least_bytes(context, strips)
    }

    /// The stored graph, which is plain. Keeps up to `allowance` bytes in RAM.
    pub fn of_plain(
        context: &Context,
        strips: &Strips,
        store: &Store,
        allowance: u64,
    ) -> Result<Self> {
        let (graph, units) = (store.graph(), store.spans().len());
        let readers = per_thread(context, || store.reader(context, Columns::Ends))?;
        let plan = Plan {
            units,
            bytes: 8 * (graph.edges + graph.nodes),
            allowance,
            scattered: Kind::Columns,
        };
        let pages = plan.run(context, strips, readers, |reader, index, sorter| {
            let block = reader.read(index)?;
            context.progress.advance(block.targets.len() as u64);
            if index == 0 {
                sorter.add_degrees(store)?;
            }
            sorter.add_plain(block)
        })?;
        Ok(Self { pages, hub_weights: None })
    }

    /// Any `edges`, which `read` gives in `units` lists, with one of `readers` for each thread.
    pub fn of_weighted<S: Send>(
        context: &Context,
        strips: &Strips,
        (edges, units): (u64, usize),
        readers: Vec<S>,
        allowance: u64,
        read: impl Fn(&mut S, usize) -> Result<&[Edge]> + Sync,
    ) -> Result<Self> {
        let mut hub_weights = context.budget.buffer::<f64>(strips.hubs(), "the hubs")?;
        let plan = Plan { units, bytes: 24 * edges, allowance, scattered: Kind::Flows };
        let pages = plan.run(context, strips, readers, |reader, unit, sorter| {
            let edges = read(reader, unit)?;
            context.progress.advance(edges.len() as u64);
            sorter.add_weighted(edges)
        })?;
        let (sums, mut spare) = (&mut *hub_weights, Vec::new());
        for strip in 0..strips.ranges().len() {
            pages.scan(strip, Kind::HubFlows, &mut spare, |page| {
                flow_entries(page).for_each(|(hub, _, weight)| sums[hub] += weight)
            })?;
        }
        Ok(Self { pages, hub_weights: Some(hub_weights) })
    }

    /// Whether products are a degree times an entry less a sum, which rounds worse than differences.
    pub fn is_plain(&self) -> bool {
        self.hub_weights.is_none()
    }

    /// Sets `degrees` to the weighted degrees of a strip, which starts at the place `first`.
    pub fn degrees(
        &self,
        (strip, first): (usize, usize),
        degrees: &mut [f64],
        spare: &mut Vec<u32>,
    ) -> Result<()> {
        match self
            .hub_weights
            .as_ref()
            .and_then(|weights| weights.get(first..first + degrees.len()))
        {
            Some(weights) => degrees.copy_from_slice(weights),
            None => degrees.fill(0.0),
        }
        self.pages.scan(strip, Kind::Degrees, spare, |page| {
            let degrees = degrees[page[0] as usize..].iter_mut().zip(&page[1..]);
            degrees.for_each(|(slot, &degree)| *slot = degree.into());
        })?;
        [Kind::HubFlows, Kind::Flows].into_iter().try_for_each(|kind| {
            self.pages.scan(strip, kind, spare, |page| {
                flow_entries(page).for_each(|(_, position, weight)| degrees[position] += weight)
            })
        })
    }

    /// Adds a strip's edges to hubs into the sums at both their ends. `own` is that strip of the vector.
    pub(super) fn add_hub_edges<R: Real, const N: usize>(
        &self,
        strip: usize,
        (own, sums): (&[Lanes<R, N>], &mut Sums<R, N>),
        hubs: &mut [Hub<R, N>],
        spare: &mut Vec<u32>,
    ) -> Result<()> {
        self.pages.scan(strip, Kind::HubRows, spare, |page| {
            kernels::add_hub_rows(page, (own, sums), hubs)
        })?;
        self.pages.scan(strip, Kind::HubFlows, spare, |page| {
            kernels::add_hub_flows(page, (own, sums), hubs)
        })
    }

    /// Turns `sums`, which hold the part of the edges to hubs, into that strip of L `vector`.
    pub(super) fn finish<R: Real, const N: usize>(
        &self,
        strip: usize,
        (own, sums): (&[Lanes<R, N>], &mut Sums<R, N>),
        vector: &[Lanes<R, N>],
        spare: &mut Vec<u32>,
    ) -> Result<()> {
        if !self.is_plain() {
            return self.pages.scan(strip, Kind::Flows, spare, |page| {
                kernels::add_flows(page, vector, (own, sums))
            });
        }
        self.pages.scan(strip, Kind::Rows, spare, |page| kernels::add_rows(page, vector, sums))?;
        self.pages
            .scan(strip, Kind::Columns, spare, |page| kernels::add_columns(page, vector, sums))?;
        self.pages.scan(strip, Kind::Degrees, spare, |page| {
            let nodes = sums.iter_mut().zip(own).skip(page[0] as usize);
            for ((sum, &own), &degree) in nodes.zip(&page[1..]) {
                *sum = Lanes::splat(R::of(degree.into())) * own - *sum;
            }
        })
    }
}
