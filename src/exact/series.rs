//! The Mie series at one frequency.
//!
//! With x = κr and a surface harmonic Y of degree n, a radial function u = Aψ_n + Bξ_n gives the pair of fields
//!
//! ```text
//! P = n(n + 1) u/x² Y r̂ + u'/x ∇Y,    Q = u/(wx) ∇Y × r̂.
//! ```
//!
//! The electric (TM) waves have w = η and (E, H) = (P, Q). The magnetic (TE) waves have w = 1/η and (H, E) = (P, −Q).
//! For both, the trace (u/w, u')/κ is continuous from shell to shell.

use crate::riccati::{Riccati, riccati};
use crate::{Complex64, Vec3};
use std::f64::consts::{PI, TAU};

type Phasor = Vec3<Complex64>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Medium {
    pub kappa: Complex64,
    /// w for the electric and the magnetic waves.
    immittances: [Complex64; 2],
    is_lossless: bool,
}

impl Medium {
    /// Either root of εμ spans the same waves; the one with Re κ ≥ 0 keeps ξ from growing outwards.
    pub fn new(s: Complex64, [epsilon, mu]: [Complex64; 2]) -> Self {
        let root = (epsilon * mu).sqrt();
        let index = if (s * root).re < 0.0 && s.re >= 0.0 { -root } else { root };
        Self { kappa: s * index, immittances: [mu / index, index / mu], is_lossless: epsilon.im == 0.0 && mu.im == 0.0 }
    }
}

/// The space between two radii.
#[derive(Clone, Debug)]
pub(super) struct Shell {
    inner: f64,
    outer: f64,
    pub medium: Medium,
    /// The electric and the magnetic wave of each degree from 1.
    waves: Vec<[Wave; 2]>,
}

impl Shell {
    pub fn new(inner: f64, outer: f64, medium: Medium) -> Self {
        Self { inner, outer, medium, waves: Vec::new() }
    }
}

/// u = e^`log_amplitude` (ψ + `reflection` e^`log_ratio` ξ), where the ratio is ψ/ξ at the inner radius.
#[derive(Clone, Copy, Debug, Default)]
struct Wave {
    log_amplitude: Complex64,
    reflection: Complex64,
    log_ratio: Complex64,
}

/// The cross sections of a sphere, as areas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CrossSections {
    /// The power scattered, over the incident power per area.
    pub scattering: f64,
    /// The power absorbed, likewise.
    pub absorption: f64,
    /// Their sum.
    pub extinction: f64,
}

/// The fields around and in a [`Sphere`](super::Sphere) at one frequency.
#[derive(Clone, Debug)]
pub struct Series {
    s: Complex64,
    /// From the inside out; the last is the exterior.
    shells: Vec<Shell>,
    absorption: f64,
}

impl Series {
    pub(super) fn new(s: Complex64, wall: Option<[Complex64; 2]>, mut shells: Vec<Shell>) -> Self {
        let size = s.norm() * shells[shells.len() - 1].inner;
        let degrees = (size + 11.0 * size.cbrt()) as usize + 8;
        let at = |shell: &Shell, r: f64| (r > 0.0 && r.is_finite()).then(|| riccati(shell.medium.kappa * r, degrees));
        let faces: Vec<_> = shells.iter().map(|shell| [at(shell, shell.inner), at(shell, shell.outer)]).collect();
        shells.iter_mut().for_each(|shell| shell.waves = vec![Default::default(); degrees]);

        let mut absorption = 0.0;
        for (n, kind) in (1..=degrees).flat_map(|n| [(n, 0), (n, 1)]) {
            let trace = match (wall.unwrap_or_default(), kind) {
                ([z0, z1], 0) => [Complex64::ONE, z0 + z1 * (n * (n + 1)) as f64 / shells[0].inner.powi(2)],
                ([z0, _], _) => [z0, Complex64::ONE],
            };
            let faces = faces.iter().map(|both| both.each_ref().map(|face| face.as_ref().map(|all| all[n - 1])));
            absorption += TAU * (2 * n + 1) as f64 * match_wave(&mut shells, faces, trace, n, kind);
        }
        Self { s, shells, absorption }
    }

    /// The complex frequency.
    pub fn s(&self) -> Complex64 {
        self.s
    }

    /// The total `[E, H]` at a point. On a surface it is the field just outside.
    pub fn total(&self, point: Vec3) -> [Phasor; 2] {
        let [e, h] = self.expansion(point);
        let [e0, h0] = self.incident(point);
        if self.is_outside(point) { [e + e0, h + h0] } else { [e, h] }
    }

    /// The total `[E, H]` less the incident wave.
    pub fn scattered(&self, point: Vec3) -> [Phasor; 2] {
        let [e, h] = self.expansion(point);
        let [e0, h0] = self.incident(point);
        if self.is_outside(point) { [e, h] } else { [e - e0, h - h0] }
    }

    /// The currents `[n × H, E × n]` on the outer surface, in a direction from the centre.
    pub fn currents(&self, direction: Vec3) -> [Phasor; 2] {
        let normal = direction.unit();
        let [e, h] = self.total(normal * self.exterior().inner);
        [-h.cross(normal), e.cross(normal)]
    }

    /// The amplitude F in E_scattered → F e^{−sr}/r.
    pub fn far_field(&self, direction: Vec3) -> Phasor {
        let radial = |waves: &[Wave; 2]| {
            let amplitudes = waves.map(|wave| wave.reflection * wave.log_ratio.exp() / self.s);
            amplitudes.map(|b| [Complex64::ZERO, -b, b])
        };
        sum_harmonics(direction, self.exterior().waves.iter().map(radial))[0]
    }

    /// The radar cross section 4π|F|².
    pub fn rcs(&self, direction: Vec3) -> f64 {
        4.0 * PI * self.far_field(direction).norm().powi(2)
    }

    /// The cross sections, which have a meaning for s = jk only.
    pub fn cross_sections(&self) -> CrossSections {
        let power = |wave: &Wave| (wave.reflection * wave.log_ratio.exp() / self.s).norm_sqr();
        let degree = |(waves, n): (&[Wave; 2], usize)| TAU * (2 * n + 1) as f64 * waves.iter().map(power).sum::<f64>();
        let scattering = self.exterior().waves.iter().zip(1..).map(degree).sum();
        CrossSections { scattering, absorption: self.absorption, extinction: scattering + self.absorption }
    }

    fn exterior(&self) -> &Shell {
        &self.shells[self.shells.len() - 1]
    }

    fn is_outside(&self, point: Vec3) -> bool {
        self.shell_at(point).is_some_and(|shell| shell.outer.is_infinite())
    }

    fn shell_at(&self, point: Vec3) -> Option<&Shell> {
        self.shells.iter().rfind(|shell| point.norm() >= shell.inner * (1.0 - 1e-14))
    }

    fn incident(&self, point: Vec3) -> [Phasor; 2] {
        [Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0)].map(|axis| axis.times((-self.s * point[2]).exp()))
    }

    /// The scattered field outside, and the total field inside.
    fn expansion(&self, point: Vec3) -> [Phasor; 2] {
        let Some(shell) = self.shell_at(point) else { return Default::default() };
        let x = shell.medium.kappa * point.norm().max(1e-20 * self.exterior().inner);
        let radial = |((waves, at), n): ((&[Wave; 2], Riccati), usize)| {
            [0, 1].map(|kind| {
                let Wave { log_amplitude, reflection, log_ratio } = waves[kind];
                let regular = if shell.outer.is_finite() { (log_amplitude + at.regular.log).exp() } else { 0.0.into() };
                let outgoing = match shell.inner {
                    0.0 => Complex64::ZERO,
                    _ => reflection * (log_amplitude + log_ratio + at.outgoing.log).exp(),
                };
                let u = regular + outgoing;
                let slope = regular * at.regular.slope + outgoing * at.outgoing.slope;
                [(n * (n + 1)) as f64 * u / x / x, slope / x, u / x / shell.medium.immittances[kind]]
            })
        };
        sum_harmonics(point, shell.waves.iter().zip(riccati(x, shell.waves.len())).zip(1..).map(radial))
    }
}

/// Finds one wave in every shell, from the ratio of its trace on the core, and gives the power that it loses.
fn match_wave(
    shells: &mut [Shell],
    faces: impl Iterator<Item = [Option<Riccati>; 2]>,
    mut trace: [Complex64; 2],
    n: usize,
    kind: usize,
) -> f64 {
    // Outwards, the trace is known up to a factor. Each shell notes the logarithms of that factor on its two faces,
    // for a unit amplitude, and the flux through the inner one.
    let mut notes = Vec::with_capacity(shells.len());
    for (shell, [inner, outer]) in shells.iter_mut().zip(faces) {
        let w = shell.medium.immittances[kind];
        let log_kappa = shell.medium.kappa.ln();
        let wave = &mut shell.waves[n - 1][kind];
        let [p, q] = trace;
        let mut factors = [Complex64::ZERO; 2];
        if let Some(Riccati { regular, outgoing }) = inner {
            let mismatch = q - w * p * outgoing.slope;
            wave.reflection = (w * p * regular.slope - q) / mismatch;
            wave.log_ratio = regular.log - outgoing.log;
            factors[0] = -outgoing.log - mismatch.ln() - log_kappa;
        }
        if let Some(Riccati { regular, outgoing }) = outer {
            let echo =
                inner.map_or(0.0.into(), |_| wave.reflection * (wave.log_ratio + outgoing.log - regular.log).exp());
            trace = [(1.0 + echo) / w, regular.slope + echo * outgoing.slope];
            factors[1] = regular.log - log_kappa;
        }
        notes.push((factors, (p.conj() * q).re));
    }

    // Inwards, from the incident wave's unit amplitude. The loss is the flux into the outermost lossy shell, or into
    // the core: further out, a small sphere's would drown in the rounding error of its reactive flux.
    let mut log_factor = Complex64::ZERO;
    let mut loss = None;
    let mut flux = 0.0;
    for (shell, ([inner, outer], relative_flux)) in shells.iter_mut().zip(notes).rev() {
        if !shell.medium.is_lossless {
            loss.get_or_insert(flux);
        }
        shell.waves[n - 1][kind].log_amplitude = log_factor - outer;
        log_factor += inner - outer;
        flux = if shell.inner > 0.0 { relative_flux * (2.0 * log_factor.re).exp() } else { 0.0 };
    }
    loss.unwrap_or(flux)
}

/// Sums E and H over the degrees, given for each kind of wave the factors of Y r̂, ∇Y and ∇Y × r̂.
fn sum_harmonics(direction: Vec3, radial: impl Iterator<Item = [[Complex64; 3]; 2]>) -> [Phasor; 2] {
    let (sin, cos) = direction[0].hypot(direction[1]).atan2(direction[2]).sin_cos();
    let (sin_phi, cos_phi) = direction[1].atan2(direction[0]).sin_cos();
    let r = Vec3::new(sin * cos_phi, sin * sin_phi, cos);
    let theta = Vec3::new(cos * cos_phi, cos * sin_phi, -sin);
    let phi = Vec3::new(-sin_phi, cos_phi, 0.0);

    let [mut e, mut h] = [Phasor::default(); 2];
    let (mut previous, mut pi) = (0.0, 1.0); // π_n = P_n'(cos θ)
    for ([electric, magnetic], n) in radial.zip(1u32..) {
        let sign = if n % 2 == 1 { 1.0 } else { -1.0 };
        let n = f64::from(n);
        let weight = sign * (2.0 * n + 1.0) / (n * (n + 1.0));
        let tau = n * cos * pi - (n + 1.0) * previous;
        // Y is sin θ π_n times cos φ for the electric waves, and times sin φ for the magnetic ones.
        let fields = |[along, gradient, curl]: [Complex64; 3], azimuth: f64, derivative: f64| {
            let surface_gradient = (theta * (azimuth * tau) + phi * (derivative * pi)) * weight;
            let p = (r * (weight * azimuth * sin * pi)).times(along) + surface_gradient.times(gradient);
            (p, surface_gradient.cross(r).times(curl))
        };
        let (e_tm, h_tm) = fields(electric, cos_phi, -sin_phi);
        let (h_te, minus_e_te) = fields(magnetic, sin_phi, cos_phi);
        (e, h) = (e + e_tm - minus_e_te, h + h_tm + h_te);
        (previous, pi) = (pi, ((2.0 * n + 1.0) * cos * pi - (n + 1.0) * previous) / n);
    }
    [e, h]
}
