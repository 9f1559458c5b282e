//! Solutions as bytes. They are part of the stored format.

use super::{Absorption, ErrorEstimate, FarPowers, Solution};
use crate::Complex64;
use crate::linalg;
use crate::store::{Encode, Reader, Writer, stored_fields};
use crate::system::discretization::{Coefficients, Discretization, Kind};
use crate::system::rhs::dipole::Dipole;
use crate::system::settings::Settings;
use crate::tolerance::QuadratureTolerance;
use std::sync::OnceLock;

stored_fields!(FarPowers { scattered, radiated });
stored_fields!(Dipole { position, moment, region });

impl Discretization<'_> {
    /// The unknowns in an order that the mesh alone decides, so that records outlast a change of the cluster tree.
    fn mesh_order(&self) -> Vec<usize> {
        // Each unknown is placed by the first degree of freedom of its first function.
        let mut places = vec![(usize::MAX, 0, 0, Kind::Electric); self.unknowns()];
        for region in &self.regions {
            for dof in (0..region.space.dimension()).filter_map(|function| region.space.dofs_of(function).next()) {
                for (kind, unknown) in region.unknowns[dof.function].iter() {
                    places[unknown] = places[unknown].min((dof.element, dof.shape, dof.side, kind));
                }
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
        out.put(&self.s).put(&self.settings).put(&self.quadrature.0);
        out.put(&arranged(&self.coefficients.all)).put(&self.coefficients.stars.as_ref().map(arranged));
        // The right-hand side serves the balance of power, which has a meaning on the imaginary axis only.
        out.put(&(self.s.re == 0.0).then(|| arranged(&self.exterior_rhs)));
        out.put(&self.dipoles).put(&self.damping_dipoles).put(&self.far_powers.get().copied());
    }
}

impl<'a> Solution<'a> {
    /// Reads a solution that was written for the same model.
    pub(crate) fn decode(discretization: &'a Discretization, input: &mut Reader) -> Option<Self> {
        let order = discretization.mesh_order();
        let restored = |stored| restored(&order, stored);
        let optional = |stored: Option<_>| stored.map_or(Some(None), |stored| restored(stored).map(Some));
        let (s, settings, tolerance) = (input.get()?, input.get()?, input.get()?);
        let coefficients = Coefficients { all: restored(input.get()?)?, stars: optional(input.get()?)? };
        Some(Self {
            quadrature: QuadratureTolerance(tolerance),
            exterior_rhs: optional(input.get()?)?.unwrap_or_default(),
            dipoles: input.get()?,
            damping_dipoles: input.get()?,
            far_powers: input.get::<Option<FarPowers>>()?.map_or_else(OnceLock::new, OnceLock::from),
            ..Self::new(discretization, s, &settings, coefficients)
        })
    }

    /// Writes what format 2 adds to a solution: the estimate of its error, and the absorptions that are known.
    pub(crate) fn encode_estimate(&self, out: &mut Writer) {
        let order = self.discretization.mesh_order();
        out.put(&self.estimate.is_some());
        if let Some(ErrorEstimate { error, currents, fraction }) = &self.estimate {
            out.put(error).put(fraction);
            for Coefficients { all, stars } in currents {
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
        let coefficients = |input: &mut Reader| {
            if input.get()? {
                let (all, stars) = (input.get()?, input.get()?);
                return Some(Coefficients { all: restored(&order, all)?, stars: Some(restored(&order, stars)?) });
            }
            let (norm, short) = input.get::<(f64, Vec<[f32; 2]>)>()?;
            let all = short.into_iter().map(|[re, im]| Complex64::new(re.into(), im.into()) * norm).collect();
            Some(Coefficients { all: restored(&order, all)?, stars: None })
        };
        if input.get()? {
            let (error, fraction) = input.get()?;
            self.estimate =
                Some(ErrorEstimate { error, fraction, currents: [coefficients(input)?, coefficients(input)?] });
        }
        for (absorption, power) in self.absorptions.iter().zip(input.get::<Vec<Option<f64>>>()?) {
            power.inspect(|&power| _ = absorption.set(Some(Absorption { power, accuracy: None })));
        }
        Some(())
    }

    /// Currents that solve nothing, but whose fields and record cost what those of a solution do.
    pub(crate) fn mock(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Self {
        let all: Vec<_> = (0..discretization.unknowns()).map(|unknown| Complex64::cis(unknown as f64)).collect();
        let coefficients = Coefficients { all: all.clone(), stars: None };
        let estimate =
            ErrorEstimate { error: 0.0, currents: [coefficients.clone(), coefficients.clone()], fraction: 0.0 };
        Self { exterior_rhs: all, estimate: Some(estimate), ..Self::new(discretization, s, settings, coefficients) }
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
