//! When two cases are the same.

use super::{Case, Study};
use crate::runtime;
use crate::store::{Digest, Writer};

impl Case {
    /// Stands for the body, the sources, the study and its accuracy. The outputs do not count, nor how the case is
    /// written. Cases with one fingerprint may share a folder of results.
    pub(crate) fn fingerprint(&self) -> Digest {
        let tolerance = self.settings.tolerance;
        let study = match &self.study {
            Study::Harmonic(study) => study.digest(tolerance),
            Study::Transient(study) => study.digest(tolerance),
            Study::Modes(study) => study.digest(tolerance),
        };
        let mut out = Writer::rounding();
        out.put(&runtime::fingerprint(&self.model, &self.settings)).put(&study);
        self.interior.iter().for_each(|interior| _ = out.put(interior));
        out.digest()
    }
}
