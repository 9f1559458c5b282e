//! What single formats have of their own.

use super::part_names;
use crate::Vec3;
use crate::mesh::file::parse;
use crate::mesh::{Place, Repairs, Surface};

const GRIDS: &str = "GRID,1\nGRID,2,,2.\nGRID,3,,0.,3.\n";

#[test]
fn nastran_nodes_are_placed_by_their_coordinate_systems() {
    // System 5 has its z along the basic x and its x along the basic y. Systems 6 and 7 share its axes.
    let deck = "CORD2R,5,,1.,0.,0.,2.,0.,0.,+C\n+C,1.,1.,0.\nCORD2C,6,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n\
        CORD2S,7,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRDSET,,5\nGRID,1,,1.,2.,3.\nGRID,2,6,2.,90.,1.\nGRID,3,7,4.,60.,180.\n\
        CTRIA3,1,1,1,2,3";
    let expected = [[4.0, 1.0, 2.0], [2.0, 0.0, 2.0], [3.0, -12f64.sqrt(), 0.0]].map(Vec3);
    let corners = parse(deck.as_bytes(), "").unwrap().corners(0);
    assert!((0..3).all(|i| (corners[i] - expected[i]).norm() < 1e-14), "{corners:?}");
}

#[test]
fn nastran_systems_may_be_given_by_nodes() {
    // System 8 has its origin at node 2, its z along the basic −x, and its x along the basic y.
    let deck = format!(
        "{GRIDS}GRID,4,8,1.,2.,3.\nGRID,5,9,1.,90.,0.\nCORD1R,8,2,1,3\nCORD1C,7,1,2,3,9,2,1,3\nCTRIA3,1,1,4,5,1"
    );
    let corners = parse(deck.as_bytes(), "").unwrap().corners(0);
    let expected = [[-1.0, 1.0, -2.0], [2.0, 0.0, -1.0], [0.0; 3]].map(Vec3);
    assert!((0..3).all(|i| (corners[i] - expected[i]).norm() < 1e-14), "{corners:?}");
}

#[test]
fn a_blank_property_is_that_of_the_elements_number() {
    for (property, tag) in [("PSHELL,12,1,.1", Some(12)), ("PSHELL,1,1,.1", None)] {
        let info = parse(format!("{GRIDS}CTRIA3,12,,1,2,3\n{property}").as_bytes(), "").unwrap().info();
        assert_eq!(info.parts[0].label.tag, tag);
    }
}

#[test]
fn a_large_field_spans_two_tab_stops() {
    for grid in ["GRID*\t4\t\t\t\t5.\t\t6.", "GRID*\t4\t\t0\t\t5.000000000\t6.", "GRID*\t4\t\t5.\t6."] {
        let surface = parse(format!("{GRIDS}{grid}\n*\t7.\nCTRIA3*\t1\t\t1\t\t4\t\t1\n*\t2").as_bytes(), "");
        assert_eq!(surface.unwrap().corners(0)[0], Vec3::new(5.0, 6.0, 7.0), "{grid}");
    }
}

#[test]
fn unv_groups_of_one_number_stay_apart_and_the_unit_is_kept() {
    let nodes = "-1\n2411\n1 1 1 1\n0 0 0\n2 1 1 1\n1 0 0\n3 1 1 1\n0 1 0\n4 1 1 1\n1 1 0\n-1\n";
    let elements = "-1\n2412\n1 91 1 1 7 3\n1 2 3\n2 91 1 1 7 3\n2 4 3\n-1\n";
    let groups = "-1\n2467\n0 0 0 0 0 0 0 1\nlower\n8 1 0 0\n0 0 0 0 0 0 0 1\nupper\n8 2 0 0\n-1\n";
    let units = "-1\n164\n7Inch (pound f) 2\n3.93700787401574814D+01 2.2D-01 1.8D+00\n4.5967D+02\n-1\n";
    let surface = parse([units, nodes, elements, groups].concat().as_bytes(), "").unwrap();
    assert_eq!(part_names(&surface.info()), ["lower", "upper"]);
    assert!((surface.provenance.unwrap().unit.unwrap() - 0.0254).abs() < 1e-15);
}

#[test]
fn obj_lines_go_on_after_a_backslash_and_names_may_hold_a_hash() {
    let text = "# from C:\\models\\\nv 0 0 0\nv 2 \\\n0 0\nv \\ \n 0 3 0\ng a \\\nb #remark\nusemtl Paint #7 # remark\nf 1\\\n2 3\n";
    let info = parse(text.as_bytes(), "").unwrap().info();
    assert_eq!((part_names(&info), info.area), (vec!["a", "b", "Paint #7"], 3.0));
    assert_eq!(parse(format!("{text}f 1 2 x").as_bytes(), "").unwrap_err().place, Place::Line(12));
}

#[test]
fn nastran_names_come_from_the_comments_of_four_programs() {
    for comment in [
        "$HMNAME COMP                   4\"nose cone\" ",
        "$ANSA_NAME_COMMENT;4;PSHELL;nose cone;;NO;",
        &format!("$ANSA_NAME_COMMENT;4;PSHELL;{:>51}\n$ne;;NO;", "nose co"),
        "$ANSA_NAME;4;PSHELL;~\n$nose cone\n$ another comment",
        "$ANSA_NAME;4;PSHELL;\n$nose c~\n$one",
        "$ Femap with NX Nastran Property 4 : nose cone",
        "PBAR,3\n$ Elements and Element Properties for region : nose cone\nPSHELL,4,1,.1",
    ] {
        let info = parse(format!("{GRIDS}{comment}\nCTRIA3,1,4,1,2,3\n").as_bytes(), "").unwrap().info();
        assert_eq!((part_names(&info), info.area), (vec!["nose cone"], 3.0));
    }
}

#[test]
fn nastran_includes_are_followed_once() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let read = || Surface::read(folder.path().join("main.bdf")).map_err(|error| error.to_string());
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    save("main.bdf", "BEGIN BULK\nINCLUDE 'sub\\no\n  des.blk'\ninclude 'C:\\Users\\Zoë\\faces.blk'\nENDDATA\n");
    save("sub/nodes.blk", GRIDS);
    assert!(read().unwrap_err().contains("main.bdf:4: INCLUDE"));
    save("faces.blk", "\nCTRIA3,1,1,1,2,4");
    assert!(read().unwrap_err().contains("faces.blk:2: the element uses node 4"));
    save("faces.blk", "INCLUDE 'faces.blk'");
    assert!(read().unwrap_err().contains("comes twice"));
    save("faces.blk", "CTRIA3,1,1,1,2,3");
    assert_eq!(read().unwrap().area(0), 3.0);
}

#[test]
fn solids_of_every_shape_give_their_boundary() {
    // A unit cube with a pyramid on top, a prism at its side, and a tetrahedron on the pyramid.
    let points =
        ["0,0,0", "1,0,0", "1,1,0", "0,1,0", "0,0,1", "1,0,1", "1,1,1", "0,1,1", ".5,.5,2", "2,0,0", "2,1,0", ".5,0,2"];
    let grids: String = points.iter().zip(1..).map(|(point, id)| format!("GRID,{id},,{point}\n")).collect();
    let solids =
        "CHEXA,1,1,1,2,3,4,5,6,+\n+,7,8\nCPYRAM,2,1,5,6,7,8,9\nCPENTA,3,1,2,10,6,3,11,7\nCTETRA,4,1,5,6,9,12\n";
    let info = parse((grids + solids).as_bytes(), "").unwrap().info();
    assert_eq!((info.triangles, info.boundary_edges, info.repairs), (20, 0, Repairs::default()));
    assert!((info.regions.unwrap()[0].volume - (1.0 + 1.0 / 3.0 + 0.5 + 1.0 / 12.0)).abs() < 1e-14);
}

#[test]
fn obj_objects_groups_and_materials_overlap() {
    let text = "o body\ng left both\nusemtl red paint\nf 1 2 3\ng both\nf 2 4 3\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\n";
    let info = parse(text.as_bytes(), "").unwrap().info();
    assert_eq!(part_names(&info), ["body", "left", "both", "red paint"]);
    assert!(info.parts.iter().map(|part| (part.triangles, part.label.tag)).eq([2, 1, 2, 2].map(|count| (count, None))));
}

#[test]
fn ply_strips_and_off_without_a_proper_header_are_read() {
    let points = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n";
    let ply = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n\
        element tristrips 1\nproperty list int int vertex_indices\nend_header\n";
    for text in [
        format!("{ply}{points}5 0 1 2 3 -1"),
        format!("OFF4 1 0\n{points}4 0 1 3 2"),
        format!("4 1 0\n{points}4 0 1 3 2"),
    ] {
        let info = parse(text.as_bytes(), "off").unwrap().info();
        assert_eq!((info.area, info.repairs), (1.0, Repairs::default()));
    }
}

#[test]
fn impossible_files_are_refused_with_their_line_and_cause() {
    let faults = [
        ("OFF\n1000000000000 1 0\n0 0 0\n", 2, "counts 1000000000001"),
        ("OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 1 2 3\n", 6, "counted from 0"),
        ("OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 0 1 2\n", 7, "more than its header"),
        ("OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n99999999999 0 1 2\n", 6, "to 10000"),
        ("ply\nformat ascii 1.0\nelement vertex 1000000000000\n", 3, "counts 1000000000000"),
        ("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1000000000000 1 9\n", 5, "counts 1000000000000"),
        ("v 0 0 0\nv 1.5 0 0\nv 0 1,250 0\n", 3, "ambiguous"),
        ("v 0, 1, 2\n", 1, "blanks between numbers"),
        ("v 0 0 0\nv 1 inf 0\n", 2, "finite"),
        ("v 0 0 0\nf 1 2 9\nv 1 0 0\n", 2, "vertex 9"),
        ("v 0 0 0\nf 0 1 2\n", 2, "counted from 1"),
        ("# Gmsh OBJ export\nv 0 0 0\nf 1 2 3 4 5 6\n", 3, "mid nodes"),
        ("CORD1R,1,1,2,3\nCORD1R,1,3,2,1\nGRID,1\n", 2, "already defined"),
        ("GRID,1,,0.,NaN\n", 1, "finite"),
        ("GRID,1\nGRID 2 0 1. 0. 0.\n", 2, "columns"),
        ("GRID\t1\t\t0.\t1.234567\t1.\n", 1, "columns"),
        ("GRID,1\nGRID,2,9\n", 2, "coordinate system 9"),
        ("CORD2R,1,1\n,\nGRID,1,1\n", 3, "itself"),
        ("GRID*,1,,0.,0.\n", 1, "continuation"),
        ("    -1\n  2412\n1 91 1 1 7 1000000000000\n", 3, "cannot be read"),
    ];
    for (text, line, cause) in faults {
        let error = parse(text.as_bytes(), "").unwrap_err();
        assert!(error.place == Place::Line(line) && error.problem.contains(cause), "{text}: {error:?}");
    }
    for (text, cause) in [("version https://git-lfs", "LFS"), ("ISO-10303-21;", "geometry"), ("<html>", "web page")] {
        assert!(parse(text.as_bytes(), "stl").unwrap_err().problem.contains(cause));
    }
}

/// The file is sparse, so it takes no room.
#[cfg(unix)]
#[test]
fn a_file_over_the_limit_is_not_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(crate::mesh::file::disk::MAX_BYTES + 1).unwrap();
    assert!(Surface::read(file.path()).unwrap_err().to_string().contains("16 GiB"));
}
