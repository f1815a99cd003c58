//! The Rayleigh–Ritz step of [`super::search`]: the extreme quotient on the plane of a vector x and
//! a direction p.
//!
//! A step rotates that plane. x turns to its extreme, and p to the **tangent**, which is orthogonal
//! to the new x in G. If p were left as it is, it would gather ever more of x, and the next
//! directions would lose their momentum.

/// The quadratic forms of G and of H on the plane. The energy of x in G is 1.
pub(super) struct RayleighRitz {
    pub xp: [f64; 2],
    pub pp: [f64; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The new x and the tangent, as factors on the old x and on p. Both have energy 1.
    pub vector: [f64; 2],
    pub tangent: [f64; 2],
    pub quotient: f64,
    /// The cosine and the sine of the rotation.
    angle: [f64; 2],
    /// The quotient less that of the tangent.
    gap: f64,
}

impl Step {
    /// Leaves x, which has this `quotient`, as it is.
    pub fn none(quotient: f64) -> Self {
        Self { vector: [1.0, 0.0], tangent: [0.0; 2], quotient, angle: [1.0, 0.0], gap: 0.0 }
    }

    /// The multiple of the tangent t that makes z + `momentum` t conjugate to t in
    /// A = L_H − quotient · L_G. `new` is zᵀA x for the new x, and `old` the same for the old.
    pub fn momentum(&self, new: f64, old: f64) -> f64 {
        let [cosine, sine] = self.angle;
        // The old x is cosine · x − sine · t, which gives zᵀA t, and tᵀA t is minus the gap.
        let momentum = (cosine * new - old) / (sine * self.gap);
        if momentum.is_finite() { momentum } else { 0.0 }
    }
}

impl RayleighRitz {
    /// The step to the highest quotient, or with a `sign` of −1 to the lowest. It takes the quotient
    /// of x, or none before the first step, when x is zero. `None` if p adds nothing to x.
    pub fn best_step(&self, quotient: Option<f64>, sign: f64) -> Option<Step> {
        let Self { xp: [along, sparsifier_xp], pp: [graph_pp, sparsifier_pp] } = *self;
        // q = (p − along · x) / length is orthogonal to x in G, with energy 1.
        let energy = graph_pp - along * along;
        if !(energy > 1e-10 * graph_pp && (energy + sparsifier_pp).is_finite()) {
            return None;
        }
        let length = energy.sqrt();
        let Some(of_x) = quotient else {
            return Some(Step {
                vector: [0.0, 1.0 / length],
                ..Step::none(sparsifier_pp / energy)
            });
        };
        let of_q = (sparsifier_pp - along * (2.0 * sparsifier_xp - along * of_x)) / energy;
        let coupling = sign * (sparsifier_xp - along * of_x) / length;
        let half_gap = sign * (of_x - of_q) / 2.0;
        let radius = (half_gap * half_gap + coupling * coupling).sqrt();
        // Of two ways to write the eigenvector, take the one without cancellation.
        let (on_x, on_q) = if half_gap >= 0.0 {
            (radius + half_gap, coupling)
        } else {
            (coupling.abs(), (radius - half_gap).copysign(coupling))
        };
        let norm = (on_x * on_x + on_q * on_q).sqrt();
        let (cosine, sine) = (on_x / norm, on_q / norm);
        let on_x_and_p = |on_x: f64, on_q: f64| [on_x - on_q / length * along, on_q / length];
        (sine / length).is_finite().then(|| Step {
            vector: on_x_and_p(cosine, sine),
            tangent: on_x_and_p(-sine, cosine),
            quotient: of_x + sign * (radius - half_gap),
            angle: [cosine, sine],
            gap: sign * 2.0 * radius,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use nalgebra::{Matrix4, Vector4};

    #[test]
    fn a_step_finds_the_extreme_of_its_plane_and_a_conjugate_direction() {
        for seed in 0..200 {
            let (mut random, sign) =
                (Random::new(seed, "plane", 0), [-1.0, 1.0][seed as usize % 2]);
            let mut entry = |_, _| random.unit() - 0.5;
            let [graph, sparsifier] = [(); 2].map(|()| {
                let root = Matrix4::from_fn(&mut entry);
                root * root.transpose() + Matrix4::identity() / 10.0
            });
            let [x, p, z] = [(); 3].map(|()| Vector4::from_fn(&mut entry));
            let forms =
                |one: Vector4<f64>, other| [graph, sparsifier].map(|of| one.dot(&(of * other)));
            let quotient_of = |vector| forms(vector, vector)[1] / forms(vector, vector)[0];
            let x = x / forms(x, x)[0].sqrt();
            let plane = RayleighRitz { xp: forms(x, p), pp: forms(p, p) };
            let step = plane.best_step(Some(quotient_of(x)), sign).unwrap();

            let [best, tangent] =
                [step.vector, step.tangent].map(|[on_x, on_p]| x * on_x + p * on_p);
            let around = (0..100).map(|at| f64::from(at) / 100.0 * std::f64::consts::PI);
            let mut quotients = around.map(|angle| quotient_of(x * angle.cos() + p * angle.sin()));
            assert!(quotients.all(|other| sign * (step.quotient - other) > -1e-9), "seed {seed}");
            let shifted = sparsifier - graph * step.quotient;
            let momentum = step.momentum(z.dot(&(shifted * best)), z.dot(&(shifted * x)));
            let misses = [
                quotient_of(best) - step.quotient,
                forms(best, best)[0] - 1.0,
                forms(tangent, tangent)[0] - 1.0,
                forms(best, tangent)[0],
                (z + tangent * momentum).dot(&(shifted * tangent)),
            ];
            assert!(misses.iter().all(|miss| miss.abs() < 1e-9), "seed {seed}: {misses:?}");
        }
    }
}
