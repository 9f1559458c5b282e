//! Reads and writes meshes of tetrahedra.

use super::solids::View;
use super::{Contents, ParseError, Parsed, Provenance, contents, extension, gmsh, read_bytes, write_with};
use crate::mesh::tetrahedra::{Data, Draft, sorted};
use crate::mesh::{MeshError, Surface, Tetrahedra};
use std::cell::LazyCell;
use std::collections::HashMap;
use std::path::Path;

impl Tetrahedra {
    /// Reads the tetrahedra of a Gmsh, Nastran or I-DEAS universal file, with their groups, the groups of triangles
    /// and Gmsh's element and node data. Curved elements count by their corners.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, MeshError> {
        Self::read_with_provenance(path.as_ref()).map(|(mesh, _)| mesh)
    }

    pub(crate) fn read_with_provenance(path: &Path) -> Result<(Self, Provenance), MeshError> {
        let bytes = read_bytes(path).map_err(|cause| MeshError::Io { path: path.into(), cause })?;
        contents(&bytes, &extension(path), path.parent())
            .and_then(Contents::into_tetrahedra)
            .map_err(|error| error.of(path))
    }

    /// Writes the tetrahedra and the groups to a `.msh` file, as Gmsh 2.2 text in full precision.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), MeshError> {
        let path = path.as_ref();
        if extension(path) != "msh" {
            return Err(ParseError::in_file("only Gmsh's format holds tetrahedra; end the name in .msh").of(path));
        }
        write_with(path, |out| gmsh::write_tetrahedra(self, out))
    }
}

impl Contents {
    fn into_tetrahedra(self) -> Parsed<(Tetrahedra, Provenance)> {
        let Self { mut provenance, mut omissions, vertices, triangles, parts, solids, .. } = self;
        if solids.has_others {
            return Err(ParseError::in_file(
                "the mesh has hexahedra, prisms or pyramids; mesh it with tetrahedra alone",
            ));
        }
        let mut draft = Draft { vertices: vertices.clone(), has_own_sheets: !solids.is_bare, ..Draft::default() };
        // A tetrahedron may be listed once for each of its groups.
        let mut known = HashMap::new();
        for (label, members) in solids.groups {
            let index = |corners: [usize; 4]| {
                *known.entry(sorted(corners)).or_insert_with(|| {
                    draft.tetrahedra.push(corners);
                    draft.tetrahedra.len() - 1
                })
            };
            let members = members.into_iter().map(index).collect();
            draft.volumes.push((label, members));
        }
        draft.sheets = parts
            .into_iter()
            .map(|part| (part.label, part.triangles.iter().map(|&t| triangles[t]).collect()))
            .collect();
        let by_tag: HashMap<u64, usize> =
            solids.tagged.into_iter().filter_map(|(tag, corners)| Some((tag, *known.get(&sorted(corners))?))).collect();
        for view in solids.views {
            view?.add_to(&mut draft, &by_tag)?;
        }
        let mesh = Tetrahedra::from_draft(draft).map_err(ParseError::in_file)?;
        // Tetrahedra need no triangles around them.
        omissions.outer_faces.clear();
        let sheets = LazyCell::new(|| Surface::new(vertices, triangles).ok());
        let boundary = LazyCell::new(|| mesh.boundary());
        let is_near = |point, distance| {
            sheets.iter().chain([&*boundary]).any(|surface| surface.nearest_within(point, distance).is_some())
        };
        omissions.describe(is_near, &mut provenance);
        Ok((mesh, provenance))
    }
}

impl View {
    /// Views of one name make one set of data, as they do in Gmsh. Of several time steps the last counts.
    fn add_to(self, draft: &mut Draft, by_tag: &HashMap<u64, usize>) -> Parsed<()> {
        let Self { name, components, .. } = self;
        let index = draft.data.iter().position(|data| data.name == name).unwrap_or(draft.data.len());
        if index == draft.data.len() {
            draft.data.push(Data { name, components, values: vec![f64::NAN; 4 * components * draft.tetrahedra.len()] });
        }
        let data = &mut draft.data[index];
        if data.components != components {
            return Err(ParseError::in_file(format!("two kinds of data are named \"{}\"; rename one", data.name)));
        }
        let rows = self.places.iter().zip(self.values.chunks_exact(components));
        let mut set =
            |corner: usize, row: &[f64]| data.values[corner * components..][..components].copy_from_slice(row);
        if self.is_nodal {
            let rows: HashMap<_, _> = rows.collect();
            for (corner, &vertex) in draft.tetrahedra.as_flattened().iter().enumerate() {
                rows.get(&(vertex as u64)).into_iter().for_each(|row| set(corner, row));
            }
        } else {
            for (&t, row) in rows.filter_map(|(tag, row)| Some((by_tag.get(tag)?, row))) {
                (4 * t..4 * t + 4).for_each(|corner| set(corner, row));
            }
        }
        Ok(())
    }
}
