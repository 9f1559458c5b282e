//! `[mesh]`, `[[region]]` and `[[surface]]`: the body and what it is made of.

use super::error::{InputError, Result};
use super::mesh_budget::{MeshBudget, split};
use super::shape::Shape;
use super::stated::mesh_warnings;
use super::study::{self, Study};
use super::table::{Table, Value};
use super::text_file::require_file;
use super::units::Dimension::{Conductivity, Frequency, Impedance, Length, Pure, Time};
use super::units::Units;
use crate::Complex64;
use crate::mesh::{Provenance, Surface};
use crate::model::{Entry, Fault, Layer, Material, Model, ModelError, Order, Pole, Region, Selection, Wall};
use crate::study::Transient;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

const MESH_KEYS: &[&str] = &["file", "unit", "shape", "scale", "size", "refine"];
const MATERIAL_KEYS: &[&str] = &["epsilon", "mu", "conductivity", "loss_tangent", "debye", "drude", "lorentz"];
const REGION_KEYS: &[&str] = &["at", "inside", "volume", "name"];
const SURFACE_KEYS: &[&str] = &["select", "kind", "resistance", "reactance", "order", "thickness", "layers"];

/// The section that takes `key`, if it is one of these.
pub(super) fn home_of(key: &str) -> Option<&'static str> {
    let homes = [
        (MESH_KEYS, "in [mesh]"),
        (MATERIAL_KEYS, "in a [[region]] or a coating"),
        (&REGION_KEYS[..3], "in a [[region]]"),
        (&SURFACE_KEYS[2..], "in a [[surface]]"),
    ];
    homes.into_iter().find(|(keys, _)| keys.contains(&key)).map(|(_, home)| home)
}

/// Reads a mesh file, and multiplies its coordinates by `scale`.
pub(crate) fn load_mesh(path: &Path, scale: f64) -> Result<Surface> {
    require_file(path).map_err(InputError::new)?;
    let surface = Surface::read(path).map_err(InputError::new)?.with_unit(Units::Si.length_unit(scale));
    if scale == 1.0 { Ok(surface) } else { surface.scaled(scale).map_err(|why| InputError::in_file(path, why)) }
}

/// The shortest wavelength of a study, in vacuum or in any of these materials.
fn shortest_wavelength(study: &Study, surface: &Surface, regions: &[(Region, Material)]) -> f64 {
    const SAMPLES: u32 = 16;
    let band: Vec<f64> = match study {
        Study::Harmonic(harmonic) => harmonic.wavenumbers.clone(),
        Study::Modes(modes) => modes.span().into(),
        Study::Transient(transient) => {
            // A study that is at fault says so when it is run.
            let unobserved = Transient { probes: Vec::new(), sides: Vec::new(), currents: true, ..transient.clone() };
            let top = unobserved.bandwidth(&Model::conductor(surface.clone())).unwrap_or(0.0);
            (1..=SAMPLES).map(|i| top * f64::from(i) / f64::from(SAMPLES)).collect()
        }
    };
    let densest = |&k: &f64| {
        regions
            .iter()
            .filter_map(|(_, material)| material.medium(Complex64::new(0.0, k)).wavenumber())
            .fold(k, f64::max)
    };
    TAU / band.iter().map(densest).fold(0.0, f64::max)
}

/// Where a mesh comes from.
pub(super) enum Source<'a> {
    /// With the unit of its coordinates.
    File(PathBuf, f64),
    /// With the value that names it, and its parameters.
    Shape(Value<'a>, Shape, Vec<(&'static str, f64)>),
}

pub(super) fn mesh_value<'a>(root: &Table<'a>) -> Result<Value<'a>> {
    root.get("mesh").ok_or_else(|| root.value.error("add a [mesh] with a `file` or a `shape`"))
}

pub(super) fn mesh_table(value: Value) -> Result<Table> {
    let mut keys = MESH_KEYS.to_vec();
    for parameter in Shape::NAMED.iter().flat_map(|(_, shape)| shape.parameters()) {
        if !keys.contains(parameter) {
            keys.push(parameter);
        }
    }
    value.table("[mesh]", &keys)
}

fn is_auto(size: &Value) -> bool {
    size.choice(&[("auto", ())]).is_ok()
}

/// A shape that has a size of its own takes `size`, and is built at that size on its exact surface.
pub(super) fn source<'a>(table: &Table<'a>, size: &mut Option<Value<'a>>) -> Result<Source<'a>> {
    let (key, value) = table.one_of(&["file", "shape"])?;
    if key == "file" {
        table.only("a mesh file", &["file", "unit", "scale", "size", "refine"])?;
        let unit = table.or("unit", 1.0, |unit| unit.unit(Length))?;
        return Ok(Source::File(value.file()?, unit));
    }
    let shape = value.choice(&Shape::NAMED)?;
    table.only(
        &format!("the {}", shape.name()),
        &[&["shape"], shape.parameters(), &["scale", "size", "refine"]].concat(),
    )?;
    let mut given = Vec::new();
    let own_size = size.take_if(|size| shape.parameters().contains(&"size") && !is_auto(size));
    let parameter = |&key: &&'static str| Some((key, if key == "size" { own_size } else { table.get(key) }?));
    for (key, value) in shape.parameters().iter().filter_map(parameter) {
        given.push(match Shape::COUNTS.iter().find(|count| count.0 == key) {
            Some(&(_, least, most)) => (key, value.count(least, most)? as f64),
            None => (key, value.positive(Length)?),
        });
    }
    Ok(Source::Shape(value, shape, given))
}

/// Passes on the warnings about a mesh file, which is read in these units: without its scale, and with it.
pub(super) fn warn_of_file(mesh: Value, path: &Path, file: Option<&Provenance>, units: [f64; 2]) {
    mesh.warn(mesh_warnings(path, file, if mesh.units() == Units::Si { &units } else { &[] }));
}

/// The mesh or, if it `is_finer`, one with edges half as long: on the exact shape if that is known.
fn mesh(value: Value, is_finer: bool, budget: MeshBudget, wavelength: impl Fn(&Surface) -> f64) -> Result<Surface> {
    let table = mesh_table(value)?;
    let scale = table.or("scale", 1.0, |scale| scale.positive(Pure))?;
    let mut refine = usize::from(is_finer) + table.or("refine", 0, |refine| refine.count(0, 12))?;
    let mut size = table.get("size");
    let (surface, unit) = match source(&table, &mut size)? {
        Source::File(path, unit) => {
            let surface = load_mesh(&path, 1.0)?;
            warn_of_file(value, &path, surface.provenance.as_ref(), [unit, unit * scale]);
            (surface, unit)
        }
        Source::Shape(name, shape, mut given) => {
            if is_finer && size.is_none() {
                given = shape.finer(&given);
                refine -= 1;
            }
            let triangles = split(shape.triangles(&given), if size.is_none() { refine } else { 0 });
            let cure = "refine less, or ask for a coarser shape, and check the units of its lengths";
            budget.check(triangles, cure).map_err(|why| table.get("refine").unwrap_or(name).error(why))?;
            (shape.build(&given).map_err(|cause| name.error(cause))?, 1.0)
        }
    };
    let mut surface = surface.scaled(unit * scale).map_err(|why| table.get("scale").unwrap_or(value).error(why))?;
    let shown = match table.get("file") {
        Some(_) => value.units().length_unit(unit),
        None => value.units().fitting_length_unit(surface.bounding_box().diameter()),
    };
    surface = surface.with_unit(shown);
    if let Some(size) = size {
        let length = if is_auto(&size) { surface.suitable_size(wavelength(&surface)) } else { size.positive(Length)? };
        surface = budget.remeshed(&surface, length, refine).map_err(|why| size.error(why))?;
    }
    budget.refined(surface, refine).map_err(|why| table.get("refine").unwrap_or(value).error(why))
}

/// Each `[[region]]`, and each `[[surface]]`.
pub(super) fn tables<'a>(root: &Table<'a>) -> Result<(Vec<Table<'a>>, Vec<Table<'a>>)> {
    let tables = |key, name, keys: &[&str]| -> Result<Vec<Table>> {
        root.list(key).into_iter().map(|entry| entry.table(name, &[keys, MATERIAL_KEYS].concat())).collect()
    };
    Ok((tables("region", "[[region]]", REGION_KEYS)?, tables("surface", "[[surface]]", SURFACE_KEYS)?))
}

/// The model of a case, and the name of each of its regions.
pub(super) fn read(root: &Table, study: &Study, is_finer: bool, budget: MeshBudget) -> Result<(Model, Vec<String>)> {
    let is_transient = matches!(study, Study::Transient(_));
    let (region_tables, surface_tables) = tables(root)?;

    let mut regions = Vec::new();
    let mut names = Vec::<String>::new();
    let mut walls = Vec::new();
    for (index, table) in region_tables.iter().enumerate() {
        let (place, name) = match table.one_of(&["at", "inside", "volume"])? {
            ("at", point) => (Region::At(point.vector(Length)?), format!("region {}", index + 1)),
            ("inside", name) => (Region::Inside(labels(name)?), labels(name)?.join("+")),
            (_, name) => (Region::Volume(label(name)?), label(name)?),
        };
        regions.push((place, material(table, is_transient)?));
        names.push(table.or("name", name, |name| name.text().map(String::from))?);
    }
    for table in &surface_tables {
        let selection = table.or("select", Selection::All, |select| labels(select).map(Selection::Parts))?;
        walls.push((selection, wall(table, is_transient)?));
    }

    let mesh_value = mesh_value(root)?;
    let mut builder =
        Model::builder(mesh(mesh_value, is_finer, budget, |surface| shortest_wavelength(study, surface, &regions))?);
    builder = builder.exterior(study::exterior(root)?);
    for (place, material) in regions {
        builder = builder.region(place, material);
    }
    for (selection, wall) in walls {
        builder = builder.wall(selection, wall);
    }
    let locate = |error: ModelError| {
        let ModelError::Entry { entry, fault } = &error else { return mesh_value.error(error) };
        let table = match *entry {
            Entry::Region(index) => &region_tables[index],
            Entry::Wall(index) => &surface_tables[index],
        };
        let place = ["at", "inside", "volume", "select"].into_iter().find_map(|key| table.get(key));
        let is_about_place = !matches!(fault, Fault::Value(_) | Fault::HarmonicOnly(_));
        place.filter(|_| is_about_place).unwrap_or(table.value).error(error)
    };
    let model = builder.build().map_err(locate)?;
    if is_transient {
        model.check_transient().map_err(locate)?;
    }
    Ok((model, names))
}

/// A physical name or tag.
pub(super) fn label(value: Value) -> Result<String> {
    match value.as_text() {
        Some(name) => Ok(name.into()),
        None => value.count(0, u32::MAX as usize).map(|tag| tag.to_string()),
    }
    .map_err(|_| value.invalid("must be a name in quotes or a tag"))
}

pub(super) fn labels(value: Value) -> Result<Vec<String>> {
    let items = value.items();
    if items.is_empty() { Err(value.invalid("is empty; name a part")) } else { items.into_iter().map(label).collect() }
}

/// Refuses `key` in a transient, where a loss or reactance that is the same at every frequency is not causal.
fn harmonic_only(table: &Table, key: &str, is_transient: bool, instead: &str) -> Result<()> {
    match table.get(key) {
        Some(value) if is_transient => Err(value.invalid(format!("is for [harmonic] studies only; use {instead}"))),
        _ => Ok(()),
    }
}

pub(super) fn material(table: &Table, is_transient: bool) -> Result<Material> {
    harmonic_only(table, "loss_tangent", is_transient, "`conductivity` or `debye`")?;
    if let Some(epsilon) =
        table.get("epsilon").filter(|e| e.is_list() || e.as_text().is_some_and(|t| t.contains(['i', 'j'])))
    {
        return Err(epsilon.invalid("must be real; give the losses as `loss_tangent` (ε″/ε′) or `conductivity`"));
    }
    if let Some(varying) =
        ["epsilon", "mu", "conductivity"].into_iter().filter_map(|key| table.get(key)).find(|v| v.is_table())
    {
        return Err(varying.invalid("can vary only in a [[region]] of a [transient] with interior = \"dg\""));
    }
    let number = |key, default, dimension| table.or(key, default, |value| value.quantity(dimension));
    let mut material = Material::new(number("epsilon", 1.0, Pure)?)
        .with_mu(number("mu", 1.0, Pure)?)
        .with_conductivity(number("conductivity", 0.0, Conductivity)?)
        .with_loss_tangent(number("loss_tangent", 0.0, Pure)?);
    for term in table.list("debye") {
        let term = term.table("a Debye term", &["strength", "relaxation_time"])?;
        material = material.with_pole(Pole::Debye {
            strength: term.require("strength")?.quantity(Pure)?,
            relaxation_time: term.require("relaxation_time")?.positive(Time)?,
        });
    }
    for term in table.list("drude") {
        let term = term.table("a Drude term", &["plasma_frequency", "damping"])?;
        material = material.with_pole(Pole::Drude {
            plasma: term.require("plasma_frequency")?.positive(Frequency)?,
            damping: term.require("damping")?.quantity(Frequency)?,
        });
    }
    for term in table.list("lorentz") {
        let term = term.table("a Lorentz term", &["strength", "resonance_frequency", "damping"])?;
        material = material.with_pole(Pole::Lorentz {
            strength: term.require("strength")?.quantity(Pure)?,
            resonance: term.require("resonance_frequency")?.positive(Frequency)?,
            damping: term.require("damping")?.quantity(Frequency)?,
        });
    }
    Ok(material)
}

pub(super) fn wall(table: &Table, is_transient: bool) -> Result<Wall> {
    #[derive(Clone, Copy)]
    enum Kind {
        Pec,
        Pmc,
        Impedance,
        Conductor,
        Coating,
    }
    let kinds = [
        ("pec", Kind::Pec),
        ("pmc", Kind::Pmc),
        ("impedance", Kind::Impedance),
        ("conductor", Kind::Conductor),
        ("coating", Kind::Coating),
    ];
    let only = |variant, keys: &[&str]| table.only(variant, &[&["select", "kind"], keys].concat());
    let order = || {
        table.or("order", Order::First, |order| Ok(if order.count(1, 2)? == 1 { Order::First } else { Order::Second }))
    };
    let layer_keys = [&["thickness"], MATERIAL_KEYS].concat();
    let layer =
        |table: &Table| Ok(Layer::new(table.require("thickness")?.positive(Length)?, material(table, is_transient)?));

    match table.require("kind")?.choice(&kinds)? {
        Kind::Pec => only("kind = \"pec\"", &[]).map(|()| Wall::pec()),
        Kind::Pmc => only("kind = \"pmc\"", &[]).map(|()| Wall::prescribed_h()),
        Kind::Impedance => {
            only("kind = \"impedance\"", &["resistance", "reactance"])?;
            harmonic_only(table, "reactance", is_transient, "a coating or a conductor")?;
            if table.get("reactance").is_none() {
                table.require("resistance")?;
            }
            let part = |key| table.or(key, 0.0, |value| value.quantity(Impedance));
            Ok(Wall::impedance(Complex64::new(part("resistance")?, part("reactance")?)))
        }
        Kind::Conductor => {
            only("kind = \"conductor\"", &["conductivity", "mu", "order"])?;
            let missing = || table.value.error("a conductor needs `conductivity`; a perfect one is kind = \"pec\"");
            let conductivity = table.get("conductivity").ok_or_else(missing)?.positive(Conductivity)?;
            Ok(Wall::conductor(conductivity, table.or("mu", 1.0, |mu| mu.positive(Pure))?, order()?))
        }
        Kind::Coating if table.get("layers").is_some() => {
            only("a coating with `layers`", &["layers", "order"])?;
            let layers = table.list("layers").into_iter().map(|value| layer(&value.table("a layer", &layer_keys)?));
            Ok(Wall::coating(layers.collect::<Result<_>>()?, order()?))
        }
        Kind::Coating => {
            only("kind = \"coating\"", &[&layer_keys[..], &["layers", "order"]].concat())?;
            Ok(Wall::coating(vec![layer(table)?], order()?))
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::case::Case;

    #[test]
    fn the_size_follows_the_shortest_wavelength() {
        let glass = "[[region]]\nat = [0, 0, 0]\nepsilon = 4\n[harmonic]\nfrequency = [0.2, 1]";
        let pulse = "[transient]\nduration = 40\nsteps = 1000\npulse = { center = 1.9, width = 3, delay = 20 }";
        let folder = tempfile::tempdir().unwrap();
        for (size, study) in [("0.05", "[harmonic]\nfrequency = 1"), ("'Auto'", glass), ("'auto'", pulse)] {
            let case = format!(
                "units = 'normalized'\n[mesh]\nshape = 'cube'\ndivisions = 1\nsize = {size}\n{study}\n[[source]]\n\
                 kind = 'plane-wave'\ndirection = [0, 0, 1]\npolarization = [1, 0, 0]\n[output]\nprobes = [[2, 0, 0]]"
            );
            std::fs::write(folder.path().join("case.toml"), case).unwrap();
            let case = Case::read(&folder.path().join("case.toml"), Default::default())
                .unwrap_or_else(|error| panic!("{error}"));
            let edge = case.model.surface().info().mean_edge;
            assert!((edge / 0.05 - 1.0).abs() < 0.15, "{edge} for {study}");
        }
    }
}
