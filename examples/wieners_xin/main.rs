//! Tables 2 to 6, 8 and 11 of Wieners and Xin, "Boundary element approximation for Maxwell's eigenvalue problem",
//! on their meshes. Each of our figures is followed by theirs, in brackets.
//!
//! `cargo run --release --example wieners_xin -- [LEVEL]`
//!
//! A mesh has 36·4^LEVEL edges at most. The default is 3, and the paper goes to 4. For the bands of its Figure 5,
//! solve `examples/crystal.toml`.

mod problems;

use hmaxwell::Vec3;
use hmaxwell::model::{Exterior, Model, ModelBuilder, Wall};
use hmaxwell::study::{Modes, ModesResult};
use hmaxwell::system::Settings;
use problems::{Result, blocks, cube, nested, trace_errors};
use std::f64::consts::PI;

const TABLE_2: [[f64; 2]; 5] =
    [[0.52560, 0.69761], [0.26011, 0.27707], [0.13016, 0.13268], [0.06476, 0.06489], [0.03225, 0.03212]];
const TABLE_3: [[f64; 3]; 3] = [[0.17426, 0.04834, 0.01998], [0.08609, 0.02515, 0.01014], [0.04265, 0.01268, 0.00500]];
const TABLE_4: [[f64; 2]; 4] = [[4.396130, 5.319289], [4.438455, 5.430776], [4.442414, 5.440259], [4.442832, 5.441274]];
const TABLE_5: [[[f64; 4]; 2]; 4] = [
    [[4.406446, 4.395935, 4.396130, 4.396122], [5.333690, 5.319298, 5.319289, 5.319289]],
    [[4.467300, 4.437744, 4.438455, 4.438453], [5.469660, 5.430716, 5.430776, 5.430776]],
    [[4.478139, 4.441526, 4.442414, 4.442411], [5.487507, 5.440236, 5.440259, 5.440259]],
    [[4.480503, 4.441905, 4.442836, 4.442832], [5.490671, 5.441273, 5.441275, 5.441274]],
];
const TABLE_6: [[[f64; 3]; 2]; 3] = [
    [[4.396122, 4.396106, 4.396106], [5.313493, 5.319359, 5.319359]],
    [[4.438467, 4.438454, 4.438455], [5.432038, 5.430647, 5.430777]],
    [[4.442305, 4.442380, 4.442414], [5.447252, 5.440236, 5.440259]],
];
const TABLE_8: [[f64; 8]; 3] = [
    [3.2280695, 5.8548203, 5.8548412, 10.5418958, 10.5817928, 10.5818145, 12.2377402, 12.2378382],
    [3.2251952, 5.8764043, 5.8764080, 10.6589381, 10.6670787, 10.6674636, 12.3050465, 12.3051555],
    [3.2223595, 5.8795235, 5.8797125, 10.6773519, 10.6853442, 10.6853942, 12.3144923, 12.3157028],
];
const TABLE_11: [[f64; 2]; 3] = [[4.42676, 5.37587], [4.44152, 5.43617], [4.44276, 5.44088]];

fn main() -> Result<()> {
    let finest = std::env::args().nth(1).map_or(Ok(3), |text| text.parse())?;
    traces(finest)?;
    empty_cube(finest)?;
    fichera(finest)?;
    println!("\nTable 11: the cube's wavenumbers, with an interface in it\nlevel");
    let mut table = Table::wavenumbers();
    for (level, paper) in (0..finest.saturating_sub(1)).zip(TABLE_11) {
        table.row(level, &lowest_two(&search(nested(level)?, Modes::between(4.0, 5.6))?)?, &paper);
    }
    Ok(())
}

fn traces(finest: usize) -> Result<()> {
    println!("Table 2: the error of n × H with E prescribed, and of E × n with H prescribed\nlevel");
    let mut table = Table::errors(2);
    for (level, paper) in (0..=finest).zip(TABLE_2) {
        let [[j, _], _] = trace_errors(cube(level)?, Wall::prescribed_e())?;
        let [[_, m], _] = trace_errors(cube(level)?, Wall::prescribed_h())?;
        table.row(level, &[j, m], &paper);
    }
    println!("\nTable 3: the error of n × H on both cubes, and of E × n and n × H on the inner one\nlevel");
    let mut table = Table::errors(3);
    for (level, paper) in (0..finest.saturating_sub(1)).zip(TABLE_3) {
        let [[outer, _], [j, m]] = trace_errors(nested(level)?, Wall::prescribed_e())?;
        table.row(level, &[outer.hypot(j), m, j], &paper);
    }
    Ok(())
}

fn empty_cube(finest: usize) -> Result<()> {
    println!("\nTable 4: the cube's two lowest wavenumbers\nlevel");
    let (mut table, mut searches) = (Table::wavenumbers(), Vec::new());
    for (level, paper) in (1..=finest).zip(TABLE_4) {
        let result = search(cube(level)?, Modes::between(4.0, 5.6))?;
        table.row(level, &lowest_two(&result)?, &paper);
        searches.push(result);
    }
    println!("\nTable 5: the steps of Newton's method\nlevel  guess");
    for (level, paper) in (1..=finest).zip(TABLE_5) {
        for (guess, paper) in [4.0, 5.0].into_iter().zip(paper) {
            let mode = search(cube(level)?, Modes::near(vec![guess]))?.modes.remove(0);
            let steps: Vec<_> = mode.iterates.iter().map(|k| k.re).chain([mode.wavenumber]).collect();
            println!("{level:5}  {guess:5}  {steps:.6?} ({paper:.6?})");
        }
    }
    println!("\nTable 6: the contour method. The paper's takes 10, 20 or 40 matrices, and ours adapts");
    println!("level    visits");
    for ((level, result), paper) in (1..).zip(&searches).zip(TABLE_6) {
        for (k, paper) in lowest_two(result)?.into_iter().zip(paper) {
            println!("{level:5}  {:8}  {k:.6} ({paper:.6?})", result.frequencies_solved);
        }
    }
    Ok(())
}

fn fichera(finest: usize) -> Result<()> {
    println!("\nTable 8: k² in the Fichera corner\nedges");
    let corners: Vec<_> = (0..7).map(|i| Vec3([1, 2, 4].map(|bit| if i & bit > 0 { 0.0 } else { -1.0 }))).collect();
    for (level, paper) in (1..finest).zip(TABLE_8) {
        let cavity = Model::builder(blocks(&corners, 1.0, level)?).exterior(Exterior::Closed);
        for (mode, paper) in search(cavity, Modes::between(1.5, 3.55))?.modes.iter().zip(paper) {
            println!("{:5}  {:9.6} ({paper:9.6})", 144 << (2 * level), mode.wavenumber.powi(2));
        }
    }
    Ok(())
}

fn search(body: ModelBuilder, study: Modes) -> Result<ModesResult> {
    Ok(study.run(&body.build()?, &Settings::default(), &())?)
}

/// The cube's first value is threefold, and its second twofold.
fn lowest_two(result: &ModesResult) -> Result<[f64; 2]> {
    match &result.modes[..] {
        [first, _, _, second, _] => Ok([first.wavenumber, second.wavenumber]),
        other => Err(format!("the cube has {} modes instead of 5", other.len()).into()),
    }
}

/// Prints figures that converge, each with its order.
struct Table {
    limits: Vec<f64>,
    /// The errors of the row before.
    errors: Vec<Option<f64>>,
}

impl Table {
    fn errors(columns: usize) -> Self {
        Self { limits: vec![0.0; columns], errors: vec![None; columns] }
    }

    fn wavenumbers() -> Self {
        Self { limits: vec![PI * 2f64.sqrt(), PI * 3f64.sqrt()], errors: vec![None; 2] }
    }

    fn row(&mut self, level: usize, ours: &[f64], paper: &[f64]) {
        print!("{level:5}");
        for (column, (ours, paper)) in ours.iter().zip(paper).enumerate() {
            let error = (ours - self.limits[column]).abs();
            let order =
                self.errors[column].replace(error).map(|coarser| format!("order {:.2}", (coarser / error).log2()));
            print!("  {ours:.6} ({paper:.6}) {:10}", order.unwrap_or_default());
        }
        println!();
    }
}
