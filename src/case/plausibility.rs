//! The signs of a forgotten unit.
//!
//! A case that could give nothing of use is refused, before it takes time or memory. One that is merely unlikely
//! draws a warning, and only for a bare number, so that writing the unit settles the doubt.

use super::error::{InputError, Result};
use super::study::Study;
use super::table::Value;
use super::units::Dimension::{self, Frequency, Length, Time};
use super::units::Units;
use crate::mesh::Surface;
use crate::study::Transient;
use std::f64::consts::TAU;

/// Edges of more wavelengths than this give only noise, and the far field of so large a body takes hours.
const MOST_WAVELENGTHS: f64 = 2.0;

/// A pulse falls between the steps if one is this many times as long as its rise, and finds it gone.
const MISSED: f64 = 10.0;
const GONE: f64 = 0.01;

/// A pulse is out of reach if it takes this many durations to come.
const LATE: f64 = 300.0;

/// No edge is meant to be this many times as long as the body.
const MOST_DIAMETERS: f64 = 2.0;

/// A frequency or a size is suspect this far below what it is compared with.
const TINY: f64 = 1e-5;

/// Whoever writes a larger number for a frequency, or a smaller one for a time, has SI base units in mind.
const MOST_HERTZ: f64 = 1e5;
const LEAST_SECONDS: f64 = 0.1;

/// A point is suspect this many times as far from the origin as the body reaches.
const FAR: f64 = 500.0;

/// Refuses a transient whose steps cannot meet its pulse.
pub(super) fn check_times(root: Value, study: &Study) -> Result<()> {
    let Study::Transient(Transient { duration, steps, pulse, .. }) = study else { return Ok(()) };
    // Initial fields need no pulse.
    let [written] = find(root, &["transient", "pulse"])[..] else { return Ok(()) };
    let (start, end) = pulse.rise().into_inner();
    let step = duration / *steps as f64;
    let rise = end - start;
    let peak = pulse.at(end).abs().max(pulse.at(end + 0.25 * (end - start)).abs());
    let is_gone = [0.7, 1.0, 1.9].iter().all(|steps| pulse.at(end + steps * step).abs() <= GONE * peak);
    if rise > 0.0 && step > MISSED * rise && is_gone && end < *duration {
        let place = find(root, &["transient", "duration"]).pop().unwrap_or(written);
        return Err(place.error(format!(
            "each step is {:.1e} times as long as the pulse takes to rise, so the steps miss it; check the units of \
             `duration` and of the pulse, or take more steps",
            step / rise
        )));
    }
    // A width that is given with its unit may be meant to hold the pulse on from the start.
    let is_bare = root.units() == Units::Si && find(written, &["width"]).into_iter().any(|width| bare(width).is_some());
    let time = if is_bare { end.max(rise) } else { end };
    if time > LATE * duration {
        return Err(written.error(format!(
            "the pulse takes {:.1e} times the duration to reach its peak; check the units of its times and of `duration`",
            time / duration
        )));
    }
    Ok(())
}

/// Refuses triangles that are far larger than the waves of a study. A search for modes does so itself.
pub(crate) fn check_edges(surface: &Surface, study: &Study) -> std::result::Result<(), String> {
    let (wavenumber, wave) = match study {
        // A frequency that overflows fails at once, and the rest of its sweep stands.
        Study::Harmonic(harmonic) => {
            (harmonic.wavenumbers.iter().copied().filter(|k| (k * k).is_finite()).fold(0.0, f64::max), "frequency")
        }
        Study::Transient(transient) => (transient.pulse_wavenumber(), "pulse"),
        Study::Modes(_) => return Ok(()),
    };
    let wavelengths = surface.typical_edge() * wavenumber / TAU;
    if wavelengths <= MOST_WAVELENGTHS {
        return Ok(());
    }
    Err(format!(
        "the body is {} across and its edges are {wavelengths:.1e} wavelengths long, where 0.1 is needed; check the \
         units of the mesh and of the {wave} or, if they are right, remesh it",
        surface.unit().length(surface.bounding_box().diameter())
    ))
}

/// Refuses a `size` that can only be in the mesh's own, smaller unit.
pub(crate) fn check_edge_size(surface: &Surface, size: f64) -> std::result::Result<(), String> {
    let unit = surface.unit();
    let diameter = surface.bounding_box().diameter();
    if unit.size < 1.0 && size > MOST_DIAMETERS * diameter {
        let [size, diameter] = [size, diameter].map(|length| unit.length(length));
        return Err(format!(
            "the size of an edge is {size}, but the body is only {diameter} across; give the size its unit"
        ));
    }
    Ok(())
}

/// Refuses edges and layers that are larger than their whole body.
pub(super) fn check_lengths(root: Value, surface: &Surface) -> Result<()> {
    for value in find(root, &["mesh", "size"]) {
        bare(value).map_or(Ok(()), |size| check_edge_size(surface, size)).map_err(|why| value.error(why))?;
    }
    let diameter = surface.bounding_box().diameter();
    let thicknesses = [find(root, &["surface", "thickness"]), find(root, &["surface", "layers", "thickness"])].concat();
    match thicknesses.into_iter().find(|value| value.quantity(Length).is_ok_and(|thickness| thickness > diameter)) {
        Some(value) => Err(value.invalid(format!(
            "is more than the whole body, which is {} across; check its unit",
            surface.unit().length(diameter)
        ))),
        None => Ok(()),
    }
}

/// A warning if a bare number, taken as hertz, makes the body absurdly small beside the wave.
pub(crate) fn doubt_hertz(hertz: f64, surface: &Surface) -> Option<String> {
    let wavelengths = wavelengths(surface, Units::Si.to_solver(hertz, Frequency));
    (hertz < MOST_HERTZ && wavelengths < TINY).then(|| {
        format!(
            "the frequency {hertz} has no unit and is taken as Hz, where the body is {wavelengths:.1e} wavelengths \
             long; write {hertz}GHz, {hertz}MHz or, if you mean it, {hertz}Hz"
        )
    })
}

/// A warning for each bare number of an SI case that is unlikely to be in base units.
pub(super) fn doubts(root: Value, study: &Study, surface: &Surface) -> Vec<String> {
    if root.units() != Units::Si {
        return Vec::new();
    }
    let (lowest, highest) = match study {
        Study::Harmonic(harmonic) => {
            harmonic.wavenumbers.iter().fold((f64::INFINITY, 0.0), |(low, high), k| (k.min(low), k.max(high)))
        }
        Study::Transient(transient) => (1.0 / transient.duration, transient.pulse_wavenumber()),
        Study::Modes(modes) => modes.span().into(),
    };
    let all = [doubt_study(root, highest, surface), doubt_points(root, study, surface)];
    all.into_iter().flatten().chain(doubt_rates(root, lowest)).map(InputError::into_warning).collect()
}

/// The frequencies of a study, or the times of its pulse.
fn doubt_study(root: Value, highest: f64, surface: &Surface) -> Option<InputError> {
    let doubt = |value: Value, dimension: Dimension, wavenumber: f64| {
        let wavelengths = wavelengths(surface, wavenumber);
        let sign = format!("the body is {wavelengths:.1e} wavelengths long");
        (wavelengths > 0.0 && wavelengths < TINY).then(|| unitless(value, dimension, &sign))
    };
    for (key, dimension) in [("frequency", Frequency), ("wavelength", Length), ("wavenumber", Dimension::Wavenumber)] {
        let values = [numbers(root, &["harmonic", key]), numbers(root, &["modes", key])].concat();
        // In { from = 1, to = "3 GHz" } the unit of one end does not reach the other.
        let is_mixed = values.iter().any(|value| bare(*value).is_none());
        let suspect = |value: Value| {
            let number = bare(value).filter(|&number| dimension == Length || number < MOST_HERTZ)?;
            let own = if dimension == Length { TAU / number } else { Units::Si.to_solver(number, dimension) };
            doubt(value, dimension, if is_mixed { own } else { highest })
        };
        if let Some(doubt) = values.iter().copied().find_map(suspect) {
            return Some(doubt);
        }
    }
    let times = [numbers(root, &["transient", "pulse", "width"]), numbers(root, &["transient", "duration"])].concat();
    let suspect = |value: Value| {
        let seconds = bare(value).filter(|&seconds| seconds > LEAST_SECONDS)?;
        doubt(value, Time, TAU / Units::Si.to_solver(seconds, Time))
    };
    times.into_iter().find_map(suspect)
}

/// The rates of materials and the carrier of a pulse, which have no effect far below the frequencies of the study.
fn doubt_rates(root: Value, lowest: f64) -> Vec<InputError> {
    const MATERIALS: [&[&str]; 3] = [&["region"], &["surface"], &["surface", "layers"]];
    const RATES: [([&str; 2], Dimension); 5] = [
        (["drude", "plasma_frequency"], Frequency),
        (["drude", "damping"], Frequency),
        (["lorentz", "resonance_frequency"], Frequency),
        (["lorentz", "damping"], Frequency),
        (["debye", "relaxation_time"], Time),
    ];
    let of_materials =
        MATERIALS.iter().flat_map(|home| RATES.map(|(keys, dimension)| ([home, &keys[..]].concat(), dimension)));
    let paths = of_materials.chain([(vec!["transient", "pulse", "center"], Frequency)]);
    let doubt = |value: Value, dimension: Dimension| {
        let number = bare(value).filter(|&number| number > 0.0)?;
        let (is_base_unit, rate) = match dimension {
            Time => (number <= LEAST_SECONDS, 1.0 / Units::Si.to_solver(number, Time)),
            _ => (number >= MOST_HERTZ, Units::Si.to_solver(number, Frequency)),
        };
        let sign = format!("it is {:.1e} times slower than anything in the study", lowest / rate);
        (!is_base_unit && rate < TINY * lowest).then(|| unitless(value, dimension, &sign))
    };
    let doubts = paths.flat_map(|(path, dimension)| find(root, &path).into_iter().map(move |value| (value, dimension)));
    doubts.filter_map(|(value, dimension)| doubt(value, dimension)).collect()
}

/// Probes and dipoles far from a body that was drawn in a smaller unit than the metre.
fn doubt_points(root: Value, study: &Study, surface: &Surface) -> Option<InputError> {
    const PATHS: [&[&str]; 4] =
        [&["source", "position"], &["output", "probes"], &["output", "slices"], &["output", "grids"]];
    const SIZES: [&str; 6] = ["unit", "radius", "side", "width", "length", "major_radius"];
    let has_unit = SIZES.iter().flat_map(|key| find(root, &["mesh", key])).any(|value| bare(value).is_none());
    if !has_unit || surface.unit().size >= 1.0 {
        return None;
    }
    let bounds = surface.bounding_box();
    let reach = bounds.center().norm() + 0.5 * bounds.diameter();
    let is_far = |value: &Value| bare(*value).is_some_and(|x| x.abs() > FAR * reach);
    let sign = format!("it is far from the body, which is {} across", surface.unit().length(bounds.diameter()));
    if let Some(value) = PATHS.iter().flat_map(|path| numbers(root, path)).find(is_far) {
        return Some(unitless(value, Length, &sign));
    }
    let probes = match study {
        Study::Harmonic(harmonic) => &harmonic.probes,
        Study::Transient(transient) => &transient.probes,
        Study::Modes(modes) => &modes.probes,
    };
    let file = find(root, &["output", "probes", "file"]).pop()?;
    let far = probes.iter().position(|probe| probe.norm() > FAR * reach)?;
    let doubt = format!("probe {far} is at {} m, so {sign}; give the file's `unit` beside its name", probes[far]);
    find(root, &["output", "probes", "unit"]).is_empty().then(|| file.error(doubt))
}

fn unitless(value: Value, dimension: Dimension, sign: &str) -> InputError {
    let number = bare(value).unwrap_or_default();
    let base = dimension.base_unit();
    value.invalid(format!(
        "has {number} with no unit, which is taken as {base}, so {sign}; give its unit, or write \"{number} {base}\" if \
         you mean that"
    ))
}

fn wavelengths(surface: &Surface, wavenumber: f64) -> f64 {
    surface.bounding_box().diameter() * wavenumber / TAU
}

/// The number, if it is written without a unit.
fn bare(value: Value) -> Option<f64> {
    value.written(Dimension::Pure).ok()
}

/// The values at a path of keys, through any lists on the way.
fn find<'a>(value: Value<'a>, path: &[&str]) -> Vec<Value<'a>> {
    let Some((key, rest)) = path.split_first() else { return vec![value] };
    value.items().into_iter().filter_map(|item| item.entry(key)).flat_map(|entry| find(entry, rest)).collect()
}

/// The quantities there: single ones, components, the ends of ranges, and the coordinates of probes and slices.
fn numbers<'a>(value: Value<'a>, path: &[&str]) -> Vec<Value<'a>> {
    let within = |value: Value<'a>| -> Vec<Value<'a>> {
        if value.is_list() {
            value.items().into_iter().flat_map(|item| numbers(item, &[])).collect()
        } else if value.is_table() {
            ["from", "to", "at", "x", "y", "z"].into_iter().flat_map(|key| numbers(value, &[key])).collect()
        } else {
            vec![value]
        }
    };
    find(value, path).into_iter().flat_map(within).collect()
}
