//! What any basis must obey, whatever its order.

use super::*;
use crate::mesh::shapes;
use crate::quadrature::Node;

/// The space on a randomly dented sphere.
fn dented_sphere(seed: u64) -> Space {
    let mut random = fastrand::Rng::with_seed(seed);
    let surface = shapes::sphere(1.0, 1).unwrap();
    let moved: Vec<_> = surface.vertices().iter().map(|&at| at * (1.0 + 0.4 * random.f64())).collect();
    let elements: Vec<_> = surface.triangles().iter().map(|&t| Element::new(t, t.map(|i| moved[i]))).collect();
    let wedges = Wedge::of_manifold(&elements).unwrap();
    Space::rwg(elements.into(), wedges)
}

fn barycentric(node: &Node) -> [f64; 3] {
    [1.0 - node.u - node.v, node.u, node.v]
}

#[test]
fn the_two_ways_through_the_degrees_of_freedom_agree() {
    let space = dented_sphere(1);
    for element in 0..space.elements().len() {
        let expected: Vec<_> = space.dofs().filter(|dof| dof.element == element).collect();
        assert_eq!((space.dofs_on(element).collect::<Vec<_>>(), SHAPES), (expected.clone(), expected.len()));
    }
}

#[test]
fn the_integrals_of_an_element_are_those_of_its_shape_functions() {
    let rule = Rule::of_degree(2, 4);
    let field = |at: Vec3| Vec3::new(at[1] * at[2], 1.0, at[0]);
    for element in dented_sphere(2).elements() {
        let integral =
            |of: &dyn Fn(&Node) -> f64| element.area * rule.nodes.iter().map(|n| n.weight * of(n)).sum::<f64>();
        let tested = element.test(rule, |at| move |f: Vec3| [f.dot(field(at))]);
        for (a, [tested]) in tested.into_iter().enumerate() {
            assert!((tested - integral(&|node| element.shape(a, node).dot(field(element.point(node))))).abs() < 1e-13);
            for b in 0..SHAPES {
                let mass = integral(&|node| element.shape(a, node).dot(element.shape(b, node)));
                assert!((element.mass(a, b) - mass).abs() < 1e-13);
            }
        }
    }
}

#[test]
fn a_current_has_no_jump_in_its_normal_flux_and_obeys_the_divergence_theorem() {
    let space = dented_sphere(3);
    let coefficient = |function: usize| Complex64::cis(function as f64);
    let currents = space.evaluate(|function| Some(coefficient(function)));
    let mut outflows = vec![Complex64::ZERO; currents.len()];
    for dof in space.dofs() {
        let element = &space.elements()[dof.element];
        let [a, b] = Element::ends_of(dof.edge()).map(|corner| element.corners[corner]);
        let outward = (b - a).cross((a - element.corners[dof.edge()]).cross(b - a).unit());
        let middle = std::array::from_fn(|corner| if corner == dof.edge() { 0.0 } else { 0.5 });
        let flux = currents[dof.element].at(element, middle).dot(outward);
        assert!((flux - dof.sign * coefficient(dof.function)).norm() < 1e-13);
        outflows[dof.element] += flux;
    }
    assert!(currents.iter().zip(outflows).all(|(current, outflow)| (current.outflow() - outflow).norm() < 1e-13));
}

#[test]
fn a_current_is_the_sum_of_its_shape_functions() {
    let space = dented_sphere(4);
    let coefficient = |function: usize| Complex64::cis(function as f64);
    let node = &Rule::of_degree(2, 4).nodes[0];
    for ((index, element), current) in
        space.elements().iter().enumerate().zip(space.evaluate(|function| Some(coefficient(function))))
    {
        let term = |dof: Dof| element.shape(dof.shape, node).times(dof.sign * coefficient(dof.function));
        let sum = space.dofs_on(index).map(term).fold(Vec3::default(), |sum, term| sum + term);
        assert!((current.at(element, barycentric(node)) - sum).norm() < 1e-13);
    }
}
