//! What must hold for every reader, on random meshes.

use super::writers::{Keys, NAMES, Sample, Sheet};
use crate::mesh::file::parse;
use crate::mesh::{Label, Surface};
use fastrand::Rng;

fn assert_holds(surface: &Surface, sheet: &Sheet, sample: &Sample) {
    let scale = if ["nas", "bdf"].contains(&sample.extension) { 64.0 } else { 1.0 };
    let written = sheet.triangles.iter().map(|(corners, _)| corners.map(|v| sheet.vertices[v] * scale));
    assert!(written.eq((0..surface.triangles().len()).map(|t| surface.corners(t))), "{}", sample.extension);
    for group in (1..=2).filter(|_| sample.keys != Keys::None) {
        let key = if sample.keys == Keys::Names { NAMES[group - 1].into() } else { group.to_string() };
        let found = Label::find(surface.parts().iter().map(|part| &part.label), &key);
        let members: Vec<usize> = (0..sheet.triangles.len()).filter(|&t| sheet.triangles[t].1 == group).collect();
        assert_eq!((found.len(), &surface.parts()[found[0]].triangles), (1, &members), "{}", sample.extension);
    }
}

#[test]
fn every_format_is_read_exactly_whatever_the_file_is_called() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..30 {
        let sheet = Sheet::random(&mut rng);
        for sample in sheet.in_every_format() {
            let extension = rng.choice(["", "txt", "msh", "stl", "obj", "nas", sample.extension]).unwrap();
            assert_holds(&parse(&sample.bytes, extension).unwrap(), &sheet, &sample);
        }
    }
}

#[test]
fn every_text_format_is_read_as_people_save_it() {
    let mut rng = Rng::with_seed(8);
    for _ in 0..60 {
        let sheet = Sheet::random(&mut rng);
        for sample in sheet.in_every_format().into_iter().filter(|sample| sample.is_text) {
            let mut text = String::from_utf8(sample.bytes.clone()).unwrap();
            let is_nastran = ["nas", "bdf"].contains(&sample.extension);
            let recase = |text: &str, case: fn(&str) -> String| {
                let lines = text.split_inclusive('\n');
                lines
                    .map(|line| if NAMES.iter().any(|name| line.contains(name)) { line.into() } else { case(line) })
                    .collect()
            };
            let habits: [&dyn Fn(&str) -> String; 7] = [
                &|text| recase(text, str::to_uppercase),
                &|text| recase(text, str::to_lowercase),
                &|text| if is_nastran { text.replace(", ", ";") } else { text.replace("e-", "D-") },
                &|text| if text.contains(", ") { text.into() } else { text.replace('.', ",") },
                &|text| text.replace('\n', " \n\n"),
                &|text| format!("Solid model of a roof, version 2\n\n{text}"),
                &|text| text.replace('\n', "\r\n"),
            ];
            habits.iter().filter(|_| rng.bool()).for_each(|habit| text = habit(&text));
            let bytes = match rng.u8(..4) {
                0 => format!("\u{feff}{text}").into(),
                1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
                2 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
                _ => text.clone().into(),
            };
            assert_holds(&parse(&bytes, "").unwrap_or_else(|error| panic!("{error:?} in\n{text}")), &sheet, &sample);
        }
    }
}

#[test]
fn a_file_cut_short_is_refused_where_its_format_can_tell() {
    let mut rng = Rng::with_seed(9);
    for sample in Sheet::random(&mut rng).in_every_format().into_iter().filter(|sample| sample.extension != "obj") {
        for length in 0..sample.bytes.len() - 3 {
            // Solids and datasets are whole by themselves.
            let rest = String::from_utf8_lossy(&sample.bytes[..length]);
            let is_whole =
                ["endsolid", "  -1"].iter().any(|end| rest.trim_end_matches([' ', '\n', '-']).ends_with(end));
            assert!(is_whole || parse(&sample.bytes[..length], sample.extension).is_err(), "{rest}");
        }
    }
}

#[test]
fn damage_gives_an_error_or_a_sound_surface() {
    let mut rng = Rng::with_seed(10);
    let words = ["-1", "0", "nan", "1e308", "1000000000000", "18446744073709551615", "\n", " ", "é", ",", "*"];
    for sample in Sheet::random(&mut rng).in_every_format() {
        for _ in 0..400 {
            let mut bytes = sample.bytes.clone();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..bytes.len() - 4);
                let patch = if rng.bool() { vec![rng.u8(..)] } else { rng.choice(words).unwrap().into() };
                bytes.splice(at..at + rng.usize(..4), patch);
            }
            if let Ok(surface) = parse(&bytes, sample.extension) {
                assert!(surface.info().area.is_finite());
                assert!((0..surface.triangles().len()).all(|t| surface.normal(t).norm().is_finite()));
            }
        }
    }
}

#[test]
fn star_shaped_faces_keep_their_area() {
    let mut rng = Rng::with_seed(11);
    for corners in (4..40).chain([4; 30]) {
        let step = std::f64::consts::TAU / f64::from(corners);
        let turn = rng.f64();
        let radii: Vec<f64> = (0..corners).map(|_| 0.05 + rng.f64()).collect();
        // Four corners make a dart only if one lies beyond the centre.
        let radius = |i: usize| if corners == 4 && i == (4.0 * turn) as usize { -0.04 } else { radii[i % radii.len()] };
        let vertex =
            |i: usize| format!("v {} 0 {}\n", radius(i) * (step * i as f64).cos(), radius(i) * (step * i as f64).sin());
        let indices: String = (1..=corners).map(|i| format!(" {i}")).collect();
        let text = (0..radii.len()).map(vertex).collect::<String>() + "f" + &indices;
        let area: f64 = (0..radii.len()).map(|i| 0.5 * radius(i) * radius((i + 1) % radii.len()) * step.sin()).sum();
        let info = parse(text.as_bytes(), "").unwrap().info();
        assert!((info.area - area).abs() < 1e-12 && info.boundary_edges == radii.len(), "{text}");
    }
}
