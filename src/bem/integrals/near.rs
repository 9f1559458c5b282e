//! The moments of a near or singular pair, from what has been kept if possible.

use super::adaptive::AdaptiveQuadrature;
use super::cache::{COSTLY, Key, PairCache};
use super::moments::Moments;
use super::taylor::TaylorCache;
use crate::Complex64;
use crate::bem::space::Element;
use crate::simd::Real;

pub(in crate::bem) struct NearPairs<'a> {
    pub quadrature: AdaptiveQuadrature<'a>,
    pub taylor: Option<&'a TaylorCache>,
    pub cache: Option<&'a PairCache>,
}

impl NearPairs<'_> {
    /// Either order gives the same rule, so that the matrix is symmetric.
    #[inline(never)]
    pub fn moments<T: Real, const K: bool>(&mut self, x: &Element, y: &Element) -> Moments<Complex64> {
        let AdaptiveQuadrature { accuracy, scale, .. } = self.quadrature;
        if x.vertices > y.vertices {
            return self.moments::<T, K>(y, x).mirrored((y.centroid - x.centroid) * scale);
        }
        if let Some(moments) = self.taylor.and_then(|taylor| taylor.moments(accuracy, x, y)) {
            return moments;
        }
        let key = Key::new(accuracy, [x, y], K, T::DOUBLE);
        if let Some(moments) = self.cache.and_then(|cache| cache.get(&key)) {
            return moments;
        }
        let (moments, evaluations) = self.quadrature.pair::<T, K>(x, y);
        if let Some(cache) = self.cache.filter(|_| evaluations >= COSTLY) {
            cache.put(key, moments);
        }
        moments
    }
}
