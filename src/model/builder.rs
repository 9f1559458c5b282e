//! Puts materials into the cells of a surface, and walls on its triangles.

use super::wall::Kind;
use super::{Boundary, Entry, Exterior, Fault, Material, Model, ModelError, Regions, Wall};
use crate::Vec3;
use crate::mesh::{Cells, Label, Surface};
use rayon::prelude::*;

/// Where a material goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Region {
    /// The enclosed piece of space that holds this point.
    At(Vec3),
    /// The space just inside the closed surface that these parts form, given by name or tag. Closed bodies nested in
    /// it are left out.
    Inside(Vec<String>),
    /// The space that the tetrahedra of this name or tag fill.
    Volume(String),
}

/// Where a wall goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Selection {
    /// Every triangle that no other wall selects by name.
    All,
    /// The parts with these names or tags.
    Parts(Vec<String>),
}

/// A model in the making: see [`Model::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelBuilder {
    pub(super) surface: Surface,
    pub(super) regions: Vec<(Region, Material)>,
    pub(super) walls: Vec<(Selection, Wall)>,
    pub(super) exterior: Exterior,
}

impl ModelBuilder {
    /// Fills a region with a material. Results number the regions from 1, in the order of these calls.
    pub fn region(mut self, region: Region, material: Material) -> Self {
        self.regions.push((region, material));
        self
    }

    /// Makes some triangles a wall.
    pub fn wall(mut self, selection: Selection, wall: Wall) -> Self {
        self.walls.push((selection, wall));
        self
    }

    /// Says what lies beyond the outer boundary. If that is not open space and the model has no region, the space
    /// just within the boundary is vacuum.
    pub fn exterior(self, exterior: Exterior) -> Self {
        Self { exterior, ..self }
    }

    /// Finds the regions and checks that everything fits.
    pub fn build(self) -> Result<Model, ModelError> {
        let cell = (self.exterior == Exterior::Periodic).then(|| self.surface.bounding_box());
        let mut model = Model { exterior: self.exterior, cell, ..Model::conductor(self.surface) };
        for (index, (_, material)) in self.regions.iter().enumerate() {
            material.check().map_err(|problem| Fault::Value(problem).of(Entry::Region(index)))?;
            model.materials.push(material.clone());
        }
        model.place_walls(&self.walls)?;
        // Perfect conductors alone need no inside and outside, which lets them be as untidy as real meshes are.
        if self.regions.is_empty()
            && self.exterior == Exterior::Open
            && model.walls.iter().all(|(_, wall)| wall.is_perfect())
        {
            return Ok(model);
        }
        if let Some(point) = model.surface.crossing() {
            return Err(ModelError::Crossing(point));
        }
        let mut regions = place_regions(&model.surface, &self.regions)?;
        if self.exterior != Exterior::Open {
            model.close(&mut regions)?;
        }
        model.regions = Some(regions);
        if self.exterior == Exterior::Periodic {
            model.translates = model.find_translates()?;
        }
        model.check_impedances_are_closed()?;
        if model.walls.iter().any(|(_, wall)| wall.has_depth()) {
            let triangles = (0..model.wall_of.len()).into_par_iter();
            model.curvatures = triangles.map(|t| model.surface.curvature(t)).collect();
        }
        Ok(model)
    }
}

impl Model {
    /// Takes the field from the exterior. A model without regions gets one of vacuum in each outermost cell.
    fn close(&mut self, Regions { cells, of_cell }: &mut Regions) -> Result<(), ModelError> {
        if cells.count() == 1 {
            return Err(ModelError::NoInterior(
                self.surface.border_edges().next().map(|e| self.surface.edge_middle(e)),
            ));
        }
        if self.materials.len() == 1 {
            for sides in (0..self.wall_of.len()).map(|t| cells.sides(t)).filter(|sides| sides.contains(&0)) {
                of_cell[sides[0].max(sides[1])].get_or_insert_with(|| {
                    self.materials.push(Material::VACUUM);
                    self.materials.len() - 1
                });
            }
        }
        of_cell[0] = None;
        Ok(())
    }

    fn place_walls(&mut self, entries: &[(Selection, Wall)]) -> Result<(), ModelError> {
        let (mut entry_of, mut fallback) = (vec![None; self.wall_of.len()], None);
        for (index, (selection, _)) in entries.iter().enumerate() {
            let entry = Entry::Wall(index);
            let earlier = match selection {
                Selection::All => fallback.replace(index),
                Selection::Parts(names) => {
                    let chosen = select(&self.surface, names).map_err(|fault| fault.of(entry))?;
                    let mut owners = entry_of.iter_mut().zip(chosen).filter(|(_, is_chosen)| *is_chosen);
                    owners.find_map(|(owner, _)| owner.replace(index))
                }
            };
            if let Some(earlier) = earlier {
                return Err(Fault::Overlap(Entry::Wall(earlier)).of(entry));
            }
        }
        for (t, entry) in entry_of.iter_mut().enumerate() {
            *entry = entry.or(fallback.filter(|_| self.face_of_cell(t).is_none()));
        }
        for (index, (_, wall)) in entries.iter().enumerate() {
            let mut add = |wall: Wall| {
                wall.check().map_err(|problem| Fault::Value(problem).of(Entry::Wall(index)))?;
                self.walls.push((index, wall));
                Ok(self.walls.len() - 1)
            };
            let triangles = (0..entry_of.len()).filter(|&t| entry_of[t] == Some(index));
            if let Kind::Graded(wall_at) = &wall.0 {
                for t in triangles {
                    self.wall_of[t] = Some(add(wall_at.0(self.surface.centroid(t)))?);
                }
            } else {
                let shared = add(wall.clone())?;
                triangles.for_each(|t| self.wall_of[t] = Some(shared));
            }
        }
        Ok(())
    }

    fn check_impedances_are_closed(&self) -> Result<(), ModelError> {
        for (t, wall) in self.wall_of.iter().enumerate() {
            if let (Some(wall), [Some(front), Some(back)]) = (wall, self.sides(t))
                && front == back
                && self.boundary(t) == Boundary::Impedance
            {
                // A hole in a body that was meant to be closed is easier to find by its rim.
                let own = |&edge: &usize| self.wall_of[self.surface.fan(edge)[0].triangle] == Some(*wall);
                let rim = self.surface.border_edges().find(own).map(|edge| self.surface.edge_middle(edge));
                return Err(
                    Fault::OpenSheet(rim.unwrap_or(self.surface.centroid(t))).of(Entry::Wall(self.walls[*wall].0))
                );
            }
        }
        Ok(())
    }
}

fn place_regions(surface: &Surface, entries: &[(Region, Material)]) -> Result<Regions, ModelError> {
    let cells = Cells::new(surface);
    let mut of_cell = vec![None; cells.count()];
    of_cell[0] = Some(0);
    for (index, (region, _)) in entries.iter().enumerate() {
        let entry = Entry::Region(index);
        for cell in find_cells(surface, &cells, region).map_err(|fault| fault.of(entry))? {
            if let Some(earlier) = of_cell[cell].replace(index + 1) {
                return Err(Fault::Overlap(Entry::Region(earlier - 1)).of(entry));
            }
        }
    }
    Ok(Regions { cells, of_cell })
}

/// The distinct bounded cells of a region.
fn find_cells(surface: &Surface, cells: &Cells, region: &Region) -> Result<Vec<usize>, Fault> {
    match *region {
        Region::At(point) if !point.0.iter().all(|x| x.is_finite()) => {
            Err(Fault::Value(format!("the point is {point}; it must be finite")))
        }
        // Files in single precision put a face this far from where it was drawn.
        Region::At(point) if surface.distance(point) <= 1e-7 * surface.bounding_box().diameter() => {
            Err(Fault::PointOnSurface(point))
        }
        Region::At(point) => match cells.locate(surface, point) {
            0 => {
                let border = surface.border_edges().next().map(|edge| surface.edge_middle(edge));
                Err(Fault::PointOutside { point, border })
            }
            cell => Ok(vec![cell]),
        },
        Region::Inside(ref names) => {
            let mut inside = cells.inside(surface, &select(surface, names)?).map_err(Fault::NotClosed)?;
            inside.retain(|&cell| cell != 0);
            Ok(inside)
        }
        Region::Volume(ref name) => {
            let found = find("volume", surface.volumes().iter().map(|volume| &volume.label), name)?;
            let volumes: Vec<_> = found.iter().map(|&i| &surface.volumes()[i]).collect();
            cells.filled_by(surface, &volumes).ok_or(Fault::VolumeNotBounded)
        }
    }
}

/// Whether each triangle is in one of the named parts.
fn select(surface: &Surface, names: &[String]) -> Result<Vec<bool>, Fault> {
    if names.is_empty() {
        return Err(Fault::Value("the list of surfaces is empty; name at least one".into()));
    }
    let mut chosen = vec![false; surface.triangles().len()];
    for name in names {
        for part in find("surface", surface.parts().iter().map(|part| &part.label), name)? {
            surface.parts()[part].triangles.iter().for_each(|&t| chosen[t] = true);
        }
    }
    Ok(chosen)
}

pub(crate) fn find<'a>(
    kind: &'static str,
    labels: impl Iterator<Item = &'a Label> + Clone,
    name: &str,
) -> Result<Vec<usize>, Fault> {
    let found = Label::find(labels.clone(), name);
    if found.is_empty() {
        let present = labels.filter(|&label| *label != Label::default()).cloned().collect();
        return Err(Fault::UnknownName { kind, name: name.into(), present });
    }
    Ok(found)
}
