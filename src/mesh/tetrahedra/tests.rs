use super::*;
use crate::mesh::shapes;
use std::f64::consts::PI;

#[track_caller]
fn assert_refused(vertices: &[Vec3], tetrahedra: &[[usize; 4]], phrase: &str) {
    let message = Tetrahedra::new(vertices.into(), tetrahedra.into()).unwrap_err().to_string();
    assert!(message.contains(phrase), "{message}");
}

#[test]
fn shapes_have_their_volumes() {
    let brick = shapes::cuboid([1.0, 2.0, 3.0], 3).unwrap();
    assert_eq!((brick.count(), brick.boundary_faces().len()), (36, 44));
    assert!((brick.info().volume - 6.0).abs() < 1e-12);
    let [coarse, fine] = [3, 6].map(|divisions| 32.0 * PI / 3.0 - shapes::ball(2.0, divisions).unwrap().info().volume);
    assert!(fine > 0.0 && (3.8..4.2).contains(&(coarse / fine)), "{coarse} and {fine}");
}

#[test]
fn a_point_is_found_with_coordinates_that_give_it_back() {
    let (mesh, mut random) = (shapes::cuboid([2.0; 3], 3).unwrap(), fastrand::Rng::with_seed(1));
    let scattered = (0..500).map(|_| Vec3([(); 3].map(|()| 2.4 * random.f64() - 1.2)));
    for point in scattered.chain(mesh.vertices().iter().copied()) {
        let found = mesh.locate(point);
        assert_eq!(found.is_some(), point.0.iter().all(|x| x.abs() <= 1.0));
        if let Some((t, shares)) = found {
            let rest =
                mesh.corners(t).into_iter().zip(shares).fold(point, |rest, (corner, share)| rest - corner * share);
            assert!(rest.norm() < 1e-12);
        }
    }
}

#[test]
fn faulty_tetrahedra_are_refused_with_the_fault() {
    let mesh = shapes::cuboid([1.0; 3], 2).unwrap();
    let (vertices, all) = (mesh.vertices(), mesh.tetrahedra());
    assert_refused(vertices, &[], "no tetrahedra");
    assert_refused(vertices, &[[0, 1, 3, 99]], "vertex 99");
    assert_refused(vertices, &[[0, 1, 3, 4]], "(1 in all) is flat");
    assert_refused(vertices, &[all, &all[..1]].concat(), "overlap");
    let mut turned = all.to_vec();
    turned[7].swap(0, 1);
    assert_refused(vertices, &turned, &format!("at {} (1 in all) is inverted", mesh.centroid(7)));
    // A finer box stands on this one, a copy with nodes of its own, or a copy that reaches into it.
    for (other, lift) in [(&shapes::cuboid([1.0; 3], 3).unwrap(), 1.0), (&mesh, 1.0), (&mesh, 0.7)] {
        let lifted = other.vertices().iter().map(|&vertex| vertex + Vec3::new(0.0, 0.0, lift));
        let renumbered = other.tetrahedra().iter().map(|corners| corners.map(|v| v + vertices.len()));
        assert_refused(
            &[vertices, &Vec::from_iter(lifted)].concat(),
            &[all, &Vec::from_iter(renumbered)].concat(),
            "do not match",
        );
    }
}

#[test]
fn a_written_mesh_reads_back_with_its_groups() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = shapes::ball(1.0, 2).unwrap().with_volume("top", |centroid| centroid[2] > 0.0);
    mesh.write(folder.path().join("ball.msh")).unwrap();
    let read = Tetrahedra::read(folder.path().join("ball.msh")).unwrap();
    let sizes: Vec<_> = read.volumes().iter().map(|(label, members)| (label.name.as_deref(), members.len())).collect();
    assert_eq!(sizes, [(Some("ball"), 384), (Some("top"), 192)]);
    assert!(read.volumes()[1].1.iter().all(|&t| read.centroid(t)[2] > 0.0));
    assert_eq!((read.vertices(), read.sheets()[0].1.len()), (mesh.vertices(), 192));
}

#[test]
fn data_follow_their_tags_through_sorting_and_mirroring() {
    let (mesh, folder) = (shapes::cuboid([1.0; 3], 2).unwrap(), tempfile::tempdir().unwrap());
    let section = |name: &str, header: &str, rows: Vec<String>| {
        format!("${name}\n{header}{}\n{}\n$End{name}\n", rows.len(), rows.join("\n"))
    };
    let nodes: Vec<_> =
        (1..).zip(mesh.vertices()).map(|(v, x)| format!("{} {} {} {}", 7 * v, x[0], x[1], x[2])).collect();
    let element = |t: usize| {
        let [a, b, c, d] = mesh.tetrahedra()[t].map(|v| 7 * (v + 1));
        format!("{} 4 2 1 1 {b} {a} {c} {d}", 500 - 3 * t)
    };
    let heights = (0..mesh.count()).map(|t| format!("{} {}", 500 - 3 * t, mesh.centroid(t)[2]));
    let text = [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".into(),
        section("Nodes", "", nodes.clone()),
        section("Elements", "", (0..mesh.count()).rev().map(element).collect()),
        section("ElementData", "1\n\"height\"\n1\n0\n3\n0\n1\n", heights.collect()),
        section("NodeData", "1\n\"place\"\n1\n0\n3\n0\n3\n", nodes),
    ];
    std::fs::write(folder.path().join("data.msh"), text.concat()).unwrap();
    let read = Tetrahedra::read(folder.path().join("data.msh")).unwrap();
    let [height, place] = read.data() else { panic!("{:?}", read.data()) };
    for t in 0..read.count() {
        assert!(read.volume(t) > 0.0 && (height.values[4 * t] - read.centroid(t)[2]).abs() < 1e-15);
        assert_eq!(&place.values[12 * t..][..12], read.corners(t).map(|corner| corner.0).as_flattened());
    }
}
