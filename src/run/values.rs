//! Tables and arrays in memory, made from the same rows and values as the files.

use crate::Complex64;
use crate::output::arrays::{Element, LazyArray};
use crate::output::{Cell, Sheet, rounded_key};

/// The values of a column or an array.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Indices, which count from 0.
    Integer(Vec<i64>),
    /// Real numbers. In a table, NaN stands for a cell that the CSV file leaves empty.
    Real(Vec<f64>),
    /// Phasors. Only arrays have them; a table has the columns `_re` and `_im` instead.
    Complex(Vec<Complex64>),
    /// Names.
    Text(Vec<String>),
}

impl Values {
    /// The numbers, if they are real.
    pub fn as_real(&self) -> Option<&[f64]> {
        if let Self::Real(values) = self { Some(values) } else { None }
    }

    /// The numbers, if they are complex.
    pub fn as_complex(&self) -> Option<&[Complex64]> {
        if let Self::Complex(values) = self { Some(values) } else { None }
    }

    /// An empty column for cells like this one.
    fn like(cell: &Cell) -> Self {
        match cell {
            Cell::Index(_) => Self::Integer(Vec::new()),
            Cell::Text(_) => Self::Text(Vec::new()),
            Cell::Key(_) | Cell::Value(_) | Cell::Empty => Self::Real(Vec::new()),
        }
    }

    fn push(&mut self, cell: Cell) {
        match (self, cell) {
            (Self::Integer(all), Cell::Index(index)) => all.push(index as i64),
            (Self::Text(all), Cell::Text(text)) => all.push(text),
            (Self::Real(all), Cell::Key(key)) => all.push(rounded_key(key)),
            (Self::Real(all), Cell::Value(value)) => all.push(value),
            (Self::Real(all), Cell::Empty) => all.push(f64::NAN),
            (_, cell) => unreachable!("{cell:?} is not of its column's kind"),
        }
    }
}

/// What a CSV file of results holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The name and the values of each column, in the order of the file. With no rows, all are real.
    pub columns: Vec<(String, Values)>,
}

impl Table {
    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Values> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, values)| values)
    }

    pub(super) fn of(sheet: Sheet) -> Self {
        let mut rows = sheet.rows.peekable();
        let mut columns: Vec<_> = match rows.peek() {
            Some(first) => first.iter().map(Values::like).collect(),
            None => vec![Values::Real(Vec::new()); sheet.columns.len()],
        };
        for row in rows {
            columns.iter_mut().zip(row).for_each(|(column, cell)| column.push(cell));
        }
        Self { columns: sheet.columns.into_iter().map(|column| column.name).zip(columns).collect() }
    }
}

/// What a `.npy` file of results holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values, with the last index running fastest.
    pub values: Values,
}

impl Array {
    pub(super) fn of(LazyArray { element, shape, values, .. }: LazyArray) -> Self {
        let values = match element {
            Element::Integer => Values::Integer(values.map(|value| value.re as i64).collect()),
            Element::Real => Values::Real(values.map(|value| value.re).collect()),
            Element::Complex => Values::Complex(values.collect()),
        };
        Self { shape, values }
    }
}
