mod features;
mod omissions;
mod properties;
mod writers;

use super::*;
use crate::mesh::tests::sample;
use crate::mesh::{Info, Repairs, shapes};
use fastrand::Rng;

const ENCODINGS: [&str; 5] = ["22-text.msh", "22-binary.msh", "40-text.msh", "41-text.msh", "41-binary.msh"];

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 7 \"façade nord\"\n$EndPhysicalNames\n\
    $Nodes\n4\n1 0 0 0\n2 1 0 0\n30 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n2\n1 15 0 1\n2 3 2 7 1 1 2 30 4\n$EndElements\n";

const FACET: &str = "facet normal 0 0 0\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n";

fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/meshes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn part_names(info: &Info) -> Vec<&str> {
    info.parts.iter().map(|part| part.label.name.as_deref().unwrap_or_default()).collect()
}

#[test]
fn every_encoding_that_gmsh_writes_gives_the_two_cubes() {
    for name in ENCODINGS.into_iter().chain(["groups.unv", "22-partitioned.msh", "41-partitioned.msh"]) {
        let info = sample(&format!("formats/{name}")).info();
        assert_eq!(part_names(&info), ["skin", "wall"], "{name}");
        assert!((info.parts[0].area - 10.0).abs() < 1e-12 && (info.parts[1].area - 1.0).abs() < 1e-12);
        assert_eq!((info.triangles, info.boundary_edges, info.nonmanifold_edges), (44, 0, 4));
        let volumes: Vec<_> = info.volumes.iter().map(|volume| volume.label.to_string()).collect();
        assert_eq!(volumes, ["\"left\" (tag 3)", "\"right\" (tag 4)"]);
        assert!(info.regions.unwrap().iter().map(|cell| (cell.volume - 1.0).abs() < 1e-12).eq([true; 2]));
    }
}

#[test]
fn the_first_format_of_gmsh_and_its_binary_solids_give_the_two_cubes() {
    for (name, labels) in [("1-text.msh", ["tag 1", "tag 2"]), ("solids.stl", ["\"skin\"", "\"wall\""])] {
        let parts = sample(&format!("formats/{name}")).info().parts;
        assert!(parts.iter().map(|part| part.label.to_string()).eq(labels), "{parts:?}");
        assert!((parts[0].area - 10.0).abs() < 1e-12 && (parts[1].area - 1.0).abs() < 1e-12);
    }
}

#[test]
fn quadrangles_prisms_and_hexahedra_of_higher_order_count_by_their_corners() {
    for name in ["order-2.unv", "order-3-0.msh", "order-3-1.msh"] {
        let info = sample(&format!("formats/{name}")).info();
        assert_eq!((part_names(&info), info.triangles, info.boundary_edges), (vec!["skin"], 20, 0), "{name}");
        assert_eq!(info.volumes[0].label.to_string(), "\"glass\" (tag 1)");
        assert!((info.area - 10.0).abs() < 1e-12 && (info.regions.unwrap()[0].volume - 2.0).abs() < 1e-12);
        assert!(info.warnings.is_empty(), "{name}: {:?}", info.warnings);
    }
}

#[test]
fn nastran_from_gmsh_gives_the_two_cubes_in_every_field() {
    for name in ["free.bdf", "small.bdf", "large.bdf"] {
        let info = sample(&format!("formats/{name}")).info();
        assert!(info.parts.iter().map(|part| (part.label.tag, part.area)).eq([(Some(1), 10.0), (Some(2), 1.0)]));
        assert!(
            info.volumes
                .iter()
                .map(|volume| (volume.label.tag, volume.tetrahedra))
                .eq([3, 4].map(|tag| (Some(tag), 24)))
        );
    }
}

#[test]
fn an_element_in_two_groups_is_one_triangle_and_one_in_none_is_kept() {
    let twice = SQUARE.replace("1 15 0 1", "1 3 2 8 1 1 2 30 4");
    let info = parse(twice.as_bytes(), "").unwrap().info();
    assert_eq!((info.triangles, info.parts.len(), info.repairs), (2, 2, Repairs::default()));
    let info = parse(twice.replace("3 2 8", "3 2 0").replace("3 2 7", "3 2 0").as_bytes(), "").unwrap().info();
    assert_eq!((part_names(&info), info.repairs.duplicate_triangles), (vec![""], 2));
}

#[test]
fn the_shipped_meshes_are_sound() {
    for (name, regions) in
        [("corner-reflector.stl", 0), ("coated-sphere.msh", 2), ("patch.msh", 1), ("two-cubes.msh", 2)]
    {
        let info = sample(name).info();
        assert_eq!((info.regions.map(|cells| cells.len()), info.warnings), (Some(regions), Vec::new()), "{name}");
    }
    assert!((sample("corner-reflector.stl").info().area - 15_000.0).abs() < 0.01);
}

#[test]
fn tetrahedra_alone_give_the_faces_of_their_volumes() {
    let text = String::from_utf8(bytes_of("formats/22-text.msh")).unwrap();
    let (head, elements) = text.split_once("$Elements\n").unwrap();
    let solid: Vec<&str> = elements.lines().filter(|line| line.split(' ').nth(1) == Some("4")).collect();
    let text = format!("{head}$Elements\n{}\n{}\n$EndElements\n", solid.len(), solid.join("\n"));
    let info = parse(text.as_bytes(), "msh").unwrap().info();
    assert_eq!((part_names(&info), info.triangles, info.repairs), (vec!["left", "right"], 44, Repairs::default()));
    assert!(info.parts.iter().all(|part| (part.area - 6.0).abs() < 1e-12));
}

#[test]
fn big_endian_files_are_read() {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let node = |tag, x: f64, y: f64| [ints(&[tag]), [x, y, 0.0].map(f64::to_be_bytes).concat()].concat();
    let file = [
        [b"$MeshFormat\n2.2 1 8\n".into(), ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n3\n".into()].concat(),
        [node(1, 0.0, 0.0), node(2, 2.0, 0.0), node(3, 0.0, 3.0)].concat(),
        [b"\n$EndNodes\n$Elements\n1\n".into(), ints(&[2, 1, 1, 1, 5, 1, 2, 3]), b"\n$EndElements\n".into()].concat(),
    ];
    let surface = parse(&file.concat(), "msh").unwrap();
    assert_eq!((surface.area(0), surface.parts()[0].label.tag), (3.0, Some(5)));
}

#[test]
fn what_is_written_is_read_back_exactly() {
    let folder = tempfile::tempdir().unwrap();
    let torus = shapes::torus(1e-3, 3e-4, 2e-4).unwrap().with_part("top half", |point| point[2] > 0.0);
    torus.write(folder.path().join("a.MSH")).unwrap();
    let read = Surface::read(folder.path().join("a.MSH")).unwrap();
    assert_eq!((read.vertices(), read.triangles()), (torus.vertices(), torus.triangles()));
    assert_eq!((part_names(&read.info()), read.repairs()), (vec!["torus", "top half"], Repairs::default()));
    assert_eq!(read.parts()[1].triangles, torus.parts()[1].triangles);

    let cubes = sample("two-cubes.msh");
    cubes.write(folder.path().join("a.stl")).unwrap();
    let read = Surface::read(folder.path().join("a.stl")).unwrap();
    for (written, part) in cubes.parts().iter().zip(read.parts()) {
        assert_eq!(written.label.name, part.label.name);
        assert!(
            written.triangles.iter().map(|&t| cubes.corners(t)).eq(part.triangles.iter().map(|&t| read.corners(t)))
        );
    }
    assert_eq!((read.parts().len(), read.vertices().len()), (2, cubes.vertices().len()));
    assert!(cubes.write(folder.path().join("a.obj")).is_err());
}

#[test]
fn text_is_read_however_it_was_saved() {
    let stl = format!(
        "SOLID façade nord\n{}END SOLID\n\u{1a}",
        FACET.to_uppercase().replace("0 0 0\nOUTER", "nan 0 0 OUTER")
    );
    for (text, area) in [(SQUARE, 1.0), (&stl, 0.5)] {
        let loose = format!("\u{feff}\n{}", text.replace('\n', " \r\n\r\n\t"));
        let utf16 = loose.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into(), loose.into_bytes(), utf16, encoding_rs::WINDOWS_1252.encode(text).0.into_owned()] {
            let info = parse(&bytes, "").unwrap().info();
            assert_eq!((part_names(&info), info.area), (vec!["façade nord"], area));
        }
    }
}

#[test]
fn binary_stl_is_known_by_its_length() {
    let mut bytes = bytes_of("corner-reflector.stl");
    let triangles = (bytes.len() - 84) / 50;
    bytes[..6].copy_from_slice(b"solid ");
    let count = |bytes: &[u8]| parse(bytes, "stl").map(|surface| surface.triangles().len());
    assert_eq!(count(&bytes).unwrap(), triangles);
    assert_eq!(count(&[&bytes[..], &[0; 200]].concat()).unwrap(), triangles);
    assert!(count(&bytes[..bytes.len() - 50]).unwrap_err().problem.contains(&format!("holds {}", triangles - 1)));
    for (declared, is_read) in [(0, true), (7, false), (u32::MAX, false)] {
        bytes[80..84].copy_from_slice(&declared.to_le_bytes());
        assert_eq!(count(&bytes).ok(), is_read.then_some(triangles));
    }
}

#[test]
fn errors_name_the_line_and_the_cure() {
    let stl = format!("solid\n{FACET}endsolid\n");
    let faults = [
        (SQUARE, "2.2 0", "3 0", 2, "-format msh41"),
        (SQUARE, "2 1 0 0", "2 1,000.5 0 0", 11, "thousands"),
        (SQUARE, "2 1 0 0", "2 nan 0 0", 11, "finite coordinate"),
        (SQUARE, "2 1 0 0", "2 1 0", 11, "the line ends"),
        (SQUARE, "30 1 1", "2 1 1", 12, "own tag"),
        (SQUARE, "$Nodes\n4", "$Nodes\n99999999999999", 14, "correct the count"),
        (SQUARE, "$Elements\n2", "$Elements\n1", 18, "correct the count"),
        (SQUARE, "2 30 4", "2 3 4", 18, "node 3"),
        (SQUARE, "2 3 2 7", "2 2 2 7", 18, "end of the line"),
        (SQUARE, "2 3 2 7", "2 140 2 7", 18, "type 140"),
        (SQUARE, "$EndElements\n", "", 18, "cut short"),
        (&stl, "endsolid\n", "", 8, "cut short"),
        (&stl, "vertex 1 0 0\n", "", 6, "\"vertex\""),
    ];
    for (text, right, wrong, line, cure) in faults {
        let error = parse(text.replace(right, wrong).as_bytes(), "").unwrap_err();
        assert!(error.place == Place::Line(line) && error.problem.contains(cure), "{wrong}: {error:?}");
    }
    let lines_only = SQUARE.replace("2 3 2 7 1 1 2 30 4", "2 1 2 7 1 1 2");
    assert!(parse(lines_only.as_bytes(), "msh").unwrap_err().problem.contains("Physical Surface"));
}

#[test]
fn damaged_files_never_panic_and_cut_ones_are_refused() {
    let mut rng = Rng::with_seed(6);
    let stl = format!("solid\n{FACET}{}endsolid", FACET.replace("0 1 0", "0 0 1"));
    let names = ENCODINGS.into_iter().chain(["1-text.msh", "22-partitioned.msh", "order-3-1.msh"]);
    for whole in names.map(|name| bytes_of(&format!("formats/{name}"))).chain([stl.into_bytes()]) {
        for _ in 0..400 {
            assert!(parse(&whole[..rng.usize(..whole.len() - 1)], "stl").is_err());
            let mut bytes = whole.clone();
            for _ in 0..rng.usize(1..4) {
                bytes[rng.usize(..whole.len())] = if rng.bool() { rng.u8(..) } else { rng.u8(b'0'..=b'9') };
            }
            if let Ok(surface) = parse(&bytes, "stl") {
                assert!(surface.info().area.is_finite());
                assert!((0..surface.triangles().len()).all(|t| surface.normal(t).norm().is_finite()));
            }
        }
    }
}
