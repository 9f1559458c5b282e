//! The range of an axis, and its ticks.

/// A map from values to the interval from 0 to 1.
#[derive(Debug)]
pub(super) struct Scale {
    /// The ends; their logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    is_log: bool,
    /// Where the ticks stand. Minor ones have no label.
    pub ticks: Vec<(f64, Option<String>)>,
}

/// The least and the greatest value, or 0 and 1 if there is none.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

impl Scale {
    /// An axis that holds `low` to `high`, with ticks at multiples of `step` or else of a round number.
    /// With `widen`, it begins and ends on a tick.
    pub fn linear((mut low, mut high): (f64, f64), step: Option<f64>, widen: bool) -> Self {
        let size = low.abs().max(high.abs());
        if high - low <= (1e-9 * size).max(1e-290) {
            let margin = if size > 1e-280 { 0.1 * size } else { 1.0 };
            low -= margin;
            high += margin;
        }
        let step = step.unwrap_or_else(|| round_above((high - low) / 7.0));
        if widen {
            low = (low / step + 1e-9).floor() * step;
            high = (high / step - 1e-9).ceil() * step;
        }
        let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let ticks = multiples.map(|n| n as f64 * step).map(|at| (at, Some(label(at)))).collect();
        Self { low, high, is_log: false, ticks }
    }

    /// A logarithmic axis that holds `low` to `high`, both positive.
    pub fn logarithmic((low, high): (f64, f64)) -> Self {
        let low = low.max(1e-300).log10();
        let high = high.max(1e-300).log10();
        let margin = (0.05 * (high - low)).max(0.5 * (0.8 - (high - low)));
        let low = low - margin;
        let high = high + margin;
        let stride = ((high - low) / 8.0).ceil() as i32;
        let mut ticks = Vec::new();
        for decade in low.floor() as i32..=high.floor() as i32 {
            for digit in (1..10).take_while(|&digit| digit == 1 || stride == 1) {
                let at = f64::from(digit) * 10f64.powi(decade);
                let is_major = if high - low < 2.0 { [1, 2, 5].contains(&digit) } else { digit == 1 };
                if (low..=high).contains(&at.log10()) {
                    ticks.push((at, (is_major && decade % stride == 0).then(|| label(at))));
                }
            }
        }
        Self { low, high, is_log: true, ticks }
    }

    /// How far along the axis a value is. Those beyond an end stay at that end.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_log { value.log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `x`.
fn round_above(x: f64) -> f64 {
    let decade = 10f64.powf(x.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= x).unwrap_or(10.0)
}

/// A round number as it is typeset: 0.25, −40, 10⁻⁶, 2×10⁵.
fn label(value: f64) -> String {
    let scientific = format!("{value:.11e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let raise = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let power: String = exponent.chars().map(raise).collect();
    let text = match (mantissa.trim_end_matches('0').trim_end_matches('.'), exponent.parse().unwrap_or(0)) {
        (_, -3..=3) => format!("{}", scientific.parse().unwrap_or(value) + 0.0),
        ("1", _) => format!("10{power}"),
        (mantissa, _) => format!("{mantissa}×10{power}"),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_typeset() {
        assert_eq!([0.1 * 3.0, -40.0, -0.0, 1e-6, 2.5e5].map(label), ["0.3", "−40", "0", "10⁻⁶", "2.5×10⁵"]);
    }

    #[test]
    fn any_range_fits_between_a_few_distinct_labels() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let low = 10f64.powf(60.0 * random.f64() - 30.0);
            let high = low * (1.0 + 10f64.powf(30.0 * random.f64() - 20.0));
            for scale in [Scale::linear((low, high), None, true), Scale::logarithmic((low, high))] {
                let ends = if scale.is_log { [low, high].map(f64::log10) } else { [low, high] };
                let slack = 1e-6 * (scale.high - scale.low);
                assert!(scale.low - slack <= ends[0] && ends[1] <= scale.high + slack, "{low} {high} {scale:?}");
                let labels: Vec<_> = scale.ticks.iter().filter_map(|tick| tick.1.as_ref()).collect();
                assert!((2..=10).contains(&labels.len()), "{scale:?}");
                assert!(labels.windows(2).all(|pair| pair[0] != pair[1]), "{scale:?}");
            }
        }
    }
}
