//! `--converge`, and the switch for interpolation.

use super::{Json, MESH, Scratch, WAVE};

fn summary(scratch: &Scratch, line: &str) -> (Json, String) {
    let output = scratch.command(line).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (serde_json::from_str(&scratch.read("out/summary.json")).unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn a_shape_is_made_finer_and_a_file_keeps_its_facets() {
    let scratch = Scratch::new();
    scratch.write("a.toml", format!("{MESH}{WAVE}[harmonic]\nwavenumber = 1\n[output]\nprobes = [2, 0, 0]\n"));
    let (shape, text) = summary(&scratch, "solve a.toml --out out --converge");
    assert_eq!(
        (&shape["convergence"]["triangles"], &shape["convergence"]["keeps_facets"]),
        (&320.into(), &false.into())
    );
    assert!((0.05..0.2).contains(&shape["convergence"]["estimates"][0]["error"].as_f64().unwrap()), "{shape}");
    assert!(scratch.read("out/report.html").contains("<th>probes<td>a finer mesh changes it by"));
    assert!(text.contains("The mesh limits") && !text.contains("facets"), "{text}");

    assert!(scratch.command("mesh make sphere --level 1 -o a.msh").output().unwrap().status.success());
    let (file, text) = summary(&scratch, "rcs a.msh -f 50MHz --phi 0 --size keep --out out --converge --force");
    assert!(file["convergence"]["keeps_facets"] == true && text.contains("facets"), "{text}");
}

#[test]
fn only_real_solves_are_counted_and_interpolation_can_be_turned_off() {
    let scratch = Scratch::new();
    let [on, off] = [true, false].map(|interpolate| {
        let study =
            format!("[harmonic]\nwavenumber = {{ from = 0.5, to = 1, count = 40 }}\ninterpolate = {interpolate}\n");
        scratch.write("a.toml", format!("{MESH}{WAVE}{study}[output]\nprobes = [2, 0, 0]\n"));
        let _ = std::fs::remove_dir_all(scratch.path("out"));
        let (summary, _) = summary(&scratch, "solve a.toml --out out");
        assert_eq!(scratch.read("out/probes.csv").lines().count(), 41);
        ["frequencies_solved", "frequencies_interpolated"].map(|key| summary[key].as_u64().unwrap())
    });
    assert!(on[0] < 20 && on[0] + on[1] == 40 && off == [40, 0], "{on:?} {off:?}");
}
