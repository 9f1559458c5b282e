//! Solutions, and what is known of their solves, as bytes.

use super::absorption::Absorption;
use super::excitation::Dipole;
use super::formulation::Fluxes;
use super::solution::Estimate;
use super::{
    Checks, Diagnostics, Discretization, Fields, Matrix, Outputs, Preconditioner, Scope, Settings, Solution, Statistics,
};
use crate::Complex64;
use crate::hmatrix::BlockShape;
use crate::linalg;
use crate::store::{Decode, Encode, Reader, Writer, stored_fields};
use std::sync::OnceLock;

stored_fields!(Checks { rows, energy, repeated, failed });
stored_fields!(Statistics {
    assembly,
    factorization,
    solve,
    fields,
    unknowns,
    matrix_bytes,
    factor_bytes,
    iterations,
    residual,
    checks
});
stored_fields!(Diagnostics { blocks, residuals });
stored_fields!(Fields { e, h });
stored_fields!(Outputs { directions, is_antenna, probes, incident, currents, power });
stored_fields!(Dipole { position, moment, region });

impl Encode for BlockShape {
    fn encode(&self, out: &mut Writer) {
        let Self { rows, columns, rank } = self;
        out.put(&[rows.start, rows.end, columns.start, columns.end].map(|index| index as u32));
        out.put(&rank.map(|rank| rank as u32));
    }
}

impl Decode for BlockShape {
    fn decode(input: &mut Reader) -> Option<Self> {
        let [top, bottom, left, right] = input.get::<[u32; 4]>()?.map(|index| index as usize);
        Some(Self { rows: top..bottom, columns: left..right, rank: input.get::<Option<u32>>()?.map(|r| r as usize) })
    }
}

/// Only what decides the result is kept.
impl Encode for Settings {
    fn encode(&self, out: &mut Writer) {
        out.put(&(self.matrix == Matrix::Dense)).put(&self.tolerance).put(&self.is_far_field_only());
    }
}

impl Decode for Settings {
    fn decode(input: &mut Reader) -> Option<Self> {
        let matrix = if input.get()? { Matrix::Dense } else { Matrix::Hierarchical };
        let tolerance = input.get()?;
        let scope = if input.get()? { Scope::FarField } else { Scope::Currents };
        Some(Self { matrix, tolerance, scope, ..Self::default() })
    }
}

impl Encode for Preconditioner {
    fn encode(&self, out: &mut Writer) {
        out.put(&(*self as u8));
    }
}

impl Decode for Preconditioner {
    fn decode(input: &mut Reader) -> Option<Self> {
        let code: u8 = input.get()?;
        [Self::Auto, Self::Sparse, Self::HierarchicalLu].into_iter().find(|kind| *kind as u8 == code)
    }
}

impl Discretization<'_> {
    /// The unknowns in an order that the mesh alone decides, so that records outlast a change of the cluster tree.
    fn mesh_order(&self) -> Vec<usize> {
        let mut places = vec![(u32::MAX, 0, 0, 0); self.unknowns()];
        for (function, link) in self.regions.iter().flat_map(|space| space.iter()) {
            for kind in 0..=usize::from(link.magnetic) {
                let place = &mut places[link.unknown + kind];
                *place = (function.0[0].triangle, function.0[0].corner, link.sides[0], kind).min(*place);
            }
        }
        let mut order: Vec<_> = (0..places.len()).collect();
        order.sort_unstable_by_key(|&unknown| places[unknown]);
        order
    }
}

impl Encode for Solution<'_> {
    fn encode(&self, out: &mut Writer) {
        let order = self.discretization.mesh_order();
        let arranged = |values: &Vec<Complex64>| order.iter().map(|&unknown| values[unknown]).collect::<Vec<_>>();
        out.put(&self.s).put(&self.settings).put(&self.tolerance);
        out.put(&arranged(&self.fluxes.all)).put(&self.fluxes.stars.as_ref().map(arranged));
        // The load serves the balance of power, which has a meaning on the imaginary axis only.
        out.put(&(self.s.re == 0.0).then(|| arranged(&self.exterior_load)));
        out.put(&self.dipoles).put(&self.shielded).put(&self.far_powers.get().copied());
    }
}

impl<'a> Solution<'a> {
    /// Reads a solution that was written for the same model.
    pub(crate) fn decode(discretization: &'a Discretization, input: &mut Reader) -> Option<Self> {
        let order = discretization.mesh_order();
        let restored = |stored| restored(&order, stored);
        let optional = |stored: Option<_>| stored.map_or(Some(None), |stored| restored(stored).map(Some));
        let (s, settings, tolerance) = (input.get()?, input.get()?, input.get()?);
        let fluxes = Fluxes { all: restored(input.get()?)?, stars: optional(input.get()?)? };
        Some(Self {
            tolerance,
            exterior_load: optional(input.get()?)?.unwrap_or_default(),
            dipoles: input.get()?,
            shielded: input.get()?,
            far_powers: input.get::<Option<[f64; 2]>>()?.map_or_else(OnceLock::new, OnceLock::from),
            ..Self::new(discretization, s, &settings, fluxes)
        })
    }

    /// Writes what format 2 adds to a solution: the estimate of its error, and the absorptions that are known.
    pub(crate) fn encode_estimate(&self, out: &mut Writer) {
        let order = self.discretization.mesh_order();
        out.put(&self.estimate.is_some());
        if let Some(Estimate { error, currents, fraction }) = &self.estimate {
            out.put(error).put(fraction);
            for Fluxes { all, stars } in currents {
                out.put(&stars.is_some());
                for values in [all].into_iter().chain(stars) {
                    let mut arranged: Vec<_> = order.iter().map(|&unknown| values[unknown]).collect();
                    // An error needs few digits, unless it has stars: the field of its loops then nearly cancels.
                    match stars {
                        Some(_) => out.put(&arranged),
                        None => out.put(&linalg::normalize(&mut arranged)).put(&shortened(&arranged)),
                    };
                }
            }
        }
        let known = |absorption: &OnceLock<Option<Absorption>>| Some(absorption.get()?.as_ref()?.power);
        out.put(&self.absorptions.iter().map(known).collect::<Vec<_>>());
    }

    /// Reads what [`Solution::encode_estimate`] wrote.
    pub(crate) fn decode_estimate(&mut self, input: &mut Reader) -> Option<()> {
        let order = self.discretization.mesh_order();
        let fluxes = |input: &mut Reader| {
            if input.get()? {
                let (all, stars) = (input.get()?, input.get()?);
                return Some(Fluxes { all: restored(&order, all)?, stars: Some(restored(&order, stars)?) });
            }
            let (norm, short) = input.get::<(f64, Vec<[f32; 2]>)>()?;
            let all = short.into_iter().map(|[re, im]| Complex64::new(re.into(), im.into()) * norm).collect();
            Some(Fluxes { all: restored(&order, all)?, stars: None })
        };
        if input.get()? {
            let (error, fraction) = input.get()?;
            self.estimate = Some(Estimate { error, fraction, currents: [fluxes(input)?, fluxes(input)?] });
        }
        for (absorption, power) in self.absorptions.iter().zip(input.get::<Vec<Option<f64>>>()?) {
            power.inspect(|&power| _ = absorption.set(Some(Absorption { power, accuracy: None })));
        }
        Some(())
    }

    /// Currents that solve nothing, but whose fields and record cost what those of a solution do.
    pub(crate) fn mock(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Self {
        let all: Vec<_> = (0..discretization.unknowns()).map(|unknown| Complex64::cis(unknown as f64)).collect();
        let fluxes = Fluxes { all: all.clone(), stars: None };
        let estimate = Estimate { error: 0.0, currents: [fluxes.clone(), fluxes.clone()], fraction: 0.0 };
        Self { exterior_load: all, estimate: Some(estimate), ..Self::new(discretization, s, settings, fluxes) }
    }

    /// Makes this the solution for sources that are `factor` times as strong.
    pub(crate) fn scale(&mut self, factor: Complex64) {
        let errors = self.estimate.iter_mut().flat_map(|estimate| &mut estimate.currents);
        let currents = [&mut self.fluxes].into_iter().chain(errors);
        let fluxes = currents.flat_map(|Fluxes { all, stars }| all.iter_mut().chain(stars.iter_mut().flatten()));
        let moments = self.dipoles.iter_mut().chain(&mut self.shielded).flat_map(|dipole| &mut dipole.moment.0);
        fluxes.chain(&mut self.exterior_load).chain(moments).for_each(|value| *value *= factor);
        self.far_powers.take();
        self.absorptions.iter_mut().for_each(|absorption| _ = absorption.take());
    }
}

/// Stored values in the order of the unknowns, unless there are too many or too few.
fn restored(order: &[usize], stored: Vec<Complex64>) -> Option<Vec<Complex64>> {
    let mut values = vec![Complex64::ZERO; order.len()];
    order.iter().zip(&stored).for_each(|(&unknown, value)| values[unknown] = *value);
    (stored.len() == order.len()).then_some(values)
}

fn shortened(values: &[Complex64]) -> Vec<[f32; 2]> {
    values.iter().map(|value| [value.re as f32, value.im as f32]).collect()
}
