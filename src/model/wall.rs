//! Opaque boundaries: perfect conductors, generalised impedances and prescribed fields.

use super::Material;
use super::material::check_number;
use crate::mesh::Curvature;
use crate::{Complex64, Vec3};
use std::fmt;
use std::sync::Arc;

/// The order of an asymptotic wall model in its depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The wall is taken as locally flat.
    #[default]
    First,
    /// The wall's curvature counts too.
    Second,
}

/// One layer of a coating.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// Its thickness.
    pub thickness: f64,
    /// What it is made of.
    pub material: Material,
}

impl Layer {
    /// A layer of this thickness and material.
    pub fn new(thickness: f64, material: Material) -> Self {
        Self { thickness, material }
    }
}

/// A boundary that no field passes. Impedances are relative to Z₀, and conductivities are multiplied by it.
#[derive(Clone, Debug)]
#[doc(alias = "IBC", alias = "PEC")]
pub struct Wall(pub(super) Kind);

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Pec,
    Prescribed(Trace),
    Impedance(Complex64),
    Conductor { conductivity: f64, mu: f64, order: Order },
    Coating { layers: Vec<Layer>, order: Order },
    Function(Closure<dyn Fn(Vec3, Complex64) -> Complex64 + Send + Sync>),
    Graded(Closure<dyn Fn(Vec3) -> Wall + Send + Sync>),
}

/// One of the two tangential fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trace {
    Electric,
    Magnetic,
}

pub(super) struct Closure<F: ?Sized>(pub Arc<F>);

impl<F: ?Sized> Clone for Closure<F> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<F: ?Sized> fmt::Debug for Closure<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("closure")
    }
}

/// The impedance operator on one side of a triangle: ∫ f_a·W f_b + `divergence` ∫ div f_a div f_b.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SurfaceImpedance {
    /// The symmetric Cartesian tensor W. Only its tangential part has a meaning.
    pub mass: [[Complex64; 3]; 3],
    pub divergence: Complex64,
}

impl Wall {
    /// A perfect electric conductor.
    pub fn pec() -> Self {
        Self(Kind::Pec)
    }

    /// A wall whose tangential electric field is that of an
    /// [`Excitation::prescribed`](crate::system::Excitation::prescribed), and zero without one.
    pub fn prescribed_e() -> Self {
        Self(Kind::Prescribed(Trace::Electric))
    }

    /// The same for the tangential magnetic field. With no field prescribed it is a perfect magnetic conductor.
    pub fn prescribed_h() -> Self {
        Self(Kind::Prescribed(Trace::Magnetic))
    }

    /// The Leontovich condition with a constant impedance: resistance + j reactance.
    #[doc(alias = "leontovich")]
    pub fn impedance(impedance: Complex64) -> Self {
        Self(Kind::Impedance(impedance))
    }

    /// A good conductor, many skin depths thick: a lossy impedance boundary condition (IBC), and no PEC.
    pub fn conductor(conductivity: f64, mu: f64, order: Order) -> Self {
        Self(Kind::Conductor { conductivity, mu, order })
    }

    /// The same as [`Wall::conductor`].
    pub fn good_conductor(conductivity: f64, mu: f64, order: Order) -> Self {
        Self::conductor(conductivity, mu, order)
    }

    /// Thin layers on a perfect conductor, the outermost first. The mesh is the coating's outer face.
    pub fn coating(layers: Vec<Layer>, order: Order) -> Self {
        Self(Kind::Coating { layers, order })
    }

    /// An impedance that depends on position and on s, taken at the centroid of each triangle.
    ///
    /// For a transient study it must be analytic for Re s > 0, real for real s, and have no negative real part.
    pub fn from_fn(impedance: impl Fn(Vec3, Complex64) -> Complex64 + Send + Sync + 'static) -> Self {
        Self(Kind::Function(Closure(Arc::new(impedance))))
    }

    /// A wall that changes from place to place, such as a tapered coating, taken at the centroid of each triangle.
    pub fn graded(wall: impl Fn(Vec3) -> Wall + Send + Sync + 'static) -> Self {
        Self(Kind::Graded(Closure(Arc::new(wall))))
    }

    /// Whether the tangential electric field vanishes on it.
    pub(crate) fn is_perfect(&self) -> bool {
        matches!(self.0, Kind::Pec | Kind::Impedance(Complex64::ZERO))
    }

    pub(super) fn prescribes(&self) -> Option<Trace> {
        if let Kind::Prescribed(trace) = self.0 { Some(trace) } else { None }
    }

    /// Whether the wall stands for a layer, whose depth must be small beside the radius of curvature.
    pub(super) fn has_depth(&self) -> bool {
        match self.0 {
            Kind::Conductor { .. } | Kind::Coating { .. } => true,
            Kind::Pec | Kind::Prescribed(_) | Kind::Impedance(_) | Kind::Function(_) | Kind::Graded(_) => false,
        }
    }

    /// The operator at a point where the shape operator ∇n is `curvature`, with n pointing out of the wall.
    pub(super) fn operator(&self, point: Vec3, curvature: Curvature, s: Complex64) -> SurfaceImpedance {
        let mean = curvature.mean();
        // W = flat + curved (ℋ − 𝒞).
        let [mut flat, mut curved, mut divergence] = [Complex64::ZERO; 3];
        match &self.0 {
            Kind::Pec | Kind::Prescribed(_) => {}
            Kind::Impedance(impedance) => flat = *impedance,
            Kind::Function(impedance) => flat = impedance.0(point, s),
            Kind::Graded(wall) => return wall.0(point).operator(point, curvature, s),
            Kind::Conductor { conductivity, mu, order } => {
                flat = (s * mu / conductivity).sqrt();
                if *order == Order::Second {
                    curved = (1.0 / conductivity).into();
                }
            }
            Kind::Coating { layers, order } => {
                let mut depth = 0.0;
                for Layer { thickness, material } in layers {
                    // The metric at depth z weighs M by 1 + 2z(ℋ − 𝒞) and D by 1 + 2zℋ. This is the mean of 2z.
                    let lever = if *order == Order::Second { 2.0 * depth + thickness } else { 0.0 };
                    flat += s * material.mu * thickness;
                    curved += s * material.mu * thickness * lever;
                    divergence += thickness * (1.0 + lever * mean) / (s * material.permittivity(s));
                    depth += thickness;
                }
            }
        }
        let entry = |i: usize, j: usize| (flat + curved * mean) * f64::from(i == j) - curved * curvature.0[i][j];
        SurfaceImpedance { mass: [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))), divergence }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        match &self.0 {
            Kind::Pec | Kind::Prescribed(_) | Kind::Function(_) => Ok(()),
            Kind::Graded(_) => Err("a graded wall must give walls that are not graded themselves".into()),
            Kind::Impedance(z) => check_number("resistance", z.re, false).and(check_number("reactance", z.im, false)),
            Kind::Conductor { conductivity, mu, .. } => {
                check_number("conductivity", *conductivity, true).and(check_number("mu", *mu, true))
            }
            Kind::Coating { layers, .. } if layers.is_empty() => Err("the coating has no layers; give one".into()),
            Kind::Coating { layers, .. } => layers
                .iter()
                .try_for_each(|layer| check_number("thickness", layer.thickness, true).and(layer.material.check())),
        }
    }

    /// Why the wall has no causal, stable response in time, if it has none.
    pub(super) fn harmonic_only(&self) -> Option<&'static str> {
        match &self.0 {
            Kind::Impedance(z) if z.im != 0.0 => {
                Some("a constant reactance is not causal; use a coating or a conductor")
            }
            Kind::Impedance(z) if z.re < 0.0 => {
                Some("a negative resistance lets fields grow without bound; make it positive")
            }
            Kind::Coating { layers, .. } => layers.iter().find_map(|layer| layer.material.harmonic_only()),
            Kind::Pec | Kind::Prescribed(_) | Kind::Impedance(_) | Kind::Conductor { .. } => None,
            Kind::Function(_) | Kind::Graded(_) => None,
        }
    }
}
