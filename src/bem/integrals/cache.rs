//! The integrals of costly pairs of triangles, kept for as long as a system is.
//!
//! Across a narrow gap a pair costs as much as a hundred others. It is asked for several times: by each block that
//! holds one of its edges, by the estimate of the error, and again if the matrix must be compressed more accurately.

use super::accuracy::Accuracy;
use super::moments::Moments;
use crate::Complex64;
use crate::bem::space::Element;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A pair is kept if it takes this many evaluations of the kernel. On an even mesh hardly any does.
pub(in crate::bem) const COSTLY: f64 = 3000.0;
/// Further pairs are integrated each time, which changes no result.
const MOST_BYTES: usize = 48 << 20;

/// The moments of costly pairs, for the operators of one mesh.
pub(crate) struct PairCache {
    /// By the first vertex of the first triangle.
    lists: Vec<Mutex<List>>,
    pairs: AtomicUsize,
}

/// The digests stand apart from the entries, so that a search reads little memory.
#[derive(Default)]
struct List {
    digests: Vec<u32>,
    entries: Vec<(Key, Moments<Complex64>)>,
}

/// All that decides the moments of a pair.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::bem) struct Key {
    vertices: [[usize; 3]; 2],
    accuracy: Accuracy,
    with_k: bool,
    is_double: bool,
}

impl Key {
    pub fn new(accuracy: &Accuracy, [x, y]: [&Element; 2], with_k: bool, is_double: bool) -> Self {
        Self { vertices: [x.vertices, y.vertices], accuracy: *accuracy, with_k, is_double }
    }

    fn digest(&self) -> u32 {
        self.vertices.as_flattened().iter().fold(0, |digest: u32, &vertex| digest.wrapping_mul(1021) ^ vertex as u32)
    }
}

impl PairCache {
    pub fn new(elements: &[Element]) -> Self {
        let vertices = elements.iter().map(|element| element.vertices[0] + 1).max().unwrap_or(0);
        Self { lists: (0..vertices).map(|_| Mutex::default()).collect(), pairs: AtomicUsize::new(0) }
    }

    pub(in crate::bem) fn get(&self, key: &Key) -> Option<Moments<Complex64>> {
        if self.pairs.load(Ordering::Relaxed) == 0 {
            return None;
        }
        let (list, digest) = (self.list(key), key.digest());
        let mut candidates = list.digests.iter().zip(&list.entries).filter(|(other, _)| **other == digest);
        candidates.find_map(|(_, (known, moments))| (known == key).then_some(*moments))
    }

    pub(in crate::bem) fn put(&self, key: Key, moments: Moments<Complex64>) {
        if self.pairs.fetch_add(1, Ordering::Relaxed) < MOST_BYTES / size_of::<(Key, Moments<Complex64>)>() {
            let mut list = self.list(&key);
            list.digests.push(key.digest());
            list.entries.push((key, moments));
        }
    }

    fn list(&self, key: &Key) -> MutexGuard<'_, List> {
        self.lists[key.vertices[0][0]].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
