//! The factor β ≈ κD by which stars are scaled against loops, on a body of size D.

use super::problem::Problem;
use crate::BoundingBox;
use crate::system::discretization::Kind;

/// The sizes of the two potentials of a current that varies on the scale of its body.
#[derive(Clone, Copy, Default)]
struct Potentials {
    vector: f64,
    scalar: f64,
}

/// β for each unknown: on each body, the factor that makes the scalar potential of j, or of m, as large as the vector
/// potential. On a good conductor that of m is near one.
pub(crate) fn star_scales(problem: &Problem) -> Vec<f64> {
    let discretization = problem.discretization;
    let bodies = &discretization.loop_star().bodies;
    // One degree of freedom stands for each function.
    let functions = || {
        discretization.regions.iter().zip(&problem.media).flat_map(|(region, medium)| {
            let firsts = (0..region.space.dimension()).filter_map(|function| region.space.dofs_of(function).next());
            firsts.map(move |dof| (dof, bodies[region.unknowns[dof.function].electric], medium))
        })
    };
    let mut bounds = vec![BoundingBox::EMPTY; bodies.iter().max().map_or(0, |last| last + 1)];
    for (dof, body, _) in functions() {
        bounds[body] = bounds[body].union(BoundingBox::around(discretization.elements[dof.element].corners));
    }
    let mut potentials = vec![[Potentials::default(); 2]; bounds.len()];
    for (dof, body, medium) in functions() {
        let length = 0.5 * bounds[body].diameter();
        let phase = medium.kappa.norm() * length;
        let [vector, scalar] = [phase, 1.0 / phase].map(|potential| potential / (1.0 + phase));
        let eta = medium.eta.norm();
        let wall = problem.impedance_size(dof.element, dof.side);

        let j = &mut potentials[body][Kind::Electric];
        j.vector = j.vector + eta * vector + wall.mass;
        j.scalar = j.scalar + eta * scalar + wall.divergence / (length * length);
        let m = &mut potentials[body][Kind::Magnetic];
        m.vector += vector / eta;
        m.scalar += scalar / eta;
    }
    let beta = |Potentials { vector, scalar }| (vector / scalar).sqrt().min(1.0);
    bodies.iter().zip(discretization.kinds.iter()).map(|(&body, &kind)| beta(potentials[body][kind])).collect()
}
