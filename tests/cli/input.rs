//! Whatever is left out of a mesh or a table, or may be misread, is told by every command.

use super::*;

/// A square of two triangles with a mast, in millimetres by its own account.
const MAST: &str = "$ Units: mm\nGRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,1.,1.,0.\nGRID,4,,0.,1.,0.\nGRID,5,,0.,0.,1.\n\
    CQUAD4,1,1,1,2,3,4\nCBAR,2,2,1,5,1.,0.,0.\n";
const UNIT: &str =
    "by the comment `$ Units: mm` the file is in mm, but it is read in m; if the file is right, give unit";
const WIRE: &str = "wires, beams and other lines off the surface are left out";

#[track_caller]
fn assert_once(text: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| text.matches(phrase).count() == 1), "{phrases:?}: {text}");
}

#[test]
fn every_command_passes_on_the_warnings_about_its_files() {
    let scratch = Scratch::new();
    scratch.write("mast.bdf", MAST);
    scratch.write("p.csv", "% Length unit: cm\nname,x,y,z\ntip,0,0,300\nTotal,0,0,300\n");
    let case = |mesh: &str| {
        format!(
            "[mesh]\nfile = 'mast.bdf'\n{mesh}\n{WAVE}[harmonic]\nwavenumber = 0.1\n[output]\nprobes.file = 'p.csv'"
        )
    };
    let all = [&format!("mast.bdf: {UNIT}"), &format!("mast.bdf: {WIRE}"), "p.csv:4: the row `Total`"];
    assert_once(&scratch.solve(&case("refine = 1")).succeeds().err, &all);
    assert_once(&scratch.summary()["warnings"].to_string(), &all);
    assert_eq!(scratch.table("probes").column("z"), [3.0]);
    for line in ["compare case.toml", "solve case.toml --converge --quiet"] {
        assert_once(&scratch.run(line).succeeds().err, &all);
    }
    assert_once(&scratch.run("rcs mast.bdf -f 1MHz --phi 0 --size keep -o out --force").succeeds().err, &all[..2]);
    assert_once(&scratch.summary()["warnings"].to_string(), &all[..2]);
    assert_once(&scratch.run("mesh info mast.bdf").succeeds().out, &[UNIT, WIRE]);

    assert!(!scratch.run("mesh info mast.bdf -u mm").succeeds().out.contains("is read in"));
    for heeded in ["unit = 'mm'", "scale = 1e-3", "unit = 'mm'\nscale = 2"] {
        assert!(!scratch.solve(&case(heeded)).succeeds().err.contains("is read in"), "{heeded}");
    }
}

#[test]
fn a_unit_is_found_in_the_comments_of_every_format() {
    let scratch = Scratch::new();
    let points = "0 0 0\n1 0 0\n0 1 0\n";
    let ply = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\ncomment units: cm\nelement vertex 3\nproperty uchar x\nproperty uchar y\n\
             property uchar z\nelement face 1\nproperty list uchar uchar vertex_indices\nend_header\n"
        )
    };
    let facet = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0].map(f32::to_le_bytes).concat();
    let nodes = "$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n$Elements\n1\n1 2 0 1 2 3\n$EndElements";
    let files: [Vec<u8>; 8] = [
        "# File units = centimeters\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3".into(),
        format!("OFF\n# coordinates in cm\n3 1 0\n{points}3 0 1 2").into(),
        format!("{}{points}3 0 1 2", ply("ascii")).into(),
        [ply("binary_big_endian").as_bytes(), &[0, 0, 0, 1, 0, 0, 0, 1, 0, 3, 0, 1, 2]].concat(),
        [format!("{:80}", "bracket UNITS=cm").as_bytes(), &[1, 0, 0, 0], &facet, &[0, 0]].concat(),
        format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\nLength unit: cm\n$EndComments\n{nodes}").into(),
        "DTI,UNITS,1,KG,N,CM,S\nGRID,1\nGRID,2,,1.\nGRID,3,,0.,1.\nCTRIA3,1,1,1,2,3".into(),
        "-1\n164\n6 cm 2\n1.0D+02 1.0D+02 1.0\n273.15\n-1\n-1\n2411\n1 1 1 1\n0 0 0\n2 1 1 1\n1 0 0\n3 1 1 1\n0 1 0\n-1\n\
         -1\n2412\n1 91 1 1 7 3\n1 2 3\n-1"
            .into(),
    ];
    for file in files {
        scratch.write("body", &file);
        let warnings =
            |flags: &str| scratch.run(&format!("mesh info body --json {flags}")).json()["warnings"].to_string();
        assert_once(&warnings("-u in"), &["the file is in cm, but it is read in in"]);
        assert_eq!(warnings("-u cm"), "[]");
    }
}

/// The spline through ever finer samples of a trapezoid tends to the straight lines between its corners.
#[test]
fn a_pulse_joined_by_lines_is_the_limit_of_fine_splines() {
    let scratch = Scratch::new();
    let trapezoid = |t: f64| ((t - 4.0) / 3.0).min((20.0 - t) / 4.0).clamp(0.0, 1.0);
    let table = |times: Vec<f64>| times.iter().map(|&t| format!("{t},{}\n", trapezoid(t))).collect::<String>();
    scratch.write("corners.csv", table(vec![0.0, 4.0, 7.0, 16.0, 20.0, 24.0]));
    scratch.write("fine.csv", table((0..=2400).map(|i| 0.01 * f64::from(i)).collect()));
    let solve = |pulse: &str| {
        let study = format!("[transient]\nduration = 24\nsteps = 24\nmethod = 'radau2'\npulse = {{ {pulse} }}");
        let body = "units = 'normalized'\n[mesh]\nshape = 'sphere'\nlevel = 0\nradius = 0.5";
        let outcome = scratch.solve(&format!("{body}\n{WAVE}{study}\n[output]\nprobes = [[1, 0, 0]]")).succeeds();
        (scratch.table("probes").column("ex"), outcome.err)
    };
    let (fine, lines) = (solve("file = 'fine.csv'"), solve("file = 'corners.csv', between = 'lines'"));
    assert_close(&lines.0, 1.0, &fine.0, 3e-3);
    assert!(!fine.1.contains("overshoots") && !lines.1.contains("overshoots"), "{}{}", fine.1, lines.1);
    assert_once(&solve("file = 'corners.csv'").1, &["corners.csv:3: the spline", "between = \"lines\""]);
}
