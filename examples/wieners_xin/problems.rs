//! The meshes of Wieners and Xin, and their boundary value problem.

use hmaxwell::mesh::Surface;
use hmaxwell::model::{Exterior, Material, Model, ModelBuilder, Region, Selection, Wall};
use hmaxwell::system::{Discretization, Excitation, Settings, System};
use hmaxwell::{Complex64, Vec3};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The boundary of some cubic blocks, given by their lowest corners. Each square is four triangles round its centre,
/// and each of those is split in four `level` times.
pub fn blocks(corners: &[Vec3], side: f64, level: usize) -> Result<Surface> {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    let step = |axis: usize| Vec3(std::array::from_fn(|i| if i == axis % 3 { side } else { 0.0 }));
    for (&corner, axis, end) in corners.iter().flat_map(|corner| (0..6).map(move |face| (corner, face / 2, face % 2))) {
        let neighbour = corner + step(axis) * (2.0 * end as f64 - 1.0);
        if corners.iter().all(|&other| (other - neighbour).norm() > 0.5 * side) {
            let (origin, first) = (corner + step(axis) * end as f64, vertices.len());
            let places = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.5]];
            vertices.extend(places.map(|[u, v]| origin + step(axis + 1) * u + step(axis + 2) * v));
            triangles.extend((0..4).map(|i| [first + i, first + (i + 1) % 4, first + 4]));
        }
    }
    Ok((0..level).try_fold(Surface::new(vertices, triangles)?, |surface, _| surface.refined())?)
}

/// The unit cube, closed, with 36·4^`level` edges.
pub fn cube(level: usize) -> Result<ModelBuilder> {
    let surface = blocks(&[Vec3::ZERO], 1.0, level)?.with_part("wall", |_| true);
    Ok(Model::builder(surface).exterior(Exterior::Closed))
}

/// The unit cube as 27 blocks, with an interface round the middle one, and vacuum on both sides.
pub fn nested(level: usize) -> Result<ModelBuilder> {
    let corners: Vec<_> = (0..27).map(|n| Vec3([1, 3, 9].map(|place| f64::from(n / place % 3) / 3.0))).collect();
    let wall = blocks(&corners, 1.0 / 3.0, level)?.with_part("wall", |_| true);
    let builder = Model::builder(Surface::union([&wall, &blocks(&corners[13..14], 1.0 / 3.0, level)?])?);
    let filled =
        [0.1, 0.5].into_iter().fold(builder, |body, x| body.region(Region::At(Vec3([x; 3])), Material::VACUUM));
    Ok(filled.exterior(Exterior::Closed))
}

/// E and H of the paper's equation (11), a field in vacuum at k = 1.
fn exact(Vec3([x, y, z]): Vec3) -> [Vec3<Complex64>; 2] {
    let e = Vec3::new(y * z.cos() + z * y.cos(), x * z.cos() + z * x.cos(), x * y.cos() + y * x.cos());
    let curl = Vec3::new(x * (z.sin() - y.sin()), y * (x.sin() - z.sin()), z * (y.sin() - x.sin()));
    [e.times(Complex64::ONE), curl.times(Complex64::I)]
}

/// Prescribes that field on the unit cube. Gives the L² errors of n × H and E × n there, and on the inner cube.
pub fn trace_errors(body: ModelBuilder, wall: Wall) -> Result<[[f64; 2]; 2]> {
    let model = body.wall(Selection::Parts(vec!["wall".into()]), wall).build()?;
    let (surface, discretization) = (model.surface(), Discretization::new(&model)?);
    let mut system = System::assemble(&discretization, Complex64::I, &Settings::default())?;
    let solution = system.solve(&[Excitation::prescribed(&exact)])?;
    let mut squares = [[0.0; 2]; 2];
    // The rule of the edges' midpoints is exact for the square of an error that is linear.
    for weights in [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]] {
        for (triangle, [j, m]) in solution.currents_at(weights).into_iter().enumerate() {
            let ([a, b, c], offset) = (surface.corners(triangle), surface.centroid(triangle) - Vec3([0.5; 3]));
            let [e, h] = exact(a * weights[0] + b * weights[1] + c * weights[2]);
            // The normal points into the space between the cubes.
            let is_inner = offset.0.iter().all(|x| x.abs() < 0.499);
            let outward = surface.normal(triangle) * surface.normal(triangle).dot(offset).signum();
            let normal = if is_inner { outward } else { -outward };
            for (sum, error) in
                squares[usize::from(is_inner)].iter_mut().zip([j + h.cross(normal), m - e.cross(normal)])
            {
                *sum += error.norm().powi(2) * surface.area(triangle) / 3.0;
            }
        }
    }
    Ok(squares.map(|pair| pair.map(f64::sqrt)))
}
