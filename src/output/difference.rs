//! How far the results of two runs of one case are apart.

use super::csv::{Cell, Sheet};

/// The difference in one result.
#[derive(Debug, PartialEq)]
pub(crate) struct Difference {
    pub file: &'static str,
    pub quantity: &'static str,
    /// The L² norm of the difference, over all rows and components.
    pub norm: f64,
    /// The same norm of the reference.
    pub reference: f64,
}

impl Difference {
    /// The difference as a share of the reference, unless that is zero and the difference is not.
    pub(crate) fn relative(&self) -> Option<f64> {
        Some(if self.norm == 0.0 { 0.0 } else { self.norm / self.reference }).filter(|share| share.is_finite())
    }
}

/// The differences in every quantity of two sets of tables with the same layout.
pub(crate) fn differences(sheets: Vec<Sheet>, references: Vec<Sheet>) -> Vec<Difference> {
    let mut all: Vec<Difference> = Vec::new();
    for (sheet, reference) in sheets.into_iter().zip(references) {
        let mut slot = |quantity| {
            all.iter().position(|d| (d.file, d.quantity) == (sheet.file, quantity)).unwrap_or_else(|| {
                all.push(Difference { file: sheet.file, quantity, norm: 0.0, reference: 0.0 });
                all.len() - 1
            })
        };
        let slots: Vec<Option<usize>> = sheet.columns.iter().map(|column| column.quantity.map(&mut slot)).collect();
        for (row, reference_row) in sheet.rows.zip(reference.rows) {
            for (slot, cells) in slots.iter().zip(row.iter().zip(&reference_row)) {
                if let (&Some(slot), (Cell::Value(got), Cell::Value(expected))) = (slot, cells) {
                    all[slot].norm = all[slot].norm.hypot(got - expected);
                    all[slot].reference = all[slot].reference.hypot(*expected);
                }
            }
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::super::csv::Column;
    use super::*;

    #[test]
    fn components_of_one_quantity_share_a_norm() {
        let sheet = |row: [f64; 4]| {
            let columns = [None, Some("E"), Some("E"), Some("H")].map(|quantity| Column { name: "".into(), quantity });
            vec![Sheet {
                file: "f",
                columns: columns.into(),
                rows: Box::new([row.map(Cell::Value).into()].into_iter()),
            }]
        };
        let found = differences(sheet([9.0, 8.0, 16.0, 2.0]), sheet([0.0, 5.0, 12.0, 2.0]));
        let found: Vec<_> = found.iter().map(|d| (d.quantity, d.norm, d.reference)).collect();
        assert_eq!(found, [("E", 5.0, 13.0), ("H", 0.0, 2.0)]);
    }
}
