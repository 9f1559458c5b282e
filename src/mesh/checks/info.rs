//! A description of a surface, for people and for scripts.

use crate::Vec3;
use crate::mesh::union_find::UnionFind;
use crate::mesh::{Cells, Defect, Label, Repairs, Surface, Tetrahedra};
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt;

/// What a surface consists of. `Display` gives a table, and `Serialize` the same facts by these names.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The version of this layout.
    pub format: u32,
    /// The kind of file that the surface came from, if it did.
    pub file_format: Option<String>,
    /// The number of vertices.
    pub vertices: usize,
    /// The number of triangles.
    pub triangles: usize,
    /// The number of edges.
    pub edges: usize,
    /// Edges of one triangle.
    pub boundary_edges: usize,
    /// Edges of three or more triangles: junctions.
    pub nonmanifold_edges: usize,
    /// Sets of triangles joined through edges.
    pub components: usize,
    /// Sets of boundary edges joined through vertices: rims and holes.
    pub borders: usize,
    /// The area of all triangles.
    pub area: f64,
    /// The least and the greatest coordinates.
    pub bounds: [[f64; 3]; 2],
    /// The length of the shortest edge.
    pub shortest_edge: f64,
    /// The mean length of an edge.
    pub mean_edge: f64,
    /// The length of the longest edge.
    pub longest_edge: f64,
    /// The groups of triangles.
    pub parts: Vec<PartInfo>,
    /// The groups of tetrahedra.
    pub volumes: Vec<VolumeInfo>,
    /// What the coupled solver sees of those. Only `hmaxwell mesh info` fills it in.
    pub tetrahedra: Option<SolidInfo>,
    /// The enclosed pieces of space, largest first. `None` if triangles cross, which leaves them undefined.
    pub regions: Option<Vec<CellInfo>>,
    /// What was changed in the input.
    pub repairs: Repairs,
    /// What the file holds and the surface does not, a phrase for each kind.
    pub omitted: Vec<String>,
    /// Faults that were left, with their places.
    pub defects: Vec<Defect>,
    /// The omissions that change the body, and the faults, in words.
    pub warnings: Vec<String>,
}

/// A group of triangles.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PartInfo {
    /// Its name and tag.
    #[serde(flatten)]
    pub label: Label,
    /// The number of its triangles.
    pub triangles: usize,
    /// Its area.
    pub area: f64,
}

/// A group of tetrahedra.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct VolumeInfo {
    /// Its name and tag.
    #[serde(flatten)]
    pub label: Label,
    /// The number of its tetrahedra.
    pub tetrahedra: usize,
}

/// What a mesh of tetrahedra consists of.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SolidInfo {
    /// The number of tetrahedra.
    pub count: usize,
    /// Their volume.
    pub volume: f64,
    /// The least height of any. The stable step follows it.
    pub least_height: f64,
    /// The centroid of the tetrahedron that has it.
    pub lowest_at: [f64; 3],
    /// The median of their least heights.
    pub median_height: f64,
    /// The names of the element and node data.
    pub data: Vec<String>,
}

impl Tetrahedra {
    /// Counts, sizes and the names of the data.
    pub fn info(&self) -> SolidInfo {
        let (least_height, lowest, median_height) = self.heights(|_| 1.0);
        SolidInfo {
            count: self.count(),
            volume: (0..self.count()).map(|t| self.volume(t)).sum(),
            least_height,
            lowest_at: lowest.0,
            median_height,
            data: self.data().iter().map(|data| data.name.clone()).collect(),
        }
    }

    /// The least of the heights times a weight, where it is, and their median.
    pub(crate) fn heights(&self, weight: impl Fn(usize) -> f64) -> (f64, Vec3, f64) {
        let mut heights: Vec<_> = (0..self.count()).map(|t| (self.height(t) * weight(t), t)).collect();
        heights.sort_by(|a, b| a.0.total_cmp(&b.0));
        (heights[0].0, self.centroid(heights[0].1), heights[heights.len() / 2].0)
    }
}

/// A piece of space that the surface encloses, and that can take a material.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellInfo {
    /// A point well inside it.
    pub point: [f64; 3],
    /// Its volume, without that of the pieces nested in it.
    pub volume: f64,
    /// The named parts that it touches.
    pub surfaces: Vec<Label>,
}

impl Surface {
    /// Counts, sizes, parts, enclosed regions, repairs and faults.
    pub fn info(&self) -> Info {
        let lengths = (0..self.edge_count()).map(|edge| self.edge_length(edge));
        let bounds = self.bounding_box();
        let defects = self.defects();
        let parts = self.parts().iter().map(|part| PartInfo {
            label: part.label.clone(),
            triangles: part.triangles.len(),
            area: part.triangles.iter().map(|&t| self.area(t)).sum(),
        });
        let volumes = self.volumes().iter();
        let file = self.provenance.iter();
        Info {
            format: 1,
            file_format: self.provenance.as_ref().map(|file| file.format.clone()),
            vertices: self.vertices().len(),
            triangles: self.triangles().len(),
            edges: self.edge_count(),
            boundary_edges: self.border_edges().count(),
            nonmanifold_edges: (0..self.edge_count()).filter(|&edge| self.fan(edge).len() > 2).count(),
            components: self.topology.components().1,
            borders: self.border_count(),
            area: (0..self.triangles().len()).map(|t| self.area(t)).sum(),
            bounds: [bounds.min.0, bounds.max.0],
            shortest_edge: lengths.clone().fold(f64::INFINITY, f64::min),
            mean_edge: lengths.clone().sum::<f64>() / self.edge_count() as f64,
            longest_edge: lengths.fold(0.0, f64::max),
            parts: parts.collect(),
            volumes: volumes.map(|v| VolumeInfo { label: v.label.clone(), tetrahedra: v.tetrahedra.len() }).collect(),
            tetrahedra: None,
            regions: self.crossing().is_none().then(|| self.enclosed_cells()),
            repairs: self.repairs(),
            omitted: file.clone().flat_map(|file| file.omitted.clone()).collect(),
            warnings: file
                .flat_map(|file| file.warnings.clone())
                .chain(defects.iter().map(Defect::to_string))
                .collect(),
            defects,
        }
    }

    fn border_count(&self) -> usize {
        let mut borders = UnionFind::new(self.vertices().len());
        self.border_edges().map(|edge| self.edge(edge)).for_each(|[a, b]| borders.join(a, b));
        self.border_edges().map(|edge| borders.find(self.edge(edge)[0])).collect::<BTreeSet<_>>().len()
    }

    fn enclosed_cells(&self) -> Vec<CellInfo> {
        let cells = Cells::new(self);
        let mut touched = vec![BTreeSet::new(); cells.count()];
        for (index, part) in self.parts().iter().enumerate().filter(|(_, part)| part.label != Label::default()) {
            for cell in part.triangles.iter().flat_map(|&t| cells.sides(t)) {
                touched[cell].insert(index);
            }
        }
        let describe = |(cell, faces): (usize, Vec<usize>)| CellInfo {
            point: cells.point_in(self, &faces).0,
            volume: cells.volume(cell),
            surfaces: touched[cell].iter().map(|&part| self.parts()[part].label.clone()).collect(),
        };
        let mut enclosed: Vec<CellInfo> = cells.faces().into_iter().enumerate().skip(1).map(describe).collect();
        enclosed.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        enclosed
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = |title: &str, lines: Vec<String>| {
            const SHOWN: usize = 50;
            let more = (lines.len() > SHOWN).then(|| format!("and {} more", lines.len() - SHOWN));
            let mut lines = lines.into_iter().take(SHOWN).chain(more).enumerate();
            lines.try_for_each(|(i, line)| writeln!(f, "{:<12}{line}", if i == 0 { title } else { "" }))
        };
        let or_none = |lines: Vec<String>| if lines.is_empty() { vec!["none".into()] } else { lines };
        let Self { edges, boundary_edges, nonmanifold_edges, borders, .. } = self;
        let [shortest, mean, longest] = [self.shortest_edge, self.mean_edge, self.longest_edge].map(brief);
        let [low, high] = self.bounds.map(Vec3);
        let part = |p: &PartInfo| format!("{}: {} triangles, area {}", p.label, p.triangles, brief(p.area));
        let region = |cell: &CellInfo| {
            let names: Vec<String> = cell.surfaces.iter().map(Label::to_string).collect();
            let touches = if names.is_empty() { String::new() } else { format!(", touches {}", names.join(", ")) };
            format!("at = {:?}: volume {}{touches}", cell.point, brief(cell.volume))
        };
        rows("file", self.file_format.iter().cloned().collect())?;
        rows("vertices", vec![self.vertices.to_string()])?;
        rows("triangles", vec![self.triangles.to_string()])?;
        rows("edges", vec![format!("{edges} ({boundary_edges} on borders, {nonmanifold_edges} at junctions)")])?;
        rows("edge length", vec![format!("{shortest} to {longest}, mean {mean}")])?;
        rows("components", vec![self.components.to_string()])?;
        rows("borders", vec![if *borders == 0 { "none: the surface is closed".into() } else { borders.to_string() }])?;
        rows("area", vec![brief(self.area)])?;
        rows("bounds", vec![format!("{low} to {high}")])?;
        rows("surfaces", self.parts.iter().map(part).collect())?;
        rows("volumes", self.volumes.iter().map(|v| format!("{}: {} tetrahedra", v.label, v.tetrahedra)).collect())?;
        if let Some(solid) = &self.tetrahedra {
            let [volume, least, median] = [solid.volume, solid.least_height, solid.median_height].map(brief);
            let heights = format!("height {median} in the median, and {least} at {}", Vec3(solid.lowest_at));
            rows("tetrahedra", vec![format!("{}, volume {volume}", solid.count), heights])?;
            rows("data", solid.data.iter().map(|name| format!("\"{name}\"")).collect())?;
        }
        match &self.regions {
            Some(regions) => rows("regions", or_none(regions.iter().map(region).collect()))?,
            None => rows("regions", vec!["undefined, since triangles cross".into()])?,
        }
        rows("repairs", or_none(self.repairs.descriptions()))?;
        rows("left out", self.omitted.clone())?;
        rows("warnings", self.warnings.clone())
    }
}

/// A number to four significant digits.
fn brief(number: f64) -> String {
    let scientific = format!("{number:.3e}");
    match scientific.parse::<f64>() {
        Ok(rounded) if (1e-3..1e6).contains(&rounded.abs()) => rounded.to_string(),
        _ => scientific,
    }
}
