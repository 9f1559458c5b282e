//! Whether the triangles are small enough: for the waves, the body, its gaps, and the dipoles beside it.

use super::band::Band;
use super::{Boundary, Entry, Material, Model};
use crate::mesh::Cells;
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;

/// The fewest edges to a wavelength that give a usable far field, and the number to advise.
const EDGES_PER_WAVELENGTH: f64 = 6.0;
const ADVISED_EDGES: f64 = 10.0;

/// An empty gap between conductors is narrow below this share of a triangle's size.
const NARROW_GAP: f64 = 0.1;

/// The same for a dielectric film between conductors. Thin substrates stay above it.
const NARROW_FILM: f64 = 0.01;

/// A material gathers charge on its faces as a conductor does if its permittivity is negative, or above this.
const CONDUCTOR_LIKE: f64 = 10.0;

/// Nearer than this share of a triangle's size, a dipole's image is wrong close to it.
const IMAGE_DISTANCE: f64 = 0.5;

/// Nearer than this share, the error outweighs what a dipole along a conductor and its image radiate together.
const SHORTED_DISTANCE: f64 = 0.1;

/// How a space takes part in a gap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Filling {
    Vacuum,
    Dielectric,
    Conductor,
}

impl Filling {
    fn of(material: &Material, band: &Band) -> Self {
        let at = |s| match material.permittivity(s) {
            epsilon if epsilon.re < 0.0 || epsilon.norm() > CONDUCTOR_LIKE => Self::Conductor,
            Complex64::ONE if material.mu == 1.0 => Self::Vacuum,
            _ => Self::Dielectric,
        };
        band.frequencies().map(at).fold(Self::Vacuum, Self::max)
    }
}

impl Model {
    /// A warning about the region whose waves the mesh resolves worst, if it does so badly.
    pub(super) fn coarseness(&self, band: &Band) -> Option<String> {
        // Weighting by area keeps a crowd of small triangles at a tip from hiding large ones elsewhere.
        let mut sums = vec![(0.0, 0.0); self.region_count()];
        for t in 0..self.wall_of.len() {
            let (edge, area) = (self.surface.mean_side(t), self.surface.area(t));
            for region in self.sides(t).into_iter().flatten() {
                sums[region] = (sums[region].0 + area * edge, sums[region].1 + area);
            }
        }
        let resolution = |(region, (weighted, area)): (usize, (f64, f64))| {
            let waves = band.frequencies().filter_map(|s| self.medium(region, s).wavenumber());
            let wavelength = TAU / waves.fold(0.0, f64::max);
            (region, wavelength, wavelength * area / weighted)
        };
        let coarse = sums.into_iter().enumerate().map(resolution).filter(|&(.., edges)| edges < EDGES_PER_WAVELENGTH);
        let (region, wavelength, edges) = coarse.min_by(|a, b| a.2.total_cmp(&b.2))?;
        let place = if region == 0 { String::new() } else { format!(" in {}", Entry::Region(region - 1)) };
        Some(format!(
            "the mesh is too coarse: it has {edges:.1} edges to the shortest wavelength{place}; remesh it to about \
             {ADVISED_EDGES} (a `size` of {}), or check its unit and the frequency",
            self.surface.unit().length(wavelength / ADVISED_EDGES)
        ))
    }

    pub(super) fn raw_facets(&self) -> Option<String> {
        let (fault, position) = self.surface.raw_facets()?;
        Some(format!(
            "the triangles are {fault}, as near {}: like the facets of a CAD file, they give its shape but cannot \
             carry its currents; remesh them with size = \"auto\"",
            self.surface.unit().point(position)
        ))
    }

    /// A warning about the gap that the mesh resolves worst, if it does so badly.
    pub(super) fn narrow_gap(&self, band: &Band) -> Option<String> {
        let fillings: Vec<_> = self.materials.iter().map(|material| Filling::of(material, band)).collect();
        // Perfect conductors alone count as exterior on both sides, but the inside of a thin plate is no gap.
        let cells = self.regions.is_none().then(|| Cells::new(&self.surface));
        let space = |triangle: usize, side: usize| match &cells {
            Some(cells) => (cells.sides(triangle)[side] == 0).then_some(Filling::Vacuum),
            None => self.sides(triangle)[side].map(|region| fillings[region]),
        };
        let body_behind = |triangle: usize, side: usize| match self.boundary(triangle) {
            Boundary::Conductor | Boundary::Impedance => Filling::Conductor,
            Boundary::Interface => space(triangle, 1 - side).unwrap_or(Filling::Conductor),
            Boundary::Periodic => Filling::Vacuum,
        };
        let mut body_at = vec![Filling::Vacuum; self.surface.vertices().len()];
        for (t, corners) in self.surface.triangles().iter().enumerate() {
            let body = body_behind(t, 0).max(body_behind(t, 1));
            corners.iter().for_each(|&v| body_at[v] = body_at[v].max(body));
        }
        let narrow = |vertex: usize, triangle: usize, side: usize| {
            let is_between_conductors = body_at[vertex].min(body_behind(triangle, side)) == Filling::Conductor;
            match space(triangle, side).filter(|_| is_between_conductors) {
                Some(Filling::Vacuum) => NARROW_GAP,
                Some(Filling::Dielectric) => NARROW_FILM,
                Some(Filling::Conductor) | None => 0.0,
            }
        };
        let gaps = self.surface.unresolved_gaps(NARROW_GAP, narrow);
        let gap = gaps.into_iter().min_by(|a, b| (a.width / a.size).total_cmp(&(b.width / b.size)))?;
        let (unit, place) = (self.surface.unit(), self.surface.unit().point(gap.position));
        Some(if gap.is_touching() {
            format!(
                "bodies touch near {place} without sharing edges, so no current flows between them, as if across a \
                 gap; mesh them together (in Gmsh, BooleanFragments), or move them apart"
            )
        } else {
            format!(
                "the gap near {place} is {} wide, {:.0} times less than the triangles beside it, so its capacitance \
                 and the results may be far off; mesh flat sides alike, or refine both sides there to edges below \
                 {}, or join the bodies if they should touch",
                unit.length(gap.width),
                gap.size / gap.width,
                unit.length(gap.width / NARROW_GAP)
            )
        })
    }

    /// What is wrong if a dipole is too near the surface for its triangles, with the place and the cure.
    ///
    /// The currents that it induces are as narrow as its distance. Its far field forgives a mesh that misses them,
    /// but not the heat that they leave, nor their field at a probe close by.
    pub(crate) fn dipole_problem(&self, position: Vec3, moment: Vec3, probes: &[Vec3]) -> Option<String> {
        let own = self.region_at(position)?;
        let problem = |(triangle, distance): (usize, f64)| {
            let size = self.surface.element_size(triangle);
            let is_probed = || probes.iter().any(|&probe| (probe - position).norm() < IMAGE_DISTANCE * size);
            let is_shorted = self.boundary(triangle) == Boundary::Conductor
                && moment.unit().dot(self.surface.normal(triangle)).abs() < SHORTED_DISTANCE;
            let (body, result) = if self.absorbs(triangle, own) {
                ("a lossy body", "the power that it loses there is too low")
            } else if distance < SHORTED_DISTANCE * size && is_shorted {
                ("a conductor", "the little that it radiates is unreliable")
            } else if distance < IMAGE_DISTANCE * size && is_probed() {
                ("the surface", "the field at the probes next to it is unreliable")
            } else {
                return None;
            };
            let unit = self.surface.unit();
            Some(format!(
                "is a dipole {} from {body}, near {}, where the triangles are {} wide, so {result}; refine the mesh \
                 there to edges below {}",
                unit.length(distance),
                self.place(triangle),
                unit.length(size),
                unit.length(0.5 * distance)
            ))
        };
        let mut near = self.surface.nearer_than_size(position);
        near.sort_by(|a, b| a.1.total_cmp(&b.1));
        near.into_iter().find_map(problem)
    }

    /// Whether a triangle is a lossy wall, or the face of a lossy region other than `own`.
    fn absorbs(&self, triangle: usize, own: usize) -> bool {
        // A model that is lossy at one frequency is so at all.
        let s = Complex64::I / self.surface.element_size(triangle);
        match self.boundary(triangle) {
            Boundary::Interface => {
                let mut beyond = self.sides(triangle).into_iter().flatten().filter(|&region| region != own);
                beyond.any(|region| self.materials[region].permittivity(s).im != 0.0)
            }
            Boundary::Impedance => {
                let impedance = self.impedance(triangle, 0, s);
                impedance.mass[0][0].re != 0.0 || impedance.divergence.re != 0.0
            }
            Boundary::Conductor | Boundary::Periodic => false,
        }
    }
}
