//! What a file says beyond its triangles, and what of it was left out.

use crate::Vec3;
use std::collections::BTreeMap;

/// A line is on the surface if it strays from it by less than this share of its length.
const ON_SURFACE: f64 = 1e-3;
/// An edge is straight if its mid nodes are within this share of its length from it, as rounding may leave them.
const STRAIGHT: f64 = 2e-3;
/// The most comments that are kept.
const MOST_COMMENTS: usize = 1000;

/// What is known of the file that a mesh came from. Positions are in the file's own coordinates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    pub format: String,
    /// The unit of length in metres, if the format has a field for it.
    pub unit: Option<f64>,
    /// The lines of free text, where other formats may state a unit.
    pub comments: Vec<String>,
    /// A phrase for each kind of thing that was left out.
    pub omitted: Vec<String>,
    /// The omissions that change the body, each with its place and cure.
    pub warnings: Vec<String>,
}

/// What a reader met and could not make part of the surface.
#[derive(Default)]
pub(super) struct Omissions {
    pub points: usize,
    pub lines: Vec<[Vec3; 2]>,
    /// The highest order of a face or solid with mid nodes.
    pub order: Option<usize>,
    /// The mid node that is farthest from its edge, after its distance as a share of that edge.
    pub bulge: Option<(f64, Vec3)>,
    /// The middle and the width of each outer face of the solids, in a file that has faces of its own.
    pub outer_faces: Vec<(Vec3, f64)>,
    /// The elements that only separate partitions.
    pub walls: usize,
    /// The records of each kind that is not read: how many, and where the first is.
    unread: BTreeMap<String, (usize, String)>,
    /// The omissions that are peculiar to one format, as text.
    pub warnings: Vec<String>,
}

impl Omissions {
    /// Counts a record that is not read. `kind` is a plural.
    pub fn skip(&mut self, kind: &str, place: impl FnOnce() -> String) {
        self.unread.entry(kind.into()).or_insert_with(|| (0, place())).0 += 1;
    }

    /// Puts the omissions into words. `is_near` tells whether the surface comes within a distance of a point.
    pub fn describe(self, is_near: impl Fn(Vec3, f64) -> bool, provenance: &mut Provenance) {
        let Provenance { omitted, warnings, .. } = provenance;
        // Meshers write the curves that bound each face as lines, and nothing is lost with those.
        let is_wire = |&&[a, b]: &&[Vec3; 2]| {
            [a, b, (a + b) * 0.5].into_iter().any(|point| !is_near(point, ON_SURFACE * (b - a).norm()))
        };
        let wires: Vec<_> = self.lines.iter().filter(is_wire).collect();
        let counts = [
            (self.points, "points"),
            (self.lines.len() - wires.len(), "lines on the surface"),
            (wires.len(), "wires (lines off the surface)"),
            (self.walls, "elements of the walls between partitions"),
        ];
        omitted.extend(counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}")));
        if let Some([from, to]) = wires.first() {
            warnings.push(format!(
                "wires, beams and other lines off the surface are left out, since only faces carry current: {} in \
                 all, the first from {from} to {to}; model a wire of radius a as a strip of width 4a, or remove the \
                 lines from the file",
                wires.len()
            ));
        }

        if let Some(order) = self.order {
            let order = if order == 2 { "second" } else { "higher" };
            omitted.push(format!("the mid nodes of elements of {order} order"));
            if let Some((share, node)) = self.bulge.filter(|(share, _)| *share > STRAIGHT) {
                warnings.push(format!(
                    "curved elements of {order} order are taken as flat, without their mid nodes; that at {node} lies \
                     off its edge by {:.1} % of the edge's length. Refining does not bring the curvature back: \
                     export a finer mesh of first order",
                    100.0 * share
                ));
            }
        }

        // The margin is for warped quadrangles.
        let bare: Vec<_> = self.outer_faces.iter().filter(|&&(middle, width)| !is_near(middle, 0.1 * width)).collect();
        if let Some((middle, _)) = bare.first() {
            omitted.push(format!("outer faces of solids that no triangle covers: {}", bare.len()));
            warnings.push(format!(
                "the file's triangles do not cover its solid elements, and the rest of their boundary is left out of \
                 the surface: {} faces, the first at {middle}; if they belong to the body, export all its faces (in \
                 Gmsh, put them in a Physical Surface), or none",
                bare.len()
            ));
        }

        for (kind, (count, place)) in self.unread {
            omitted.push(format!("{kind}: {count}"));
            warnings.push(format!(
                "{kind} are left out: {count} in all, the first at {place}; if they belong to the body, export it as \
                 plain triangles, or else remove them"
            ));
        }
        warnings.extend(self.warnings);
    }
}

/// The lines of a text that are comments in any format, and Nastran's cards that may name units.
pub(super) fn comments(text: &str) -> Vec<String> {
    const MARKS: [&str; 7] = ["#", "$", "comment", "obj_info", "solid", "dti", "param"];
    let mut is_in_section = false;
    let is_comment = |line: &&str| {
        let begins = |mark: &str| line.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark));
        if line.starts_with('$') {
            is_in_section = begins("$Comment");
        }
        is_in_section || MARKS.into_iter().any(begins)
    };
    text.lines().map(str::trim).filter(is_comment).take(MOST_COMMENTS).map(String::from).collect()
}
