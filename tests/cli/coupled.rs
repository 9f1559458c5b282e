//! Cases with `interior = "dg"`.

use super::*;

const C: f64 = 299_792_458.0;
const Z0: f64 = 376.730_313_412;
const BOX: &str = "[mesh]\nshape = 'box'\ndivisions = 2\n";
const GLASS: &str = "[[region]]\nvolume = 'box'\nepsilon = 2\n";
const STUDY: &str = "[transient]\ninterior = 'dg'\nduration = 12\nsteps = 12\npulse = { width = 1.5, delay = 7 }\n";

/// A made box, with ε = 2 and μ = 3 by element, and a uniform vector by node.
fn write_box_with_data(scratch: &Scratch) {
    scratch.run("mesh make box --divisions 2 -o box.msh").succeeds();
    let view = |kind: &str, name: &str, tags: std::ops::RangeInclusive<usize>, value: &str| {
        let (components, rows) = (value.split(' ').count(), Vec::from_iter(tags.map(|tag| format!("{tag} {value}\n"))));
        format!("${kind}\n1\n\"{name}\"\n1\n0\n3\n0\n{components}\n{}\n{}$End{kind}\n", rows.len(), rows.concat())
    };
    let views = [
        view("ElementData", "two", 49..=96, "2"),
        view("ElementData", "three", 49..=96, "3"),
        view("ElementData", "some", 49..=90, "2"),
        view("NodeData", "up", 1..=27, "0 0 1"),
    ];
    scratch.write("box.msh", scratch.read("box.msh") + &views.concat());
}

#[test]
fn si_units_scale_the_normalised_results() {
    let scratch = Scratch::new();
    // A body of 1 cm, in which a dipole of 1 A·m has 10⁴ Z₀ times the normalised field.
    let case = |units: &str, length: f64, time: f64, conductivity: f64| {
        format!(
            "units = '{units}'\n{BOX}width = {length}\n{GLASS}conductivity = {conductivity:e}\n\
             [[source]]\nkind = 'dipole'\nposition = [{0}, {0}, 0]\nmoment = [1, 0, 1]\n\
             [transient]\ninterior = 'dg'\nduration = {1:e}\nsteps = 12\npulse = {{ width = {time:e}, delay = {2:e} }}\n\
             [output]\nfield = 'total'\nprobes = [[{0}, -{0}, {0}], [{0}, {0}, {length}]]",
            0.2 * length,
            10.0 * time,
            5.0 * time
        )
    };
    let [normalized, si] = [case("normalized", 1.0, 1.0, 0.5), case("si", 0.01, 0.01 / C, 50.0 / Z0)].map(|case| {
        scratch.solve(&case).succeeds();
        let probes = scratch.table("probes");
        [probes.columns("e"), probes.columns("h"), scratch.table("energy").column("energy")]
    });
    for (i, factor) in [1e4 * Z0, 1e4, 100.0 * Z0 / C].into_iter().enumerate() {
        assert_close(&si[i], factor, &normalized[i], 2e-4);
    }
}

#[test]
fn element_data_give_the_materials_and_node_data_the_fields() {
    let scratch = Scratch::new();
    write_box_with_data(&scratch);
    let info = scratch.run("mesh info box.msh --json").json();
    assert_eq!((&info["tetrahedra"]["count"], &info["tetrahedra"]["data"][3]), (&48.into(), &"up".into()));
    let study = "[transient]\ninterior = 'dg'\nduration = '10 ns'\nsteps = 4\ninitial = { e = 'up', h = 'up' }\n";
    let [by_volume, by_element] = ["2\nmu = 3", "{ data = 'two' }\nmu = { data = 'three' }"].map(|values| {
        let case = format!(
            "mesh.file = 'box.msh'\n[[region]]\nvolume = 'box'\nepsilon = {values}\n{study}[output]\nvtk = true"
        );
        scratch.solve(&case).succeeds();
        scratch.table("energy").column("energy")
    });
    assert_eq!(by_volume, by_element);
    // 1 V/m and 1 A/m in a cubic metre.
    assert_close(&by_element[..1], 0.5, &[2.0 / (Z0 * C) + 3.0 * Z0 / C], 1e-5);
    assert!(by_element[4] < by_element[0]);
    assert_eq!(scratch.read("out/volume.pvd").matches("<DataSet").count(), 5);
}

#[test]
fn drawn_triangles_within_one_region_are_a_wall_and_the_skin_of_a_volume_is_not() {
    let scratch = Scratch::new();
    let mesh = hmaxwell::mesh::shapes::cuboid([1.0; 3], 2).unwrap().with_volume("top", |x| x[2] > 0.0);
    mesh.write(scratch.path("box.msh")).unwrap();
    // The first 48 elements are the triangles of the skin.
    let text = scratch.read("box.msh");
    let (head, elements) = text.split_once("$Elements\n").unwrap();
    let solids: String = elements.lines().skip(49).map(|line| format!("{line}\n")).collect();
    let solve = |triangles: &str, surface: &str| {
        scratch.write("box.msh", format!("{head}$Elements\n{}\n{triangles}{solids}", 72 + triangles.lines().count()));
        let output = "[output]\nprobes = [[0.1, 0.2, 0.05]]";
        scratch.solve(&format!("units = 'normalized'\nmesh.file = 'box.msh'\n{GLASS}{surface}{WAVE}{STUDY}{output}"))
    };
    let probes = |triangles: &str, surface: &str| {
        solve(triangles, surface).succeeds();
        scratch.table("probes").columns("e")
    };
    let (on_skin, within) = ("1 2 2 7 7 1 2 5\n", "1 2 2 7 7 14 15 18\n");
    assert_close(&probes("", ""), 1.0, &probes(on_skin, ""), 1e-5);
    assert_eq!(probes(within, ""), probes(within, "[[surface]]\nkind = 'pec'\nselect = 7\n"));
    assert!(probes(within, "").iter().zip(probes("", "")).any(|(walled, free)| (walled - free).abs() > 0.02));
    solve("1 2 2 7 7 1 3 9\n", "").fails(2, &["is no face of a tetrahedron"]);
}

#[test]
fn a_finished_run_is_not_repeated() {
    let (scratch, case) =
        (Scratch::new(), format!("units = 'normalized'\n{BOX}{GLASS}{WAVE}{STUDY}[output]\nprobes = [[0, 0.1, 2]]"));
    assert!(!scratch.solve(&case).succeeds().err.contains("resuming"));
    let probes = scratch.read("out/probes.csv");
    assert!(scratch.run("solve case.toml --out out").succeeds().err.contains("resuming"));
    assert_eq!((scratch.read("out/probes.csv"), &scratch.summary()["interior"]["tetrahedra"]), (probes, &48.into()));
    assert!(!scratch.solve(&case.replace("epsilon = 2", "epsilon = 3")).succeeds().err.contains("resuming"));
}

#[test]
fn what_the_coupled_solver_cannot_do_is_refused_with_a_cure() {
    let scratch = Scratch::new();
    write_box_with_data(&scratch);
    scratch.run("mesh make cube -o cube.msh").succeeds();
    let case = format!("units = 'normalized'\n[mesh]\nfile = 'box.msh'\n{GLASS}{WAVE}{STUDY}");
    for (from, to, phrases) in [
        ("box.msh", "cube.msh", &["cube.msh", "no tetrahedra", "gmsh -3"][..]),
        ("file = 'box.msh'", "shape = 'sphere'", &["case.toml:3", "\"ball\""]),
        ("[[region]]", "refine = 1\n[[region]]", &["case.toml:4", "finer mesh"]),
        (GLASS, "", &["has no material", "[[region]]"]),
        ("epsilon = 2", "epsilon = -2", &["case.toml:4", "must be positive"]),
        ("epsilon = 2", "epsilon = { data = 'five' }", &["case.toml:6", "\"three\""]),
        ("epsilon = 2", "epsilon = { data = 'some' }", &["no value for the tetrahedron at"]),
        ("epsilon = 2", "epsilon = { data = 'up' }", &["3 components"]),
        ("epsilon = 2", "debye = { strength = 1, relaxation_time = 1 }", &["Debye", "boundary elements alone"]),
        ("[[source]]", "[[surface]]\nkind = 'pec'\n[[source]]", &["walls that close the body"]),
        ("[[source]]", "[[surface]]\nkind = 'impedance'\nresistance = 1\n[[source]]", &["\"pec\""]),
        ("steps = 12", "steps = 12\nmethod = 'radau3'", &["bdf2"]),
        ("duration = 12", "duration = 12e9", &["steps", "units"]),
        ("interior = 'dg'", "current = 'up'", &["needs interior"]),
    ] {
        scratch.solve(&case.replace(from, to)).fails(2, phrases);
    }
    scratch.write("case.toml", &case);
    scratch.run("solve case.toml --part 1/2").fails(2, &["--part"]);
    scratch.run("solve case.toml --max-memory 1MB").fails(2, &["needs"]);
}
