//! Settings, and what is known of a solve, as bytes. They are part of the stored format.

use super::fields::Fields;
use super::settings::{Compression, Matrix, Preconditioner, Scope, Settings};
use super::statistics::{Checks, Diagnostics, Statistics};
use crate::hmatrix::BlockShape;
use crate::store::{Decode, Encode, Reader, Writer, stored_fields};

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

impl Encode for Compression {
    fn encode(&self, out: &mut Writer) {
        out.put(&(*self as u8));
    }
}

impl Decode for Compression {
    fn decode(input: &mut Reader) -> Option<Self> {
        let code: u8 = input.get()?;
        [Self::Auto, Self::Aca, Self::Multipole].into_iter().find(|kind| *kind as u8 == code)
    }
}
