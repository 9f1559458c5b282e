//! Writes Gmsh's MSH format.

use crate::Vec3;
use crate::mesh::file::printable;
use crate::mesh::{Label, Surface, Tetrahedra};
use std::collections::BTreeSet;
use std::io::{self, Write};

/// Some elements of one dimension, by their vertices, and their groups.
struct Listing<'a> {
    dimension: usize,
    vertices: &'a [usize],
    groups: Vec<(&'a Label, Vec<usize>)>,
}

pub(in crate::mesh::file) fn write(surface: &Surface, out: &mut dyn Write) -> io::Result<()> {
    let groups = surface.parts().iter().map(|part| (&part.label, part.triangles.clone())).collect();
    write_all(
        surface.vertices(),
        &[Listing { dimension: 2, vertices: surface.triangles().as_flattened(), groups }],
        out,
    )
}

pub(in crate::mesh::file) fn write_tetrahedra(mesh: &Tetrahedra, out: &mut dyn Write) -> io::Result<()> {
    let mut triangles = Vec::new();
    let mut sheets = Vec::new();
    let unnamed = Label::default();
    for (label, members) in mesh.sheets() {
        let first = triangles.len();
        triangles.extend(members.iter().copied().filter(|&triangle| mesh.faces_at(triangle).next().is_some()));
        sheets.push((label, (first..triangles.len()).collect()));
    }
    let mut volumes: Vec<_> = mesh.volumes().iter().map(|(label, members)| (label, members.clone())).collect();
    let grouped: BTreeSet<usize> = volumes.iter().flat_map(|volume| volume.1.iter().copied()).collect();
    volumes.push((&unnamed, (0..mesh.count()).filter(|t| !grouped.contains(t)).collect()));
    let listings = [
        Listing { dimension: 2, vertices: triangles.as_flattened(), groups: sheets },
        Listing { dimension: 3, vertices: mesh.tetrahedra().as_flattened(), groups: volumes },
    ];
    write_all(mesh.vertices(), &listings, out)
}

/// Writes version 2.2, which the most programs read. As in Gmsh, an element is listed once for each of its groups.
fn write_all(vertices: &[Vec3], listings: &[Listing], out: &mut dyn Write) -> io::Result<()> {
    let mut names = Vec::new();
    let mut elements = Vec::new();
    for (listing, Listing { dimension, groups, .. }) in listings.iter().enumerate() {
        let mut taken: BTreeSet<i64> = groups.iter().filter_map(|group| group.0.tag).collect();
        let mut kept = BTreeSet::new();
        for (entity, (label, members)) in (1..).zip(groups) {
            let tag = match (&label.name, label.tag) {
                (None, None) => 0,
                (_, Some(tag)) if kept.insert(tag) => tag,
                _ => (1..).find(|&tag| taken.insert(tag)).unwrap_or_default(),
            };
            names.extend(label.name.as_deref().map(|name| format!("{dimension} {tag} \"{}\"\n", printable(name))));
            elements.extend(members.iter().map(|&member| (listing, member, entity, tag)));
        }
    }
    elements.sort_unstable();
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;
    if !names.is_empty() {
        writeln!(out, "$PhysicalNames\n{}\n{}$EndPhysicalNames", names.len(), names.concat())?;
    }
    writeln!(out, "$Nodes\n{}", vertices.len())?;
    for (node, vertex) in (1..).zip(vertices) {
        writeln!(out, "{node} {:?} {:?} {:?}", vertex[0], vertex[1], vertex[2])?;
    }
    writeln!(out, "$EndNodes\n$Elements\n{}", elements.len())?;
    for (element, (listing, member, entity, tag)) in (1..).zip(elements) {
        let Listing { dimension, vertices, .. } = listings[listing];
        // The codes of the triangle and the tetrahedron are 2 and 4.
        write!(out, "{element} {} 2 {tag} {entity}", 2 * (dimension - 1))?;
        vertices[member * (dimension + 1)..][..=dimension].iter().try_for_each(|v| write!(out, " {}", v + 1))?;
        writeln!(out)?;
    }
    writeln!(out, "$EndElements")
}
