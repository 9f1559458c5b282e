//! Solutions, and what is known of their solves, as bytes.

use super::budget::Budget;
use super::excitation::Dipole;
use super::formulation::Fluxes;
use super::solution::Stopwatch;
use super::{Checks, Diagnostics, Discretization, Matrix, Preconditioner, Settings, Solution, Statistics};
use crate::Complex64;
use crate::hmatrix::BlockShape;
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
        out.put(&(self.matrix == Matrix::Dense)).put(&self.tolerance).put(&self.distant);
    }
}

impl Decode for Settings {
    fn decode(input: &mut Reader) -> Option<Self> {
        let matrix = if input.get()? { Matrix::Dense } else { Matrix::Hierarchical };
        Some(Self { matrix, tolerance: input.get()?, distant: input.get()?, ..Self::default() })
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
        let restored = |stored: Vec<Complex64>| {
            let mut values = vec![Complex64::ZERO; order.len()];
            order.iter().zip(&stored).for_each(|(&unknown, value)| values[unknown] = *value);
            (stored.len() == order.len()).then_some(values)
        };
        let optional = |stored: Option<_>| stored.map_or(Some(None), |stored| restored(stored).map(Some));
        Some(Self {
            discretization,
            s: input.get()?,
            settings: input.get()?,
            tolerance: input.get()?,
            fluxes: Fluxes { all: restored(input.get()?)?, stars: optional(input.get()?)? },
            exterior_load: optional(input.get()?)?.unwrap_or_default(),
            dipoles: input.get()?,
            shielded: input.get()?,
            far_powers: input.get::<Option<[f64; 2]>>()?.map_or_else(OnceLock::new, OnceLock::from),
            stopwatch: Stopwatch::default(),
        })
    }

    /// Currents that solve nothing, but whose fields and record cost what those of a solution do.
    pub(crate) fn mock(discretization: &'a Discretization, s: Complex64, settings: &Settings) -> Self {
        let all: Vec<_> = (0..discretization.unknowns()).map(|unknown| Complex64::cis(unknown as f64)).collect();
        Self {
            discretization,
            s,
            settings: *settings,
            tolerance: Budget::new(discretization, s, settings, false).fields,
            exterior_load: all.clone(),
            fluxes: Fluxes { all, stars: None },
            dipoles: Vec::new(),
            shielded: Vec::new(),
            far_powers: OnceLock::new(),
            stopwatch: Stopwatch::default(),
        }
    }

    /// Makes this the solution for sources that are `factor` times as strong.
    pub(crate) fn scale(&mut self, factor: Complex64) {
        let Fluxes { all, stars } = &mut self.fluxes;
        let moments = self.dipoles.iter_mut().chain(&mut self.shielded).flat_map(|dipole| &mut dipole.moment.0);
        let values = all.iter_mut().chain(stars.iter_mut().flatten()).chain(&mut self.exterior_load).chain(moments);
        values.for_each(|value| *value *= factor);
        self.far_powers.take();
    }
}
