//! Seeded random graphs, and what to say of them.

use super::model::{GirgParameters, Model};
use super::store::Store;
use super::summary::Summary;
use crate::base::error::Result;
use crate::base::units::counted;
use crate::generate::{
    self, BlockModel, Geometric, Girg, GirgShape, GroupShape, Groups, Inhomogeneous,
    MembershipTable, Reach, Ring, Rmat, Torus,
};
use crate::output::{Destination, Guard};
use crate::runtime::context::Context;
use serde_json::json;

impl GirgParameters {
    fn shape(&self) -> GirgShape {
        let Self { delta, beta, gamma, dimensions, norm, .. } = *self;
        GirgShape { delta, beta, gamma, torus: Torus { dimensions, norm } }
    }
}

/// What the summary has to add about a model.
enum Remark {
    None,
    Repeats(&'static str),
    Memberships,
    /// `None` where it would take long to work out.
    AlphaBound(Option<f64>),
}

impl Model {
    fn draw(self, seed: u64, context: &Context) -> Result<(Box<dyn generate::Model>, Remark)> {
        Ok(match self {
            Self::Rmat { scale, edge_factor } => (
                Box::new(Rmat::new(scale, edge_factor, seed)?),
                Remark::Repeats("The lines include repeats and loops, and many ids are on none"),
            ),
            Self::Groups { nodes, edges, min_group: smallest, max_group: largest, density } => (
                Box::new(Groups::new(
                    nodes,
                    edges,
                    GroupShape { smallest, largest, density },
                    seed,
                )?),
                Remark::Repeats("A pair that shares several groups may be on several lines"),
            ),
            Self::Memberships { rows, nodes, groups, skew } => {
                let one_for = |each: u64| (rows / each).clamp(2, u32::MAX.into()) as u32;
                let (nodes, groups) = (nodes.unwrap_or(one_for(80)), groups.unwrap_or(one_for(50)));
                let table = MembershipTable { rows, nodes, groups, skew, seed }.checked()?;
                (Box::new(table), Remark::Memberships)
            }
            Self::Ring { nodes, reach } => (Box::new(Ring::new(nodes, reach, seed)?), Remark::None),
            Self::Girg { girg } => {
                (Box::new(Girg::new(girg.nodes, girg.shape(), seed, context)?), Remark::None)
            }
            Self::Blocks { girg, shares, rho } => {
                let model = BlockModel::new(girg.nodes, &shares, rho, girg.shape(), seed, context)?;
                (Box::new(model), Remark::None)
            }
            Self::Geometric { nodes, degree, radius, probability, dimensions, norm } => {
                let reach = radius.map_or(Reach::Degree(degree), Reach::Radius);
                let torus = Torus { dimensions, norm };
                let model = Geometric::new(nodes, torus, reach, probability, seed, context)?;
                let bound = model.alpha_bound(context)?;
                (Box::new(model), Remark::AlphaBound(bound))
            }
            Self::Inhomogeneous { nodes, degree, beta, sizes, probabilities } => {
                let model = match sizes[..] {
                    [] => Inhomogeneous::with_degree(nodes, degree, beta, seed),
                    _ => Inhomogeneous::new(&sizes, &probabilities, seed),
                }?;
                let bound = model.alpha_bound();
                (Box::new(model), Remark::AlphaBound(Some(bound)))
            }
        })
    }
}

impl Store {
    /// Writes a random graph. It reads nothing of the store, and only leaves its files alone.
    pub fn generate(&self, model: Model, seed: u64, destination: &Destination) -> Result<Summary> {
        let context = &self.context;
        Guard::new(self.path(), &[], &[]).check_edges(destination)?;
        let (model, remark) = model.draw(seed, context)?;
        let (nodes, edges) = (model.nodes(), generate::write(&*model, destination, context)?);

        let may_repeat = matches!(remark, Remark::Repeats(_) | Remark::Memberships);
        let mut json =
            json!({ "nodes": nodes, "edges": edges, "seed": seed, "may_repeat": may_repeat });
        let (edge, node) = if may_repeat { ("line", "id") } else { ("edge", "node") };
        let (edges, nodes) = (counted(edges, edge), counted(nodes, node));
        let mut text = format!("Wrote {edges} on {nodes} to {destination}.");
        match remark {
            Remark::None => {}
            Remark::Memberships => {
                text += "\nEach line is a group and a member, so build it with ⟨group_by=1⟩."
            }
            Remark::Repeats(how) => text += &format!("\n{how}; `build` keeps the distinct edges."),
            Remark::AlphaBound(bound) => {
                json["alpha_bound"] = bound.into();
                text += &bound.map_or(
                    "\nThe paper's bound on α was left out: at this size it takes long.".into(),
                    |bound| format!(
                        "\nThe paper's bound for this model is α ≤ {bound:.4}. Its theorem needs \
                         degrees between about ln n and n / ln n, with a constant that it leaves \
                         open, so its conditions were not checked."
                    ),
                );
            }
        }
        Ok(Summary::new(text, json))
    }
}
