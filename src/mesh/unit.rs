//! The unit in which messages give places and lengths.

use crate::Vec3;

/// The unit of length that a body was drawn in. The default shows coordinates as they are, with no symbol.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LengthUnit {
    /// Its size, in the units of the coordinates.
    pub size: f64,
    pub symbol: Option<&'static str>,
}

impl Default for LengthUnit {
    fn default() -> Self {
        Self { size: 1.0, symbol: None }
    }
}

impl LengthUnit {
    pub fn point(self, point: Vec3) -> String {
        // A coordinate that is zero but for rounding would be the longest to read.
        let rounding = 1e-9 * point.norm();
        self.with_symbol(point.map(|x| if x.abs() < rounding { 0.0 } else { x / self.size }).to_string())
    }

    /// A length to two digits.
    pub fn length(self, length: f64) -> String {
        let exponential = format!("{:.1e}", length / self.size);
        let plain = exponential.parse().ok().filter(|x: &f64| (1e-3..1e6).contains(x));
        self.with_symbol(plain.map_or(exponential, |x| x.to_string()))
    }

    fn with_symbol(self, number: String) -> String {
        match self.symbol {
            Some(symbol) => format!("{number} {symbol}"),
            None => number,
        }
    }
}
