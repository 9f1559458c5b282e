//! The currents that sources impress on the tetrahedra.

use super::dipole::ScatteredFieldRegion;
use super::incident::{Incident, is_near};
use super::plan::Plan;
use crate::Vec3;
use crate::dg::{Density, lifted};
use crate::mesh::Face;
use crate::quadrature::Rule;
use crate::study::transient::result::Sample;
use rayon::prelude::*;

/// The density that the pulse multiplies: the one given, and that of the dipoles which have no scattered-field region.
pub(super) fn impressed(plan: &Plan) -> Density {
    let mesh = plan.interior.mesh();
    let given = plan.interior.current.iter().flatten().copied().enumerate();
    let mut parts: Vec<_> = given.filter(|(_, values)| *values != [Vec3::ZERO; 4]).collect();
    for dipole in &plan.smeared {
        // A current within one tetrahedron would mostly drive the jumps of the field. So each vertex gets its share
        // as a continuous hat.
        for (vertex, share) in mesh.tetrahedra()[dipole.home].into_iter().zip(dipole.shares) {
            let star = plan.star(dipole.home, vertex);
            let density = dipole.moment * (4.0 * share / star.iter().map(|&(t, _)| mesh.volume(t)).sum::<f64>());
            parts.extend(
                star.into_iter().map(|(t, corner)| (t, [0, 1, 2, 3].map(|i| density * f64::from(i == corner)))),
            );
        }
    }
    Density { parts }
}

/// The electric current n × H on the Huygens surfaces. Walls short it.
pub(super) fn electric_sheets(plan: &Plan, incident: &Incident, time: f64) -> Density {
    sheets(plan, incident, time, 0.0, |field| field.h)
}

/// The magnetic current E × n. Walls double it.
pub(super) fn magnetic_sheets(plan: &Plan, incident: &Incident, time: f64) -> Density {
    sheets(plan, incident, time, 1.0, |field| -field.e)
}

/// n × a field of each region's dipole. The centred flux gives half to either side of a face; the half beyond the
/// boundary is in [`Incident::rhs`].
fn sheets(plan: &Plan, incident: &Incident, time: f64, on_walls: f64, pick: fn(Sample) -> Vec3) -> Density {
    let mesh = plan.interior.mesh();
    let on_face = |region: &ScatteredFieldRegion, face: Face| {
        let vertices = mesh.face(face);
        let is_wall = plan.interior.is_wall(face);
        let corners = vertices.map(|vertex| mesh.vertices()[vertex]);
        let rule = Rule::of_degree(1, if is_near(region.position, corners) { 19 } else { 7 });
        let moments = sheet_moments(corners, rule, |point| pick(incident.of_region(region, point, time)));
        let moments = moments.map(|moment| moment * if is_wall { on_walls } else { 0.5 });
        let at = move |vertex: usize| vertices.iter().position(|&v| v == vertex).map_or(Vec3::ZERO, |i| moments[i]);
        let sides = [face.tetrahedron].into_iter().chain(mesh.neighbour(face).filter(|_| !is_wall));
        sides.map(move |t| (t, lifted(mesh.tetrahedra()[t].map(at), mesh.volume(t))))
    };
    let mut parts = Vec::new();
    for region in &plan.scattered_regions {
        let faces = region
            .huygens_surface
            .par_iter()
            .with_min_len(128)
            .filter(|&&face| on_walls != 0.0 || !plan.interior.is_wall(face));
        parts.par_extend(faces.flat_map_iter(|&face| on_face(region, face)));
    }
    Density { parts }
}

/// ∫λᵢ n × F on a triangle, where F is linear and has the field's two moments along each edge, as in Nédélec's
/// elements. That keeps a gradient a gradient. Otherwise the field of a lasting charge would drive H without end.
fn sheet_moments(corners: [Vec3; 3], rule: &Rule, field: impl Fn(Vec3) -> Vec3) -> [Vec3; 3] {
    // The area times n × ∇λᵢ, and times n × F at each corner.
    let turned = [0, 1, 2].map(|i| (corners[(i + 1) % 3] - corners[(i + 2) % 3]) * 0.5);
    let mut values = [Vec3::ZERO; 3];
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let edge = corners[to] - corners[from];
        for node in &rule.nodes {
            let along = field(corners[from] + edge * node.u).dot(edge) * node.weight;
            values[from] += turned[to] * (along * (4.0 - 6.0 * node.u));
            values[to] += turned[from] * (along * (2.0 - 6.0 * node.u));
        }
    }
    values.map(|value| (value + values[0] + values[1] + values[2]) / 12.0)
}
