//! Estimates of the discretisation error, by Richardson's method: a study is repeated on a finer mesh or with more
//! steps, and the change in each result is scaled up by what the finer run still lacks.

use super::context::Context;
use super::error::{Exit, InputError, StudyError};
use super::harmonic::request::Harmonic;
use super::harmonic::result::Response;
use super::modes::{Mode, Modes, ModesResult};
use super::observer::Observer;
use super::transient::request::Transient;
use super::transient::result::TransientResult;
use crate::model::Model;
use crate::system::Settings;
use crate::{Complex64, Vec3};

/// Triangles whose normals have a smaller cosine than this meet at a crease, where the field is singular.
const CREASE: f64 = 0.7;
/// Those with a larger one lie in a plane.
const FLAT: f64 = 0.9999;
/// The most steps at which the currents of a transient are compared.
const INSTANTS: usize = 64;

/// A kind of result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The complex far fields.
    Bistatic,
    /// The complex amplitudes of the backscatter.
    Monostatic,
    /// E and H at all probes.
    Probes,
    /// j and m on all triangles.
    Currents,
    /// The scattered, extinguished and radiated power.
    Power,
    /// The power that the regions and walls absorb.
    Absorption,
    /// The complex frequency of the mode that is least accurate.
    Modes,
}

/// What was refined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refinement {
    /// The triangles.
    Mesh,
    /// The time step, which was halved.
    Step,
}

/// One result's error from one cause. Both figures are relative ℓ² norms; those of a sweep are its worst frequency's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The result.
    pub quantity: Quantity,
    /// The cause.
    pub refinement: Refinement,
    /// How much the refinement changed the result.
    pub change: f64,
    /// The order of convergence that is assumed.
    pub order: u32,
    /// The estimated error of the unrefined result.
    pub error: f64,
}

impl Estimate {
    /// Beyond this error the refined run is itself too rough, and gives only a lower bound.
    pub(crate) const ROUGH: f64 = 0.2;
}

/// How far the results of a study are from those of Maxwell's equations.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// One for each result that was asked for, and for each refinement.
    pub estimates: Vec<Estimate>,
    /// Whether the body looks curved but the finer mesh has the same flat facets, whose error is then left out.
    pub keeps_facets: bool,
}

impl Harmonic {
    /// Estimates the error of the `responses` that this study gave on `model`, by running it on a `finer` mesh of
    /// the same body.
    pub fn converge(
        &self,
        responses: &[Response],
        model: &Model,
        finer: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<Convergence, StudyError> {
        self.converge_in(responses, model, finer, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn converge_in(
        &self,
        responses: &[Response],
        model: &Model,
        finer: &Model,
        settings: &Settings,
        context: &Context,
    ) -> Result<Convergence, Exit> {
        InputError::require(responses.len() == self.wavenumbers.len(), "responses", "those of the whole sweep")?;
        let meshes = Meshes::new(model, finer)?;
        let (better, status) = self.run_in(finer, settings, context);
        status?;
        let values = |response: &Response, quantity, triangles: &[usize]| -> Vec<Complex64> {
            let power = response.power.iter();
            match quantity {
                Quantity::Bistatic => response.bistatic.iter().flat_map(|far| [far.theta, far.phi]).collect(),
                Quantity::Monostatic => response.monostatic.iter().flat_map(|echo| echo.amplitudes).flatten().collect(),
                Quantity::Probes => response.probes.iter().flat_map(|at| [at.e.0, at.h.0]).flatten().collect(),
                Quantity::Currents => {
                    meshes.weighted(&response.currents, triangles).flat_map(|(j, w)| j.0.map(|j| j * w)).collect()
                }
                Quantity::Power => power
                    .flat_map(|p| [p.scattered, p.extinguished, p.radiated.unwrap_or(0.0)])
                    .map(Into::into)
                    .collect(),
                Quantity::Modes => Vec::new(),
                Quantity::Absorption => {
                    let losses = power.flat_map(|p| p.by_region.iter().chain(p.by_part.iter().map(|(_, loss)| loss)));
                    losses.map(Into::into).collect()
                }
            }
        };
        let estimate = |quantity| {
            let at =
                |(coarse, fine)| change(values(coarse, quantity, &meshes.own), values(fine, quantity, &meshes.nearest));
            Some(meshes.estimate(quantity, responses.iter().zip(&better.responses).filter_map(at).reduce(f64::max)?))
        };
        use Quantity::*;
        let estimates = [Bistatic, Monostatic, Probes, Currents, Power, Absorption].into_iter().filter_map(estimate);
        Ok(Convergence { estimates: estimates.collect(), keeps_facets: meshes.keeps_facets })
    }
}

impl Transient {
    /// Estimates the error of the `result` that this study gave on `model`, by running it with twice the steps, and
    /// on a `finer` mesh of the same body.
    pub fn converge(
        &self,
        result: &TransientResult,
        model: &Model,
        finer: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<Convergence, StudyError> {
        self.converge_in(result, model, finer, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn converge_in(
        &self,
        result: &TransientResult,
        model: &Model,
        finer: &Model,
        settings: &Settings,
        context: &Context,
    ) -> Result<Convergence, Exit> {
        InputError::require(result.times.len() == self.steps + 1, "result", "that of this study")?;
        let meshes = Meshes::new(model, finer)?;
        let shorter = Self { steps: 2 * self.steps, ..self.clone() }.run_in(model, settings, context)?;
        let better = self.run_in(finer, settings, context)?;
        let values = |result: &TransientResult, quantity, triangles: &[usize]| -> Vec<Complex64> {
            let stride = (result.times.len() - 1) / self.steps;
            let vectors: Vec<Vec3> = if quantity == Quantity::Probes {
                result
                    .probes
                    .iter()
                    .flat_map(|history| history.iter().step_by(stride))
                    .flat_map(|at| [at.e, at.h])
                    .collect()
            } else {
                let steps = (0..=self.steps).step_by(self.steps.div_ceil(INSTANTS));
                let at = |step| result.currents.as_ref()?.at(step * stride);
                let weighted = |at: Vec<_>| meshes.weighted(&at, triangles).map(|(j, w)| j * w).collect::<Vec<_>>();
                steps.filter_map(at).flat_map(weighted).collect()
            };
            vectors.into_iter().flat_map(|vector| vector.0).map(Into::into).collect()
        };
        let mut estimates = Vec::new();
        for quantity in [Quantity::Probes, Quantity::Currents] {
            let against =
                |other, triangles| change(values(result, quantity, &meshes.own), values(other, quantity, triangles));
            estimates.extend(against(&better, &meshes.nearest).map(|change| meshes.estimate(quantity, change)));
            let in_time = |change| richardson(quantity, Refinement::Step, change, 2.0, self.method.order());
            estimates.extend(against(&shorter, &meshes.own).map(in_time));
        }
        Ok(Convergence { estimates, keeps_facets: meshes.keeps_facets })
    }
}

impl Modes {
    /// Estimates the error of the `result` that this study gave on `model`, by running it on a `finer` mesh of the
    /// same body. Each mode is compared with the nearest one there, and a range is widened to hold that.
    pub fn converge(
        &self,
        result: &ModesResult,
        model: &Model,
        finer: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<Convergence, StudyError> {
        self.converge_in(result, model, finer, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn converge_in(
        &self,
        result: &ModesResult,
        model: &Model,
        finer: &Model,
        settings: &Settings,
        context: &Context,
    ) -> Result<Convergence, Exit> {
        let (meshes, better) = (Meshes::new(model, finer)?, self.widened().run_in(finer, settings, context)?);
        let change = |mode: &Mode| {
            let others = better.modes.iter().filter(|other| other.bloch == mode.bloch);
            others.map(|other| (other.s() / mode.s() - 1.0).norm()).fold(1.0, f64::min)
        };
        let worst = result.modes.iter().map(change).reduce(f64::max);
        let estimates = worst.map(|change| meshes.estimate(Quantity::Modes, change)).into_iter().collect();
        Ok(Convergence { estimates, keeps_facets: meshes.keeps_facets })
    }
}

/// How a mesh and a finer one relate.
struct Meshes<'a> {
    model: &'a Model,
    /// How many times shorter the finer edges are.
    ratio: f64,
    /// Whether there are rims, creases, junctions or changes of wall.
    is_singular: bool,
    keeps_facets: bool,
    /// Each triangle, and the finer one at its centroid.
    own: Vec<usize>,
    nearest: Vec<usize>,
}

impl<'a> Meshes<'a> {
    fn new(model: &'a Model, finer: &Model) -> Result<Self, InputError> {
        let [coarse, fine] = [model, finer].map(Model::surface);
        let ratio = (fine.triangles().len() as f64 / coarse.triangles().len() as f64).sqrt();
        InputError::require(ratio > 1.4, "finer", "a model with at least twice the triangles")?;
        let cosine = |edge| match coarse.fan(edge) {
            [a, b] if model.boundary(a.triangle) == model.boundary(b.triangle) => {
                coarse.normal(a.triangle).dot(coarse.normal(b.triangle))
                    * if a.forward == b.forward { -1.0 } else { 1.0 }
            }
            _ => -1.0,
        };
        let cosines = (0..coarse.edge_count()).map(cosine);
        let [area, finer_area] =
            [coarse, fine].map(|mesh| (0..mesh.triangles().len()).map(|t| mesh.area(t)).sum::<f64>());
        let own: Vec<_> = (0..coarse.triangles().len()).collect();
        let nearest =
            |&t: &usize| fine.nearest_within(coarse.centroid(t), f64::INFINITY).map_or(0, |(nearest, _)| nearest);
        Ok(Self {
            model,
            ratio,
            is_singular: cosines.clone().any(|cosine| cosine < CREASE),
            keeps_facets: (finer_area / area - 1.0).abs() < 1e-9
                && cosines.clone().any(|c| (CREASE..FLAT).contains(&c)),
            nearest: own.iter().map(nearest).collect(),
            own,
        })
    }

    /// The currents on these triangles, each with its weight in the L² norm on the coarse mesh.
    fn weighted<'s, T: Copy>(
        &'s self,
        currents: &'s [[T; 2]],
        triangles: &'s [usize],
    ) -> impl Iterator<Item = (T, f64)> {
        let pairs = triangles.iter().enumerate().filter_map(|(own, &t)| Some((own, currents.get(t)?)));
        pairs.flat_map(|(own, pair)| pair.map(|current| (current, self.model.surface().area(own).sqrt())))
    }

    /// Fields converge with order two on a smooth body. Currents, and all else at a singularity, do so with order one.
    fn estimate(&self, quantity: Quantity, change: f64) -> Estimate {
        let order = if self.is_singular || quantity == Quantity::Currents { 1 } else { 2 };
        richardson(quantity, Refinement::Mesh, change, self.ratio, order)
    }
}

fn richardson(quantity: Quantity, refinement: Refinement, change: f64, ratio: f64, order: u32) -> Estimate {
    Estimate { quantity, refinement, change, order, error: change / (1.0 - ratio.powf(-f64::from(order))) }
}

/// The difference relative to the larger of the two, unless both are zero or empty.
fn change(coarse: Vec<Complex64>, fine: Vec<Complex64>) -> Option<f64> {
    let [size, finer_size] = [&coarse, &fine].map(|values| values.iter().map(|z| z.norm()).fold(0.0, f64::hypot));
    let difference = coarse.iter().zip(&fine).map(|(a, b)| (a - b).norm()).fold(0.0, f64::hypot);
    (size + finer_size > 0.0).then(|| difference / size.max(finer_size))
}
