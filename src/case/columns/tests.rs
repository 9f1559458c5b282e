use super::*;

fn with_warnings<const N: usize>(text: &str, wanted: [Column; N]) -> Result<(Vec<[f64; N]>, Vec<String>)> {
    let (rows, warnings) = read(&mut TextFile { path: "g.csv".into(), text: text.into() }, wanted, Units::Si, None)?;
    let in_si = |row: &Row<N>| std::array::from_fn(|i| Units::Si.to_case(row.values[i], wanted[i].1));
    Ok((rows.iter().map(in_si).collect(), warnings))
}

/// The values of a table that draws no warning.
fn values<const N: usize>(text: &str, wanted: [Column; N]) -> Result<Vec<[f64; N]>> {
    let (values, warnings) = with_warnings(text, wanted)?;
    assert_eq!(warnings, [""; 0], "{text}");
    Ok(values)
}

#[test]
fn reads_pulses_as_people_save_them() {
    for text in [
        "0,0\n0.5,-1.5\n1,2\n",
        "time,value\n0, 0\n0.5, -1.5\n\n1, 2\n,\n",
        "Measured pulse\ntime;value\n0;0\n0,5;-1,5\n1;2\n",
        "\"t\",\"g\"\n\"0\",\"0\"\n\"0,5\",\"-1,5\"\n\"1\",\"2\"",
        "# t g\n  0.0D0  0 # start\n 5.0D-1  -1.5\n 1 2\n",
        "0 0\n0,5 -1,5\n1,0 2,0\n",
        "value\ttime\n0\t0\n-1.5\t0.5\n2\t1\n",
        ",time,value\n0,0,0\n1,0.5,-1.5\n2,1,2\n",
        "Time (ms),E\n0,0\n500,-1.5\n1000,2\n",
        "Rate,2\nZeit,Wert\nmsec,V\n0,0\n500,-1.5\n1000,2\n",
        "value time\n[V] [ms]\n0 0\n-1.5 500\n2 1000\n",
        "ｔ（ｍｓ），ｇ\n０，０\n５００，－１．５\n1000,2\n",
        "# time [ms] field\n0 0\n500 -1.5\n1000 2\n",
    ] {
        assert_eq!(values(text, PULSE).unwrap(), [[0.0, 0.0], [0.5, -1.5], [1.0, 2.0]], "{text}");
    }
}

#[test]
fn reads_points_by_name_and_unit() {
    for text in ["1, 0.5, -2", "name,z,y,x\ntip,-2,0.5,1\n", "X [mm];Y [cm];Z [m]\n1000;50;-2,0\n"] {
        assert_eq!(values(text, POINTS).unwrap(), [[1.0, 0.5, -2.0]], "{text}");
    }
}

#[test]
fn a_unit_for_only_some_coordinates_is_refused() {
    for text in ["x,y,z (mm)\n1,2,3\n", "# x y z in mm\n1 2 3\n"] {
        let message = values(text, POINTS).unwrap_err().to_string();
        assert!(message.contains("g.csv:1: only some of the columns have a unit"), "{message}");
    }
}

#[test]
fn names_the_line_that_it_cannot_trust() {
    for (text, expected) in [
        ("t,g\n0,x\n1,1\n2,0\n3,0\n", "g.csv:2: column 2"),
        ("t,g\nn/a,0\n1,1\n2,0\n", "g.csv:2: column 1"),
        ("0,0\n#DIV/0!,1\n2,0\n", "g.csv:2: column 1"),
        ("t,g\n,0\n1,1\n2,0\n", "g.csv:2:"),
        ("t,g\nticks,V\n0,0\n", "g.csv:2: `ticks` is no unit"),
        ("0;0\n1,250;1\n", "g.csv:2: this comma could mark"),
        ("0,0\n1,NaN\n2,0\n", "g.csv:2: column 2"),
        ("0,0\n0,5,1,5\n2,0\n", "g.csv:2: this line has more columns"),
        ("0.5;0\n1,000;1\n", "g.csv:2: the numbers mix"),
        ("0,0,0\n1,1,1\n", "g.csv:1: this line has 3 columns"),
        ("t (mm),g\n0,0\n1,1\n", "g.csv:1: `mm` measures a length"),
        ("", "no line holds 2 numbers"),
    ] {
        let message = values(text, PULSE).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_unit_counts_wherever_the_file_states_it() {
    for text in [
        "% Model: horn\n% Length unit: cm\n% Dimension: 3\n% x y z\n100 50 -200",
        "x,y,z\n# units = centimetres\n100,50,-200",
        "# probe points in cm\n100,50,-200",
        "All coordinates are given in cm.\n\nx;y;z\n100;50;-200",
        "Unit,cm\nx,y,z\n100,50,-200",
        "[cm]\n100 50 -200",
        "x,y,z\ncm,cm,cm\nfront,middle,back\n100,50,-200",
        "100,50,-200\n# Units: cm",
        "x,y,z,unit\n100,50,-200,cm",
        "xcm,ycm,zcm\n100,50,-200",
        "x..cm.,y..cm.,z..cm.\n100,50,-200",
        "x {cm} y <cm> z-cm\n100 50 -200",
        "# x (cm) y (cm) z (cm)\n100,50,-200",
        "# Wavelength in nm\nx (m),y (m),z (m)\n1,0.5,-2",
        "# 5 mm above the plate\n1,0.5,-2",
    ] {
        assert_eq!(values(text, POINTS).unwrap(), [[1.0, 0.5, -2.0]], "{text}");
    }
    for text in ["Horizontal Units,ms\nVertical Units,V\nTIME,CH1\n500,2", "# Time unit: ms\n500 2", "timems,g\n500,2"]
    {
        assert_eq!(values(text, PULSE).unwrap(), [[0.5, 2.0]], "{text}");
    }
}

#[test]
fn columns_are_found_under_names_that_could_mislead() {
    for text in [
        "x_error,y_error,z_error,x,y,z\n9,9,9,1,0.5,-2",
        "name,x,y,z\n\"left\nwing\",1,0.5,-2",
        "name,\"x\n(m)\",\"y\n(m)\",\"z\n(m)\"\nhorn,1,0.5,-2",
        "pos_z,pos_y,pos_x\n-2,0.5,1",
        "# z y x\n-2,0.5,1",
        "z,y,x\n# measured twice\n-2,0.5,1",
        "\"x\" \"y\" \"z\"\n\"7\" 1 0.5 -2",
        "   x    y  z\n0  1  0.5 -2",
    ] {
        assert_eq!(values(text, POINTS).unwrap(), [[1.0, 0.5, -2.0]], "{text}");
    }
}

#[test]
fn other_quantities_and_damaged_first_rows_are_refused() {
    for (text, expected) in [
        ("r,theta,phi\n1,90,45", "g.csv:1: the column `r` cannot stand for `x`"),
        ("# ρ φ z\n# on a cylinder\n1,90,45", "g.csv:1: the column `ρ`"),
        ("lat;lon;height\n1;90;45", "Cartesian"),
        ("1mm,2mm,3mm\n4,5,6", "g.csv:1: column 1"),
        ("NaN,NaN,NaN\n4,5,6", "g.csv:1: column 1"),
    ] {
        let message = values(text, POINTS).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert!(values("Frequency,Amplitude\n1,1", PULSE).unwrap_err().to_string().contains("spectrum"));
}

#[test]
fn what_is_left_out_or_in_doubt_draws_one_warning() {
    for (text, rows, expected) in [
        ("name,x,y,z\na,1,2,3\nb,1,1,1\nTOTAL:,2,3,4", 2, "g.csv:4: the row `TOTAL:` is taken to sum up"),
        ("x,y,z\n1,2,3\nMean,,\nSum,1,2,3", 1, "(2 rows in all)"),
        ("name,x,y,z\na,1,2,3\nmax,1,2,3", 2, "g.csv:3: the row `max` may sum up"),
        ("1,2,0\n3,5,0\n4,1,0\n8,8,0", 4, "g.csv:4: this row is the total"),
        ("id,x,y\n1,2,3", 1, "g.csv:1: the column `id` is read as `z`"),
        ("n,x,y,z\n# first\np1;4;5\np2,1,2,3", 1, "g.csv:3: this line is taken for a remark"),
        ("x,y,z,x\n1,2,3,4", 1, "2 columns could be `x`"),
        ("x,y,z\n0,5,1,5,2,5", 1, "g.csv:2: this line has more columns than the header"),
        ("n x y z w\n1 2 3 4 5\n2 3 4 5", 2, "g.csv:3: this line has fewer columns"),
        ("# exported in mm by the scanner\nx,y,z\n1,2,3", 1, "g.csv:1: this line names the unit `mm`"),
        ("# Length unit: Å\n1,2,3", 1, "the unit `Å`"),
        ("# Units: mm\n1,2,3\n# Units: cm\n1,2,3", 2, "g.csv:3: this line names the unit `cm`"),
        ("x,y,z,units\n1,2,3,furlong", 1, "g.csv:2: the unit `furlong` is not applied"),
    ] {
        let (values, warnings) = with_warnings(text, POINTS).unwrap();
        assert!(values.len() == rows && warnings.len() == 1 && warnings[0].contains(expected), "{text}: {warnings:?}");
    }
    for (text, expected) in [("t (ns),E (kV/m)\n0,1", "`kV/m` is not applied"), ("sample,value\n0,1", "read as `time`")]
    {
        let warnings = with_warnings(text, PULSE).unwrap().1;
        assert!(warnings.len() == 1 && warnings[0].contains(expected), "{text}: {warnings:?}");
    }
    assert_eq!(values("0,0,0\n1,1,1\n2,2,2\n3,3,3", POINTS).unwrap().len(), 4);
}

#[test]
fn any_text_gives_finite_rows_or_an_error() {
    let pieces = [
        "1", "2.5", "-3", "x", "y", "z", "t", "mm", "unit", "Total", "µ", "#", "\"", "(", ")", ":", ",", ";", " ", "\n",
    ];
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..3000 {
        let mut noise = || (0..random.usize(..10)).map(|_| pieces[random.usize(..pieces.len())]).collect::<String>();
        let text = format!("{}\n{}1,2,3\n{}", noise(), noise(), noise());
        if let Ok((rows, _)) = with_warnings(&text, POINTS) {
            assert!(!rows.is_empty() && rows.as_flattened().iter().all(|x| x.is_finite()), "{text}");
        }
    }
}
