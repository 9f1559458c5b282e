//! Whatever a file holds and the surface does not is told of, in every format.

use super::bytes_of;
use crate::mesh::file::parse;
use crate::mesh::{Info, Tetrahedra};

/// A right triangle, the points (0, 0, 1) and (½, ½, 0.1) above it, and the middles of its sides.
const POINTS: [&str; 8] = ["0 0 0", "1 0 0", "0 1 0", "0 0 1", "0.5 0.5 0.1", "0.5 0 0", "0.5 0.5 0", "0 0.5 0"];

fn nodes(line: impl Fn(usize, &str) -> String) -> String {
    POINTS.iter().zip(1..).map(|(point, tag)| line(tag, point) + "\n").collect()
}

fn gmsh(elements: &[&str]) -> String {
    let nodes = nodes(|tag, point| format!("{tag} {point}"));
    let (count, elements) = (elements.len(), elements.join("\n"));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n$Elements\n{count}\n{elements}\n$EndElements"
    )
}

fn nastran(cards: &str) -> String {
    nodes(|tag, point| format!("GRID,{tag},,{}", point.replace(' ', ","))) + cards
}

fn unv(elements: &str) -> String {
    let nodes = nodes(|tag, point| format!("{tag} 1 1 11\n{point}"));
    format!("-1\n2411\n{nodes}-1\n-1\n2412\n{elements}\n-1\n")
}

fn obj(elements: &str) -> String {
    nodes(|_, point| format!("v {point}")) + elements
}

fn ply(declared: &str, elements: &str) -> String {
    let header = "ply\nformat ascii 1.0\nelement vertex 8\nproperty float x\nproperty float y\nproperty float z";
    format!("{header}\n{declared}\nend_header\n{}{elements}", nodes(|_, point| point.into()))
}

fn info(text: &str) -> Info {
    let info = parse(text.as_bytes(), "").unwrap_or_else(|error| panic!("{error:?} in\n{text}")).info();
    assert_eq!(info.area, 0.5, "{text}");
    info
}

fn assert_warns(text: &str, expected: &str) {
    let warnings = info(text).warnings;
    assert!(warnings.len() == 1 && warnings[0].contains(expected), "{warnings:?} for\n{text}");
}

/// The triangle in every format that has lines, with one from its first corner to the node `end`.
fn with_line(end: usize) -> Vec<String> {
    const FACES: &str = "property list uchar int vertex_indices";
    let (index, triangle) = (end - 1, "CTRIA3,1,1,1,2,3");
    vec![
        gmsh(&["1 2 0 1 2 3", &format!("2 1 0 1 {end}")]),
        gmsh(&["1 2 0 1 2 3", &format!("2 8 0 1 {end} 6")]),
        nastran(&format!("{triangle}\nCBAR,2,5,1,{end},1.,0.,0.")),
        nastran(&format!("{triangle}\nCROD,2,5,1,{end}")),
        nastran(&format!("{triangle}\nCONROD,2,1,{end},3,.1")),
        nastran(&format!("{triangle}\nPLOTEL,2,1,{end}")),
        unv(&format!("1 91 1 1 7 3\n1 2 3\n2 11 1 1 7 2\n0 1 1\n1 {end}")),
        unv(&format!("1 91 1 1 7 3\n1 2 3\n2 24 1 1 7 3\n0 1 1\n1 6 {end}")),
        obj(&format!("f 1 2 3\nl 1 {end}")),
        ply(&format!("element face 2\n{FACES}"), &format!("3 0 1 2\n2 0 {index}")),
        ply(
            &format!("element face 1\n{FACES}\nelement edge 1\nproperty int vertex1\nproperty int vertex2"),
            &format!("3 0 1 2\n0 {index}"),
        ),
        format!("OFF\n8 2 0\n{}3 0 1 2\n2 0 {index}", nodes(|_, point| point.into())),
    ]
}

#[test]
fn a_wire_draws_a_warning_and_the_side_of_a_face_does_not() {
    for text in with_line(4) {
        assert_warns(&text, "1 in all, the first from (0.0, 0.0, 0.0) to (0.0, 0.0, 1.0)");
    }
    for text in with_line(2) {
        let info = info(&text);
        assert_eq!((info.omitted, info.warnings), (vec!["lines on the surface: 1".into()], Vec::new()), "{text}");
    }
    // A strut has both its ends on the surface.
    let warnings = parse(obj("f 1 2 3\nf 1 3 4\nl 2 4").as_bytes(), "").unwrap().info().warnings;
    assert!(warnings[0].contains("wires"), "{warnings:?}");
}

#[test]
fn a_wall_between_partitions_is_known_by_its_group_in_unv() {
    let group = "-1\n-1\n2477\n9 0 0 0 0 0 0 1\n_part{1,2}_physical{1}_dim{2}\n8 2 0 0";
    let info = info(&unv(&format!("1 91 1 1 7 3\n1 2 3\n2 91 1 1 7 3\n1 2 4\n{group}")));
    assert_eq!(info.omitted, ["elements of the walls between partitions: 1"]);
}

#[test]
fn the_partitioned_samples_have_walls_to_leave_out() {
    for name in ["22-partitioned.msh", "41-partitioned.msh"] {
        let info = parse(&bytes_of(&format!("formats/{name}")), "").unwrap().info();
        assert!(info.omitted.iter().any(|kind| kind.contains("walls between partitions")), "{name}: {info}");
        assert_eq!((info.triangles, info.warnings.len()), (44, 0));
    }
}

#[test]
fn points_are_counted() {
    for text in [
        gmsh(&["1 2 0 1 2 3", "2 15 0 4"]),
        nastran("CTRIA3,1,1,1,2,3\nCONM2,2,4,,1."),
        unv("1 91 1 1 7 3\n1 2 3\n2 161 1 1 7 1\n4"),
        obj("f 1 2 3\np 4"),
    ] {
        assert_eq!(info(&text).omitted, ["points: 1"], "{text}");
    }
}

#[test]
fn mid_nodes_are_noted_and_draw_a_warning_if_they_curve_an_edge() {
    let files = |middle: usize| {
        [
            gmsh(&[&format!("1 9 0 1 2 3 6 {middle} 8")]),
            nastran(&format!("CTRIA6,1,1,1,2,3,6,{middle},8")),
            nastran(&format!("CTRIA6,1,1,1,2,3,,{middle}")),
            unv(&format!("1 92 1 1 7 6\n1 6 2 {middle} 3 8")),
        ]
    };
    for text in files(7) {
        let info = info(&text);
        assert!(info.omitted == ["the mid nodes of elements of second order"] && info.warnings.is_empty(), "{text}");
    }
    // The node is 0.1 off an edge of length √2.
    files(5).iter().for_each(|text| assert_warns(text, "(0.5, 0.5, 0.1) lies off its edge by 7.1 %"));
    // The number of a material's frame, and an offset, are no nodes.
    assert!(info(&nastran("CTRIA3,1,1,1,2,3,5,0.1")).omitted.is_empty());
}

#[test]
fn whatever_else_is_not_read_is_named_with_its_place() {
    const LIST: &str = "property list uchar int vertex_indices";
    for (text, expected) in [
        (
            nastran("CTRIA3,1,1,1,2,3\nCTRIAX6,2,1,1,6,2,7,3,8"),
            "CTRIAX6 elements are left out: 1 in all, the first at line 10",
        ),
        (nastran("CTRIA3,1,1,1,2,3\nPSHELL,1\n\tCTRIA3\t2\t1\t1\t2\t4"), "indented"),
        (nastran("CTRIA3,1,1,1,2,3\nRBE2,2,1,123,4"), "RBE2 elements"),
        (nastran("CTRIA3,1,1,1,2,3\nCBAR,2,1,1,99"), "node 99"),
        (nastran("CTRIA3,1,1,1,2,3\nENDDATA\nCTRIA3,2,1,1,2,4"), "after ENDDATA"),
        (unv("1 91 1 1 7 3\n1 2 3\n2 136 1 1 7 2\n1 4"), "springs"),
        (
            unv("1 91 1 1 7 3\n1 2 3\n-1\n-1\n2477\n1 0 0 0 0 0 0 2\nroof\n8 1 0 0 8 9 0 0"),
            "number 9 in the group \"roof\"",
        ),
        (
            obj("f 1 2 3\ncstype bezier\ndeg 1\ncurv 0 1 1 4\nend"),
            "free-form curves are left out: 1 in all, the first at line 12",
        ),
        (obj("f 1 2 3\ncall wing.obj"), "`call`"),
        (obj("f 1 2 3\nf1 2 4"), "unknown statements"),
        (ply(&format!("element face 1\n{LIST}\nelement quad 1\n{LIST}"), "3 0 1 2\n4 0 1 3 4"), "\"quad\""),
        (gmsh(&["1 2 0 1 2 3", "2 4 0 1 2 3 4"]), "left out of the surface: 3 faces"),
        (gmsh(&["1 2 4 1 1 1 2 1 2 3"]), "only partition 2"),
    ] {
        assert_warns(&text, expected);
    }
}

#[test]
fn tetrahedra_need_no_triangles_but_lose_their_wires_too() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (line, warnings) in [("3 1 0 1 4", 0), ("3 1 0 1 5", 1)] {
        std::fs::write(file.path(), gmsh(&["1 2 0 1 2 3", "2 4 0 1 2 3 4", line])).unwrap();
        assert_eq!(Tetrahedra::read_with_provenance(file.path()).unwrap().1.warnings.len(), warnings);
    }
}

#[test]
fn gmsh_loses_nothing_with_its_points_lines_and_flat_mid_nodes() {
    for name in ["41-text.msh", "22-binary.msh", "small.bdf", "groups.unv", "order-3-0.msh", "22-partitioned.msh"] {
        let info = parse(&bytes_of(&format!("formats/{name}")), "").unwrap().info();
        assert!(info.warnings.is_empty() && !info.omitted.is_empty(), "{name}: {info}");
    }
}
