//! Every public item of `hmaxwell`.

use hmaxwell::{BoundingBox, Complex64, Vec3};

fn fields_of_bounding_box(this: BoundingBox) {
    let _: Vec3 = this.min;
    let _: Vec3 = this.max;
}

const _: BoundingBox = BoundingBox::EMPTY;

fn bounding_box_around(points: impl IntoIterator<Item = Vec3>) -> BoundingBox {
    BoundingBox::around(points)
}

fn bounding_box_union(this: BoundingBox, other: BoundingBox) -> BoundingBox {
    BoundingBox::union(this, other)
}

fn bounding_box_center(this: &BoundingBox) -> Vec3 {
    BoundingBox::center(this)
}

fn bounding_box_diameter(this: &BoundingBox) -> f64 {
    BoundingBox::diameter(this)
}

fn bounding_box_distance(this: &BoundingBox, other: &BoundingBox) -> f64 {
    BoundingBox::distance(this, other)
}

implements!(BoundingBox: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn fields_of_vec3<T>(this: Vec3<T>) {
    let _: [T; 3] = this.0;
}

fn vec3_literal<T>(this: Vec3<T>) -> Vec3<T> {
    Vec3(this.0)
}

const fn vec3_new<T: Copy>(x: T, y: T, z: T) -> Vec3<T> {
    <Vec3<T>>::new(x, y, z)
}

fn vec3_map<T: Copy, U>(this: Vec3<T>, f: impl Fn(T) -> U) -> Vec3<U> {
    <Vec3<T>>::map(this, f)
}

fn vec3_dot<T: Copy, U: Copy>(this: Vec3<T>, other: Vec3<U>) -> T
where
    T: std::ops::Mul<U, Output = T> + std::ops::Add<Output = T>,
{
    <Vec3<T>>::dot(this, other)
}

fn vec3_cross<T: Copy, U: Copy>(this: Vec3<T>, other: Vec3<U>) -> Vec3<T>
where
    T: std::ops::Mul<U, Output = T> + std::ops::Sub<Output = T>,
{
    <Vec3<T>>::cross(this, other)
}

const _: Vec3 = Vec3::ZERO;

fn vec3_norm(this: Vec3) -> f64 {
    <Vec3>::norm(this)
}

fn vec3_unit(this: Vec3) -> Vec3 {
    <Vec3>::unit(this)
}

fn vec3_times(this: Vec3, amplitude: Complex64) -> Vec3<Complex64> {
    <Vec3>::times(this, amplitude)
}

fn complex_vec3_norm(this: Vec3<Complex64>) -> f64 {
    <Vec3<Complex64>>::norm(this)
}

implements!(Vec3<f64>: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + From<[f64; 3]> + std::ops::Index<usize, Output = f64> + std::ops::Add<Output = Vec3<f64>> + std::ops::AddAssign + std::ops::Sub<Output = Vec3<f64>> + std::ops::Neg<Output = Vec3<f64>> + std::ops::Mul<f64, Output = Vec3<f64>> + std::ops::Div<f64, Output = Vec3<f64>>);
implements!(Vec3<Complex64>: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + From<[Complex64; 3]> + std::ops::Index<usize, Output = Complex64> + std::ops::Add<Output = Vec3<Complex64>> + std::ops::AddAssign + std::ops::Sub<Output = Vec3<Complex64>> + std::ops::Neg<Output = Vec3<Complex64>> + std::ops::Mul<Complex64, Output = Vec3<Complex64>> + std::ops::Div<Complex64, Output = Vec3<Complex64>>);
implements!(Vec3: std::fmt::Display);
