//! Quantities with units, and the conversion between a case's units and the solver's.
//!
//! The solver has c = ε₀ = μ₀ = 1 and measures lengths in metres. So a time is the length c t, a frequency is the
//! wavenumber 2π f / c, and whatever holds an ampere is multiplied by Z₀.

use crate::mesh::LengthUnit;
use crate::spelling::suggest;
use std::f64::consts::{PI, TAU};

/// In m/s.
const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Z₀ in ohms (CODATA 2022).
const VACUUM_IMPEDANCE: f64 = 376.730_313_412;
/// e / h: the frequency in Hz of a photon of one electronvolt.
const ELECTRONVOLT: f64 = 1.602_176_634e-19 / 6.626_070_15e-34;

/// The units in which a case is written and its results are reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Units {
    Si,
    /// c = ε₀ = μ₀ = Z₀ = 1.
    Normalized,
}

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    Pure,
    Angle,
    Length,
    Time,
    Frequency,
    Wavenumber,
    Conductivity,
    Impedance,
    /// Also a magnetic surface current.
    ElectricField,
    /// Also an electric surface current.
    MagneticField,
    CurrentMoment,
    Power,
    /// On a surface.
    ChargeDensity,
    CurrentDensity,
    Energy,
}

impl Dimension {
    /// Those that input can have.
    const WRITTEN: [Self; 9] = [
        Self::Angle,
        Self::Length,
        Self::Time,
        Self::Frequency,
        Self::Wavenumber,
        Self::Conductivity,
        Self::Impedance,
        Self::ElectricField,
        Self::CurrentMoment,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pure => "a plain number",
            Self::Angle => "an angle",
            Self::Length => "a length",
            Self::Time => "a time",
            Self::Frequency => "a frequency",
            Self::Wavenumber => "a wavenumber",
            Self::Conductivity => "a conductivity",
            Self::Impedance => "an impedance",
            Self::ElectricField => "an electric field",
            Self::MagneticField => "a magnetic field",
            Self::CurrentMoment => "a current moment",
            Self::Power => "a power",
            Self::ChargeDensity => "a charge density",
            Self::CurrentDensity => "a current density",
            Self::Energy => "an energy",
        }
    }

    /// Each unit's symbol and its size in SI base units, or in degrees.
    #[rustfmt::skip]
    pub(super) fn symbols(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Pure | Self::MagneticField | Self::Power | Self::ChargeDensity => &[],
            Self::CurrentDensity | Self::Energy => &[],
            Self::Angle => &[("deg", 1.0), ("rad", 180.0 / PI)],
            Self::Length => &[
                ("m", 1.0), ("km", 1e3), ("dm", 0.1), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9),
                ("in", 0.0254), ("ft", 0.3048), ("mil", 2.54e-5),
            ],
            Self::Time => &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9), ("ps", 1e-12), ("fs", 1e-15)],
            Self::Frequency => &[
                ("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9), ("THz", 1e12), ("PHz", 1e15),
                ("rad/s", 1.0 / TAU), ("eV", ELECTRONVOLT), ("meV", 1e-3 * ELECTRONVOLT),
            ],
            // No 1/cm: to a spectroscopist that is 1/λ, not 2π/λ.
            Self::Wavenumber => &[
                ("rad/m", 1.0), ("1/m", 1.0), ("rad/cm", 1e2), ("rad/mm", 1e3), ("rad/um", 1e6), ("rad/nm", 1e9),
            ],
            Self::Conductivity => &[("S/m", 1.0), ("MS/m", 1e6), ("kS/m", 1e3), ("mS/m", 1e-3), ("uS/m", 1e-6), ("S/cm", 1e2)],
            Self::Impedance => &[("ohm", 1.0), ("Mohm", 1e6), ("kohm", 1e3), ("mohm", 1e-3)],
            Self::ElectricField => &[("V/m", 1.0), ("MV/m", 1e6), ("kV/m", 1e3), ("mV/m", 1e-3), ("uV/m", 1e-6)],
            Self::CurrentMoment => &[("Am", 1.0), ("mAm", 1e-3), ("Amm", 1e-3), ("Aum", 1e-6), ("Anm", 1e-9)],
        }
    }

    /// The symbol of the unit that a bare number has in an SI case.
    pub(super) fn base_unit(self) -> &'static str {
        self.symbols().first().map_or("", |unit| unit.0)
    }

    /// The size of the unit `written`, in SI base units.
    ///
    /// Letter case is free wherever it cannot change the meaning: "ghz" is GHz, but "ms/m" is refused.
    pub(crate) fn unit(self, written: &str) -> Result<f64, String> {
        let symbol = canonical(written);
        let find = |dimension: Self, same: fn(&str, &str) -> bool| -> Vec<(&str, f64)> {
            dimension.symbols().iter().copied().filter(|(known, _)| same(known, &symbol)).collect()
        };
        if let [(_, size)] = find(self, |a, b| a == b)[..] {
            return Ok(size);
        }
        let symbols: Vec<&str> = self.symbols().iter().map(|unit| unit.0).collect();
        match find(self, str::eq_ignore_ascii_case)[..] {
            [(known, _)] if swaps_prefix(&symbol, known) => Err(format!(
                "`{written}` and `{known}` differ by a factor of a billion or more; write `{known}` if you mean that, \
                 or else give the value in {}",
                symbols[0]
            )),
            [(_, size)] => Ok(size),
            [(one, _), (other, _), ..] => Err(format!("`{written}` is ambiguous; write `{one}` or `{other}`")),
            [] if self == Self::Pure => Err(format!("a plain number is needed here; remove `{written}`")),
            [] => match Self::WRITTEN.into_iter().find(|&other| !find(other, str::eq_ignore_ascii_case).is_empty()) {
                Some(other) => Err(format!(
                    "`{written}` measures {}, but {} is needed here; use one of: {}",
                    other.name(),
                    self.name(),
                    symbols.join(", ")
                )),
                None => Err(format!("`{written}` is no unit of {}; {}", self.name(), suggest(&symbol, &symbols))),
            },
        }
    }
}

/// Whether `written` is the correct SI spelling of another unit than `known`, as mHz is beside MHz.
fn swaps_prefix(written: &str, known: &str) -> bool {
    known.len() > 1 && known.starts_with(['m', 'M', 'p', 'P']) && written.get(1..) == known.get(1..)
}

/// A unit's symbol in ASCII, with names spelt out brought to their symbols.
fn canonical(written: &str) -> String {
    let letters = written.chars().filter(|&c| !c.is_whitespace() && !"*·⋅.".contains(c));
    let symbol = letters.collect::<String>().replace(['µ', 'μ'], "u").replace(['\u{3a9}', '\u{2126}'], "ohm");
    let symbol = symbol.replace("Ohm", "ohm").replace("ohms", "ohm");
    let name = symbol.to_lowercase().replace("metre", "meter");
    let spelt_out = match name.strip_suffix('s').unwrap_or(&name) {
        "°" | "degree" => "deg",
        "radian" => "rad",
        "meter" => "m",
        "kilometer" => "km",
        "centimeter" => "cm",
        "millimeter" => "mm",
        "micrometer" | "micron" => "um",
        "nanometer" => "nm",
        "inch" | "inche" => "in",
        "foot" | "feet" => "ft",
        "second" | "sec" => "s",
        "millisecond" | "msec" => "ms",
        "microsecond" | "usec" => "us",
        "nanosecond" | "nsec" => "ns",
        "picosecond" | "psec" => "ps",
        "femtosecond" | "fsec" => "fs",
        "hertz" => "Hz",
        "/m" | "m^-1" | "m⁻¹" => "1/m",
        _ => return symbol,
    };
    spelt_out.into()
}

impl Units {
    /// The word for these units in a case file.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Si => "si",
            Self::Normalized => "normalized",
        }
    }

    /// The unit for messages about a mesh whose coordinates are in units of this `size`.
    pub(crate) fn length_unit(self, size: f64) -> LengthUnit {
        let symbols = Dimension::Length.symbols();
        let (symbol, size) = symbols.iter().copied().find(|unit| unit.1 == size).unwrap_or(symbols[0]);
        if self == Self::Si { LengthUnit { size, symbol: Some(symbol) } } else { LengthUnit::default() }
    }

    /// The unit for messages about a built-in shape of this size.
    pub(super) fn fitting_length_unit(self, length: f64) -> LengthUnit {
        self.length_unit([1.0, 1e-3, 1e-6].into_iter().find(|&size| size <= length).unwrap_or(1e-9))
    }

    /// The size of the unit `written` in the case's units.
    pub(crate) fn unit(self, written: &str, dimension: Dimension) -> Result<f64, String> {
        if self == Self::Normalized && !matches!(dimension, Dimension::Angle | Dimension::Pure) {
            return Err(format!("a normalized case has no units; remove `{written}`, or set units = \"si\""));
        }
        dimension.unit(written)
    }

    /// Reads a number with an optional unit, such as "3.5 GHz", into the case's units.
    pub(crate) fn parse(self, text: &str, dimension: Dimension) -> Result<f64, String> {
        let text = text.trim().replace('−', "-");
        let digits = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
        // The longest start that is a number, so that the e of "9eV" is left to the unit.
        let split = (1..=digits.min(64)).rev().find_map(|end| Some((text[..end].parse::<f64>().ok()?, &text[end..])));
        let Some((number, unit)) = split else {
            return Err(format!("`{text}` does not start with a number; {} is needed here", dimension.name()));
        };
        if unit.starts_with(',') {
            return Err(format!("the comma in `{text}` is ambiguous; use a decimal point and no thousands separator"));
        }
        let value = if unit.is_empty() { number } else { number * self.unit(unit.trim(), dimension)? };
        if value.is_finite() { Ok(value) } else { Err(format!("`{text}` is too large a number")) }
    }

    /// The solver's value of one unit of the case.
    fn scale(self, dimension: Dimension) -> f64 {
        use Dimension::*;
        let (c, z0) = match self {
            Self::Si => (SPEED_OF_LIGHT, VACUUM_IMPEDANCE),
            Self::Normalized => (1.0, 1.0),
        };
        match dimension {
            Pure | Length | Wavenumber | ElectricField => 1.0,
            Angle => PI / 180.0,
            Time => c,
            Frequency => TAU / c,
            Conductivity | MagneticField | CurrentMoment | CurrentDensity | Power => z0,
            ChargeDensity | Energy => z0 * c,
            Impedance => 1.0 / z0,
        }
    }

    /// From the case's units to the solver's. A frequency becomes a wavenumber, and degrees become radians.
    pub(crate) fn to_solver(self, value: f64, dimension: Dimension) -> f64 {
        value * self.scale(dimension)
    }

    /// From the solver's units to the case's.
    pub(crate) fn to_case(self, value: f64, dimension: Dimension) -> f64 {
        value / self.scale(dimension)
    }
}

#[cfg(test)]
mod tests {
    use super::Dimension::*;
    use super::*;

    #[test]
    fn reads_units_as_people_write_them() {
        for (text, dimension, expected) in [
            ("3GHz", Frequency, 3e9),
            (" 3 ghz ", Frequency, 3e9),
            ("300 mhz", Frequency, 3e8),
            ("300\u{a0}MHZ", Frequency, 3e8),
            ("3e9", Frequency, 3e9),
            ("1eV", Frequency, 2.417_989_242e14),
            ("1.55 µm", Length, 1.55e-6),
            ("1.55μm", Length, 1.55e-6),
            ("2 Microns", Length, 2e-6),
            ("2 MM", Length, 2e-3),
            ("−10 inches", Length, -0.254),
            ("1e3 ns", Time, 1e-6),
            ("58 MS/m", Conductivity, 5.8e7),
            ("5 mS/m", Conductivity, 5e-3),
            ("50 Ω", Impedance, 50.0),
            ("2 kOhms", Impedance, 2e3),
            ("2 mA·m", CurrentMoment, 2e-3),
            ("2 1/m", Wavenumber, 2.0),
            ("90°", Angle, 90.0),
        ] {
            let value = Units::Si.parse(text, dimension).unwrap();
            assert!((value / expected - 1.0).abs() < 1e-9, "{text}: {value}");
        }
    }

    #[test]
    fn refuses_what_could_be_misread() {
        for (text, dimension, cure) in [
            ("300 mHz", Frequency, "write `MHz`"),
            ("2 Mm", Length, "write `mm`"),
            ("5 ms/m", Conductivity, "ambiguous"),
            ("3 mm", Frequency, "measures a length"),
            ("3 GHx", Frequency, "did you mean `GHz`"),
            ("1,500 MHz", Frequency, "decimal point"),
            ("1e400 Hz", Frequency, "too large"),
            ("nan", Frequency, "does not start with a number"),
            ("4 m", Pure, "remove `m`"),
        ] {
            let message = Units::Si.parse(text, dimension).unwrap_err();
            assert!(message.contains(cure), "{text}: {message}");
        }
        assert!(Units::Normalized.parse("1 m", Length).unwrap_err().contains("normalized"));
    }

    #[test]
    fn any_text_gives_a_finite_number_or_an_error() {
        let alphabet: Vec<char> = "0123456789.eE+-, mMkµΩ°/sHz−é".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..8)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let dimension = Dimension::WRITTEN[random.usize(..Dimension::WRITTEN.len())];
            assert!(Units::Si.parse(&text, dimension).ok().is_none_or(f64::is_finite), "{text}");
        }
    }

    /// σ/(ωε₀) is a pure number, so it is the same in both systems.
    #[test]
    fn the_loss_tangent_of_a_conductor_survives_conversion() {
        let conductivity = 4.0;
        let frequency = 1e9;
        let epsilon_0 = 8.854_187_818_8e-12;
        let converted = Units::Si.to_solver(conductivity, Conductivity) / Units::Si.to_solver(frequency, Frequency);
        assert!((converted / (conductivity / (TAU * frequency * epsilon_0)) - 1.0).abs() < 1e-10);
    }
}
