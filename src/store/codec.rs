//! Values as bytes: little-endian, with no names or padding, and the same on every machine.

use crate::{Complex64, Vec3};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// The bits of a mantissa that [`Writer::rounding`] drops, which leaves twelve digits.
const NOISY_BITS: u32 = 12;

/// A value that can be stored. The bytes are part of the stored format.
pub(crate) trait Encode {
    fn encode(&self, out: &mut Writer);
}

/// A value that can be read back from the bytes of [`Encode`].
pub(crate) trait Decode: Sized {
    fn decode(input: &mut Reader) -> Option<Self>;
}

/// The 128-bit XXH3 hash of some values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Digest(u128);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

#[derive(Default)]
pub(crate) struct Writer {
    bytes: Vec<u8>,
    rounds: bool,
}

impl Writer {
    /// A writer for digests that should not depend on the last bits of a number, in which machines differ.
    pub fn rounding() -> Self {
        Self { bytes: Vec::new(), rounds: true }
    }

    pub fn put(&mut self, value: &(impl Encode + ?Sized)) -> &mut Self {
        value.encode(self);
        self
    }

    /// Takes out what has been written.
    #[expect(clippy::wrong_self_convention, reason = "it ends a chain of calls by reference")]
    pub fn into_bytes(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    pub fn digest(&self) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_128(&self.bytes))
    }
}

pub(crate) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn get<T: Decode>(&mut self) -> Option<T> {
        T::decode(self)
    }

    /// What has not been read.
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }
}

/// Stores a type as another that it converts to and from.
macro_rules! stored_as {
    ($type:ty, $stored:ty, $to:expr, $from:expr) => {
        impl Encode for $type {
            fn encode(&self, out: &mut Writer) {
                out.put(&($to)(self));
            }
        }

        impl Decode for $type {
            fn decode(input: &mut Reader) -> Option<Self> {
                input.get::<$stored>().and_then($from)
            }
        }
    };
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Encode for $type {
            fn encode(&self, out: &mut Writer) {
                out.bytes.extend(self.to_le_bytes());
            }
        }

        impl Decode for $type {
            fn decode(input: &mut Reader) -> Option<Self> {
                input.take().map(Self::from_le_bytes)
            }
        }
    )*};
}

integers!(u8, u32, u64, u128);
stored_as!(usize, u64, |&n: &usize| n as u64, |n| n.try_into().ok());
stored_as!(bool, u8, |&is: &bool| u8::from(is), |byte| (byte < 2).then_some(byte == 1));
stored_as!(f32, u32, |x: &f32| x.to_bits(), |bits| Some(f32::from_bits(bits)));
stored_as!(Digest, u128, |digest: &Digest| digest.0, |bits| Some(Digest(bits)));
stored_as!(Duration, f64, Duration::as_secs_f64, |seconds| Duration::try_from_secs_f64(seconds).ok());
stored_as!(String, Vec<u8>, |text: &String| text.clone().into_bytes(), |bytes| String::from_utf8(bytes).ok());

impl Encode for f64 {
    fn encode(&self, out: &mut Writer) {
        let rounded = (self + 0.0).to_bits().wrapping_add(1 << (NOISY_BITS - 1)) >> NOISY_BITS << NOISY_BITS;
        let bits = if out.rounds { rounded } else { self.to_bits() };
        out.put(&bits);
    }
}

impl Decode for f64 {
    fn decode(input: &mut Reader) -> Option<Self> {
        input.get().map(Self::from_bits)
    }
}

impl Encode for Complex64 {
    fn encode(&self, out: &mut Writer) {
        // Both parts are rounded on the scale of the larger, which sets their rounding error.
        let size = self.re.abs().max(self.im.abs());
        let unit = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()) * f64::EPSILON * f64::from(1 << NOISY_BITS);
        let rounds = out.rounds && unit.is_normal();
        out.put(&[self.re, self.im].map(|part| if rounds { (part / unit).round() * unit } else { part }));
    }
}

impl Decode for Complex64 {
    fn decode(input: &mut Reader) -> Option<Self> {
        input.get::<[f64; 2]>().map(|[re, im]| Self::new(re, im))
    }
}

impl Encode for str {
    fn encode(&self, out: &mut Writer) {
        out.put(self.as_bytes());
    }
}

impl<T: Encode> Encode for [T] {
    fn encode(&self, out: &mut Writer) {
        out.put(&self.len());
        self.iter().for_each(|item| item.encode(out));
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self, out: &mut Writer) {
        self[..].encode(out);
    }
}

impl<T: Decode> Decode for Vec<T> {
    fn decode(input: &mut Reader) -> Option<Self> {
        // Every item takes a byte at least, so a wrong count cannot ask for much memory.
        let count = input.get::<usize>().filter(|&count| count <= input.0.len())?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(input.get()?);
        }
        Some(items)
    }
}

impl<T: Encode, const N: usize> Encode for [T; N] {
    fn encode(&self, out: &mut Writer) {
        self.iter().for_each(|item| item.encode(out));
    }
}

impl<T: Decode, const N: usize> Decode for [T; N] {
    fn decode(input: &mut Reader) -> Option<Self> {
        let items: [Option<T>; N] = std::array::from_fn(|_| input.get());
        items.iter().all(Option::is_some).then(|| items.map(|item| item.expect("all are there")))
    }
}

impl<T: Encode> Encode for Vec3<T> {
    fn encode(&self, out: &mut Writer) {
        self.0.encode(out);
    }
}

impl<T: Decode> Decode for Vec3<T> {
    fn decode(input: &mut Reader) -> Option<Self> {
        input.get().map(Self)
    }
}

impl<T: Encode> Encode for Option<T> {
    fn encode(&self, out: &mut Writer) {
        out.put(&self.is_some());
        self.iter().for_each(|value| value.encode(out));
    }
}

impl<T: Decode> Decode for Option<T> {
    fn decode(input: &mut Reader) -> Option<Self> {
        if input.get()? { input.get().map(Some) } else { Some(None) }
    }
}

impl<T: Encode> Encode for Arc<T> {
    fn encode(&self, out: &mut Writer) {
        T::encode(self, out);
    }
}

impl<T: Decode> Decode for Arc<T> {
    fn decode(input: &mut Reader) -> Option<Self> {
        input.get().map(Self::new)
    }
}

impl<A: Encode, B: Encode> Encode for (A, B) {
    fn encode(&self, out: &mut Writer) {
        out.put(&self.0).put(&self.1);
    }
}

impl<A: Decode, B: Decode> Decode for (A, B) {
    fn decode(input: &mut Reader) -> Option<Self> {
        Some((input.get()?, input.get()?))
    }
}

/// Metadata, which is stored but left out of the digests of [`Writer::rounding`].
#[derive(Clone, Default)]
pub(crate) struct Hint<T>(pub T);

impl<T: Encode> Encode for Hint<T> {
    fn encode(&self, out: &mut Writer) {
        if !out.rounds {
            self.0.encode(out);
        }
    }
}

impl<T: Decode> Decode for Hint<T> {
    fn decode(input: &mut Reader) -> Option<Self> {
        input.get().map(Self)
    }
}

/// Stores a struct as its fields, in the order given. Leaving one out does not compile.
macro_rules! stored_fields {
    ($type:ty { $($field:ident),* }) => {
        impl $crate::store::Encode for $type {
            fn encode(&self, out: &mut $crate::store::Writer) {
                $(out.put(&self.$field);)*
            }
        }

        impl $crate::store::Decode for $type {
            fn decode(input: &mut $crate::store::Reader) -> Option<Self> {
                Some(Self { $($field: input.get()?),* })
            }
        }
    };
}
pub(crate) use stored_fields;
