//! The body of a case with `interior = "dg"`: tetrahedra, their materials, walls, and what acts inside.

use super::body::{self, Source};
use super::error::{InputError, Result};
use super::table::{Table, Value};
use super::units::Dimension::{self, Conductivity, CurrentDensity, ElectricField, Length, MagneticField, Pure};
use crate::Vec3;
use crate::mesh::{Face, Tetrahedra};
use crate::model::{CornerValues, Entry, Interior, Material, ModelError, find};

/// The keys of a material that may vary within a region.
const VARYING: [(&str, Dimension); 3] = [("epsilon", Pure), ("mu", Pure), ("conductivity", Conductivity)];
const ALONE: &str = "is not for the coupled solver";

/// The interior of a case, given its `[transient]`.
pub(super) fn read(root: &Table, transient: &Table) -> Result<Interior> {
    let (regions, surfaces) = body::tables(root)?;
    let mesh_value = body::mesh_value(root)?;
    let mesh = mesh(mesh_value)?;

    let mut materials: Vec<Option<(usize, Material)>> = vec![None; mesh.count()];
    for (index, table) in regions.iter().enumerate() {
        let (place, members) = members(table, &mesh)?;
        let mut fields = Vec::new();
        for (key, dimension) in VARYING {
            let named =
                table.get(key).filter(|value| value.is_table()).map(|value| value.table("mesh data", &["data"]));
            fields.push(
                named.map(|named| data::<1>(named?.require("data")?, &mesh, dimension, Some(&members))).transpose()?,
            );
        }
        let common =
            body::material(&table.without(|key, value| value.is_table() && VARYING.iter().any(|v| v.0 == key)), true)?;
        for &t in &members {
            let mut material = common.clone();
            for (value, field) in
                [&mut material.epsilon, &mut material.mu, &mut material.conductivity].into_iter().zip(&fields)
            {
                field.iter().for_each(|field| *value = field[t].as_flattened().iter().sum::<f64>() / 4.0);
            }
            if let Some((earlier, _)) = materials[t].replace((index, material)).filter(|earlier| earlier.0 != index) {
                return Err(place.error(format!(
                    "region {} overlaps region {}; give each volume one",
                    index + 1,
                    earlier + 1
                )));
            }
        }
    }
    if let Some(t) = materials.iter().position(Option::is_none) {
        let volume = mesh.volumes().iter().find(|volume| volume.1.contains(&t));
        let name = volume.map_or("unnamed".into(), |volume| volume.0.to_string());
        return Err(mesh_value.error(format!(
            "the volume {name} has no material; add a [[region]] with its name as `volume`, or with at = {:?}",
            mesh.centroid(t).0.map(|x| x as f32)
        )));
    }
    let locate = |error: ModelError| match error {
        ModelError::Entry { entry: Entry::Region(index), .. } => regions[index].value.error(error),
        _ => mesh_value.error(error),
    };
    let materials: Vec<_> = materials.into_iter().flatten().collect();
    let owners: Vec<usize> = materials.iter().map(|(region, _)| *region).collect();
    let interior = Interior::by_element(mesh, materials).map_err(locate)?;
    // As with boundary elements alone, triangles that are no interface are PEC.
    let is_wall = |faces: &[Face]| matches!(faces, [a, b] if owners[a.tetrahedron] == owners[b.tetrahedron]);
    let is_drawn = interior.mesh().has_own_sheets();
    let mut interior = interior.with_sheets(|_| is_drawn, is_wall).map_err(|why| mesh_value.error(why))?;

    for table in &surfaces {
        if !body::wall(table, true)?.is_perfect() {
            return Err(table.require("kind")?.invalid("must be \"pec\" for the coupled solver; mesh a layer instead"));
        }
        interior = match table.get("select") {
            None => interior.with_walls(|_| true),
            Some(select) => {
                let add = |interior: Interior, name: &String| {
                    interior.with_named_walls(name).map_err(|why| select.error(why))
                };
                body::labels(select)?.iter().try_fold(interior, add)?
            }
        };
    }
    let vectors = |value: Option<Value>, dimension| -> Result<Option<CornerValues>> {
        let values = value.map(|value| data::<3>(value, interior.mesh(), dimension, None)).transpose()?;
        Ok(values.map(|values| values.into_iter().map(|corners| corners.map(Vec3)).collect()))
    };
    let initial = transient.get("initial").map(|initial| initial.table("`initial`", &["e", "h"])).transpose()?;
    let [e, h] = ["e", "h"].map(|key| initial.as_ref().and_then(|initial| initial.get(key)));
    let given =
        ([vectors(e, ElectricField)?, vectors(h, MagneticField)?], vectors(transient.get("current"), CurrentDensity)?);
    (interior.initial, interior.current) = given;
    Ok(interior)
}

fn mesh(value: Value) -> Result<Tetrahedra> {
    let table = body::mesh_table(value)?;
    if let Some(key) = ["size", "refine"].into_iter().find_map(|key| table.get(key)) {
        return Err(key.invalid(format!("{ALONE}, as it remeshes only surfaces; give a finer mesh of tetrahedra")));
    }
    let scale = table.or("scale", 1.0, |scale| scale.positive(Pure))?;
    let (mesh, unit) = match body::source(&table, &mut None)? {
        Source::File(path, unit) => {
            let (mesh, file) = Tetrahedra::read_with_provenance(&path).map_err(InputError::new)?;
            body::warn_of_file(value, &path, Some(&file), [unit, unit * scale]);
            (mesh, unit)
        }
        Source::Shape(name, shape, given) => {
            let hollow = || name.invalid("has no tetrahedra; the coupled solver needs \"box\", \"ball\" or a `file`");
            (shape.tetrahedra(&given).ok_or_else(hollow)?.map_err(|cause| name.error(cause))?, 1.0)
        }
    };
    let scale = unit * scale;
    if scale == 1.0 {
        Ok(mesh)
    } else {
        mesh.scaled(scale).map_err(|why| table.get("scale").unwrap_or(value).error(why))
    }
}

/// The key that places a region, and its tetrahedra.
fn members<'a>(table: &Table<'a>, mesh: &Tetrahedra) -> Result<(Value<'a>, Vec<usize>)> {
    let volumes = mesh.volumes();
    let (key, value) = table.one_of(&["at", "inside", "volume"])?;
    let chosen: Vec<usize> = match key {
        "volume" => find("volume", volumes.iter().map(|volume| &volume.0), &body::label(value)?)
            .map_err(|why| value.error(why))?,
        "at" => {
            let (t, _) = mesh
                .locate(value.vector(Length)?)
                .ok_or_else(|| value.invalid("is in no tetrahedron; move it into the body"))?;
            (0..volumes.len())
                .filter(|&i| volumes[i].1.contains(&t))
                .min_by_key(|&i| volumes[i].1.len())
                .into_iter()
                .collect()
        }
        _ => return Err(value.invalid(format!("{ALONE}; name the tetrahedra as `volume`, or give a point `at`"))),
    };
    Ok((value, chosen.into_iter().flat_map(|i| volumes[i].1.iter().copied()).collect()))
}

/// The mesh's data of the name written here, at each corner and in the solver's units. They must cover the
/// tetrahedra that are `needed`, and are zero wherever else the file has none.
fn data<const N: usize>(
    value: Value,
    mesh: &Tetrahedra,
    dimension: Dimension,
    needed: Option<&[usize]>,
) -> Result<Vec<[[f64; N]; 4]>> {
    let name = value.text()?;
    let names = mesh.data().iter().map(|data| format!("\"{}\"", data.name)).collect::<Vec<_>>();
    let data = mesh.data().iter().find(|data| data.name == name).ok_or_else(|| {
        let cure = if names.is_empty() {
            "add $ElementData or $NodeData to its Gmsh file".into()
        } else {
            format!("it has {}", names.join(", "))
        };
        value.error(format!("the mesh has no data named \"{name}\"; {cure}"))
    })?;
    if data.components != N {
        return Err(value.error(format!("the data \"{name}\" have {} components, and this needs {N}", data.components)));
    }
    let corners: &[[[f64; N]; 4]] = data.values.as_chunks().0.as_chunks().0;
    let is_missing = |&t: &usize| corners[t].as_flattened().iter().any(|x| x.is_nan());
    let missing = needed
        .map_or((0..corners.len()).all(|t| is_missing(&t)).then_some(0), |all| all.iter().copied().find(is_missing));
    if let Some(t) = missing {
        let at = mesh.centroid(t);
        return Err(
            value.error(format!("the data \"{name}\" have no value for the tetrahedron at {at}; check their tags"))
        );
    }
    let convert = |x: f64| if x.is_nan() { 0.0 } else { value.units().to_solver(x, dimension) };
    Ok(corners.iter().map(|corners| corners.map(|values| values.map(convert))).collect())
}
