//! Every public item of `hmaxwell::mesh`.

use hmaxwell::mesh::{
    CellInfo, Defect, DefectKind, Info, Label, MAX_TETRAHEDRA, MAX_TRIANGLES, MeshError, Part, PartInfo, Place,
    Repairs, SolidInfo, Surface, Tetrahedra, Volume, VolumeInfo, shapes,
};
use hmaxwell::{BoundingBox, Vec3};
use std::convert::identity;

fn shapes_ball(radius: f64, divisions: usize) -> Result<Tetrahedra, MeshError> {
    shapes::ball(radius, divisions)
}

fn shapes_cuboid(sides: [f64; 3], divisions: usize) -> Result<Tetrahedra, MeshError> {
    shapes::cuboid(sides, divisions)
}

fn shapes_sphere(radius: f64, level: usize) -> Result<Surface, MeshError> {
    shapes::sphere(radius, level)
}

fn shapes_cube(side: f64, divisions: usize) -> Result<Surface, MeshError> {
    shapes::cube(side, divisions)
}

fn shapes_fichera(side: f64, divisions: usize) -> Result<Surface, MeshError> {
    shapes::fichera(side, divisions)
}

fn shapes_plate(width: f64, height: f64, divisions: usize) -> Result<Surface, MeshError> {
    shapes::plate(width, height, divisions)
}

fn shapes_torus(major: f64, minor: f64, size: f64) -> Result<Surface, MeshError> {
    shapes::torus(major, minor, size)
}

fn shapes_almond(length: f64, size: f64) -> Result<Surface, MeshError> {
    shapes::almond(length, size)
}

fn fields_of_defect(this: Defect) {
    let _: DefectKind = this.kind;
    let _: usize = this.count;
    let _: Vec<[f64; 3]> = this.points;
}

implements!(Defect: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize + std::fmt::Display);

fn defect_kind_variants(this: DefectKind, other: DefectKind) -> DefectKind {
    match this {
        DefectKind::Crossing => DefectKind::Crossing,
        DefectKind::Crack => DefectKind::Crack,
        DefectKind::HangingNode => DefectKind::HangingNode,
        DefectKind::Hole => DefectKind::Hole,
        DefectKind::Sliver => DefectKind::Sliver,
        _ => other,
    }
}

implements!(DefectKind: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq + serde::Serialize);

fn mesh_error_variants(this: MeshError, other: MeshError) -> MeshError {
    match this {
        MeshError::Io { path, cause, .. } => {
            let _: std::path::PathBuf = path;
            let _: std::io::Error = cause;
            other
        }
        MeshError::File { path, place, problem, .. } => {
            let _: std::path::PathBuf = path;
            let _: Place = place;
            let _: String = problem;
            other
        }
        MeshError::Invalid(value) => MeshError::Invalid(identity::<String>(value)),
        _ => other,
    }
}

implements!(MeshError: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display);

fn place_variants(this: Place, other: Place) -> Place {
    match this {
        Place::File => Place::File,
        Place::Line(value) => Place::Line(identity::<usize>(value)),
        Place::Byte(value) => Place::Byte(identity::<usize>(value)),
        _ => other,
    }
}

implements!(Place: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq + std::fmt::Display);

fn fields_of_cell_info(this: CellInfo) {
    let _: [f64; 3] = this.point;
    let _: f64 = this.volume;
    let _: Vec<Label> = this.surfaces;
}

implements!(CellInfo: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize);

fn fields_of_info(this: Info) {
    let _: u32 = this.format;
    let _: Option<String> = this.file_format;
    let _: usize = this.vertices;
    let _: usize = this.triangles;
    let _: usize = this.edges;
    let _: usize = this.boundary_edges;
    let _: usize = this.nonmanifold_edges;
    let _: usize = this.components;
    let _: usize = this.borders;
    let _: f64 = this.area;
    let _: [[f64; 3]; 2] = this.bounds;
    let _: f64 = this.shortest_edge;
    let _: f64 = this.mean_edge;
    let _: f64 = this.longest_edge;
    let _: Vec<PartInfo> = this.parts;
    let _: Vec<VolumeInfo> = this.volumes;
    let _: Option<SolidInfo> = this.tetrahedra;
    let _: Option<Vec<CellInfo>> = this.regions;
    let _: Repairs = this.repairs;
    let _: Vec<Defect> = this.defects;
    let _: Vec<String> = this.warnings;
}

implements!(Info: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize + std::fmt::Display);

fn fields_of_part_info(this: PartInfo) {
    let _: Label = this.label;
    let _: usize = this.triangles;
    let _: f64 = this.area;
}

implements!(PartInfo: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize);

fn fields_of_solid_info(this: SolidInfo) {
    let _: usize = this.count;
    let _: f64 = this.volume;
    let _: f64 = this.least_height;
    let _: [f64; 3] = this.lowest_at;
    let _: f64 = this.median_height;
    let _: Vec<String> = this.data;
}

implements!(SolidInfo: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize);

fn fields_of_volume_info(this: VolumeInfo) {
    let _: Label = this.label;
    let _: usize = this.tetrahedra;
}

implements!(VolumeInfo: Send + Sync + Clone + std::fmt::Debug + PartialEq + serde::Serialize);

fn fields_of_repairs(this: Repairs) {
    let _: usize = this.welded_vertices;
    let _: usize = this.collapsed_triangles;
    let _: usize = this.flat_triangles;
    let _: usize = this.duplicate_triangles;
    let _: usize = this.flipped_triangles;
}

fn repairs_descriptions(this: &Repairs) -> Vec<String> {
    Repairs::descriptions(this)
}

implements!(Repairs: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq + serde::Serialize);

fn fields_of_label(this: Label) {
    let _: Option<String> = this.name;
    let _: Option<i64> = this.tag;
}

implements!(Label: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq + Eq + serde::Serialize + std::fmt::Display);

fn fields_of_part(this: Part) {
    let _: Label = this.label;
    let _: Vec<usize> = this.triangles;
}

implements!(Part: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn surface_read(path: impl AsRef<std::path::Path>) -> Result<Surface, MeshError> {
    Surface::read(path)
}

fn surface_from_bytes(bytes: &[u8], name: impl AsRef<std::path::Path>) -> Result<Surface, MeshError> {
    Surface::from_bytes(bytes, name)
}

fn surface_write(this: &Surface, path: impl AsRef<std::path::Path>) -> Result<(), MeshError> {
    Surface::write(this, path)
}

fn surface_info(this: &Surface) -> Info {
    Surface::info(this)
}

fn surface_remeshed(this: &Surface, size: f64) -> Result<Surface, MeshError> {
    Surface::remeshed(this, size)
}

fn surface_suitable_size(this: &Surface, wavelength: f64) -> f64 {
    Surface::suitable_size(this, wavelength)
}

fn surface_new(vertices: Vec<Vec3>, triangles: Vec<[usize; 3]>) -> Result<Surface, MeshError> {
    Surface::new(vertices, triangles)
}

fn surface_union<'a>(surfaces: impl IntoIterator<Item = &'a Surface>) -> Result<Surface, MeshError> {
    Surface::union(surfaces)
}

fn surface_with_part(this: Surface, name: &str, holds: impl Fn(Vec3) -> bool) -> Surface {
    Surface::with_part(this, name, holds)
}

fn surface_vertices(this: &Surface) -> &[Vec3] {
    Surface::vertices(this)
}

fn surface_triangles(this: &Surface) -> &[[usize; 3]] {
    Surface::triangles(this)
}

fn surface_corners(this: &Surface, triangle: usize) -> [Vec3; 3] {
    Surface::corners(this, triangle)
}

fn surface_normal(this: &Surface, triangle: usize) -> Vec3 {
    Surface::normal(this, triangle)
}

fn surface_area(this: &Surface, triangle: usize) -> f64 {
    Surface::area(this, triangle)
}

fn surface_centroid(this: &Surface, triangle: usize) -> Vec3 {
    Surface::centroid(this, triangle)
}

fn surface_bounding_box(this: &Surface) -> BoundingBox {
    Surface::bounding_box(this)
}

fn surface_parts(this: &Surface) -> &[Part] {
    Surface::parts(this)
}

fn surface_part_of(this: &Surface, triangle: usize) -> usize {
    Surface::part_of(this, triangle)
}

fn surface_volumes(this: &Surface) -> &[Volume] {
    Surface::volumes(this)
}

fn surface_repairs(this: &Surface) -> Repairs {
    Surface::repairs(this)
}

fn surface_scaled(this: &Surface, factor: f64) -> Result<Surface, MeshError> {
    Surface::scaled(this, factor)
}

fn surface_translated(this: &Surface, offset: Vec3) -> Result<Surface, MeshError> {
    Surface::translated(this, offset)
}

fn surface_refined(this: &Surface) -> Result<Surface, MeshError> {
    Surface::refined(this)
}

implements!(Surface: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_volume(this: Volume) {
    let _: Label = this.label;
}

implements!(Volume: Send + Sync + Clone + std::fmt::Debug + PartialEq);

const _: usize = MAX_TETRAHEDRA;

fn tetrahedra_read(path: impl AsRef<std::path::Path>) -> Result<Tetrahedra, MeshError> {
    Tetrahedra::read(path)
}

fn tetrahedra_write(this: &Tetrahedra, path: impl AsRef<std::path::Path>) -> Result<(), MeshError> {
    Tetrahedra::write(this, path)
}

fn tetrahedra_info(this: &Tetrahedra) -> SolidInfo {
    Tetrahedra::info(this)
}

fn tetrahedra_new(vertices: Vec<Vec3>, tetrahedra: Vec<[usize; 4]>) -> Result<Tetrahedra, MeshError> {
    Tetrahedra::new(vertices, tetrahedra)
}

fn tetrahedra_with_volume(this: Tetrahedra, name: &str, holds: impl Fn(Vec3) -> bool) -> Tetrahedra {
    Tetrahedra::with_volume(this, name, holds)
}

fn tetrahedra_retained(this: &Tetrahedra, holds: impl Fn(Vec3) -> bool) -> Result<Tetrahedra, MeshError> {
    Tetrahedra::retained(this, holds)
}

fn tetrahedra_scaled(this: &Tetrahedra, factor: f64) -> Result<Tetrahedra, MeshError> {
    Tetrahedra::scaled(this, factor)
}

fn tetrahedra_vertices(this: &Tetrahedra) -> &[Vec3] {
    Tetrahedra::vertices(this)
}

fn tetrahedra_tetrahedra(this: &Tetrahedra) -> &[[usize; 4]] {
    Tetrahedra::tetrahedra(this)
}

fn tetrahedra_centroid(this: &Tetrahedra, tetrahedron: usize) -> Vec3 {
    Tetrahedra::centroid(this, tetrahedron)
}

fn tetrahedra_volume(this: &Tetrahedra, tetrahedron: usize) -> f64 {
    Tetrahedra::volume(this, tetrahedron)
}

fn tetrahedra_skin(this: &Tetrahedra) -> Surface {
    Tetrahedra::skin(this)
}

implements!(Tetrahedra: Send + Sync + Clone + std::fmt::Debug);

const _: usize = MAX_TRIANGLES;
