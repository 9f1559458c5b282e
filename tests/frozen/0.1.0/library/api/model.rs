//! Every public item of `hmaxwell::model`.

use hmaxwell::model::{
    Entry, Exterior, Fault, Interior, Layer, Material, Model, ModelBuilder, ModelError, Order, Pole, Region, Selection,
    Source, Wall,
};
use hmaxwell::{Complex64, Vec3, mesh};
use std::convert::identity;

fn model_builder_region(this: ModelBuilder, region: Region, material: Material) -> ModelBuilder {
    ModelBuilder::region(this, region, material)
}

fn model_builder_wall(this: ModelBuilder, selection: Selection, wall: Wall) -> ModelBuilder {
    ModelBuilder::wall(this, selection, wall)
}

fn model_builder_exterior(this: ModelBuilder, exterior: Exterior) -> ModelBuilder {
    ModelBuilder::exterior(this, exterior)
}

fn model_builder_build(this: ModelBuilder) -> Result<Model, ModelError> {
    ModelBuilder::build(this)
}

implements!(ModelBuilder: Send + Sync + Clone + std::fmt::Debug);

fn region_variants(this: Region, other: Region) -> Region {
    match this {
        Region::At(value) => Region::At(identity::<Vec3>(value)),
        Region::Inside(value) => Region::Inside(identity::<Vec<String>>(value)),
        Region::Volume(value) => Region::Volume(identity::<String>(value)),
        _ => other,
    }
}

implements!(Region: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn selection_variants(this: Selection, other: Selection) -> Selection {
    match this {
        Selection::All => Selection::All,
        Selection::Parts(value) => Selection::Parts(identity::<Vec<String>>(value)),
        _ => other,
    }
}

implements!(Selection: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn entry_variants(this: Entry, other: Entry) -> Entry {
    match this {
        Entry::Region(value) => Entry::Region(identity::<usize>(value)),
        Entry::Wall(value) => Entry::Wall(identity::<usize>(value)),
        _ => other,
    }
}

implements!(Entry: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq + PartialOrd + Ord + std::fmt::Display);

fn fault_variants(this: Fault, other: Fault) -> Fault {
    match this {
        Fault::Value(value) => Fault::Value(identity::<String>(value)),
        Fault::UnknownName { kind, name, present, .. } => {
            let _: &'static str = kind;
            let _: String = name;
            let _: Vec<mesh::Label> = present;
            other
        }
        Fault::PointOnSurface(value) => Fault::PointOnSurface(identity::<Vec3>(value)),
        Fault::PointOutside { point, border, .. } => {
            let _: Vec3 = point;
            let _: Option<Vec3> = border;
            other
        }
        Fault::NotClosed(value) => Fault::NotClosed(identity::<Vec3>(value)),
        Fault::VolumeNotBounded => Fault::VolumeNotBounded,
        Fault::Overlap(value) => Fault::Overlap(identity::<Entry>(value)),
        Fault::OpenSheet(value) => Fault::OpenSheet(identity::<Vec3>(value)),
        Fault::HarmonicOnly(value) => Fault::HarmonicOnly(identity::<&'static str>(value)),
        _ => other,
    }
}

implements!(Fault: Send + Sync + Clone + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display);

fn model_error_variants(this: ModelError, other: ModelError) -> ModelError {
    match this {
        ModelError::Source(value) => ModelError::Source(identity::<String>(value)),
        ModelError::Entry { entry, fault, .. } => {
            let _: Entry = entry;
            let _: Fault = fault;
            other
        }
        ModelError::Crossing(value) => ModelError::Crossing(identity::<Vec3>(value)),
        ModelError::NoInterior(value) => ModelError::NoInterior(identity::<Option<Vec3>>(value)),
        ModelError::NoCell => ModelError::NoCell,
        ModelError::Unmatched { position, axis, .. } => {
            let _: Vec3 = position;
            let _: usize = axis;
            other
        }
        _ => other,
    }
}

fn model_error_entry(this: &ModelError) -> Option<Entry> {
    ModelError::entry(this)
}

implements!(ModelError: Send + Sync + Clone + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display);

fn interior_new(mesh: mesh::Tetrahedra, material: impl Fn(Vec3) -> Material) -> Result<Interior, ModelError> {
    Interior::new(mesh, material)
}

fn interior_with_walls(this: Interior, holds: impl Fn(Vec3) -> bool) -> Interior {
    Interior::with_walls(this, holds)
}

fn interior_with_initial_fields(this: Interior, e: impl Fn(Vec3) -> Vec3, h: impl Fn(Vec3) -> Vec3) -> Interior {
    Interior::with_initial_fields(this, e, h)
}

fn interior_with_current(this: Interior, density: impl Fn(Vec3) -> Vec3) -> Interior {
    Interior::with_current(this, density)
}

fn interior_mesh(this: &Interior) -> &mesh::Tetrahedra {
    Interior::mesh(this)
}

implements!(Interior: Send + Sync + Clone + std::fmt::Debug);

fn fields_of_material(this: Material) {
    let _: f64 = this.epsilon;
    let _: f64 = this.mu;
    let _: f64 = this.conductivity;
    let _: f64 = this.loss_tangent;
    let _: Vec<Pole> = this.poles;
}

const _: Material = Material::VACUUM;

const fn material_new(epsilon: f64) -> Material {
    Material::new(epsilon)
}

fn material_with_mu(this: Material, mu: f64) -> Material {
    Material::with_mu(this, mu)
}

fn material_with_conductivity(this: Material, conductivity: f64) -> Material {
    Material::with_conductivity(this, conductivity)
}

fn material_with_loss_tangent(this: Material, loss_tangent: f64) -> Material {
    Material::with_loss_tangent(this, loss_tangent)
}

fn material_with_pole(this: Material, pole: Pole) -> Material {
    Material::with_pole(this, pole)
}

fn material_permittivity(this: &Material, s: Complex64) -> Complex64 {
    Material::permittivity(this, s)
}

implements!(Material: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn pole_variants(this: Pole, other: Pole) -> Pole {
    match this {
        Pole::Debye { strength, relaxation_time } => {
            Pole::Debye { strength: identity::<f64>(strength), relaxation_time: identity::<f64>(relaxation_time) }
        }
        Pole::Drude { plasma, damping } => {
            Pole::Drude { plasma: identity::<f64>(plasma), damping: identity::<f64>(damping) }
        }
        Pole::Lorentz { strength, resonance, damping } => Pole::Lorentz {
            strength: identity::<f64>(strength),
            resonance: identity::<f64>(resonance),
            damping: identity::<f64>(damping),
        },
        _ => other,
    }
}

implements!(Pole: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn source_variants(this: Source, other: Source) -> Source {
    match this {
        Source::PlaneWave { direction, polarization, .. } => {
            let _: Vec3 = direction;
            let _: Vec3 = polarization;
            other
        }
        Source::Dipole { position, moment, .. } => {
            let _: Vec3 = position;
            let _: Vec3 = moment;
            other
        }
        _ => other,
    }
}

fn source_plane_wave(direction: Vec3, polarization: Vec3) -> Result<Source, ModelError> {
    Source::plane_wave(direction, polarization)
}

fn source_dipole(position: Vec3, moment: Vec3) -> Result<Source, ModelError> {
    Source::dipole(position, moment)
}

implements!(Source: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq);

fn fields_of_layer(this: Layer) {
    let _: f64 = this.thickness;
    let _: Material = this.material;
}

fn layer_new(thickness: f64, material: Material) -> Layer {
    Layer::new(thickness, material)
}

implements!(Layer: Send + Sync + Clone + std::fmt::Debug + PartialEq);

fn order_variants(this: Order, other: Order) -> Order {
    match this {
        Order::First => Order::First,
        Order::Second => Order::Second,
        _ => other,
    }
}

implements!(Order: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn wall_pec() -> Wall {
    Wall::pec()
}

fn wall_prescribed_e() -> Wall {
    Wall::prescribed_e()
}

fn wall_prescribed_h() -> Wall {
    Wall::prescribed_h()
}

fn wall_impedance(impedance: Complex64) -> Wall {
    Wall::impedance(impedance)
}

fn wall_conductor(conductivity: f64, mu: f64, order: Order) -> Wall {
    Wall::conductor(conductivity, mu, order)
}

fn wall_coating(layers: Vec<Layer>, order: Order) -> Wall {
    Wall::coating(layers, order)
}

fn wall_from_fn(impedance: impl Fn(Vec3, Complex64) -> Complex64 + Send + Sync + 'static) -> Wall {
    Wall::from_fn(impedance)
}

fn wall_graded(wall: impl Fn(Vec3) -> Wall + Send + Sync + 'static) -> Wall {
    Wall::graded(wall)
}

implements!(Wall: Send + Sync + Clone + std::fmt::Debug);

fn exterior_variants(this: Exterior, other: Exterior) -> Exterior {
    match this {
        Exterior::Open => Exterior::Open,
        Exterior::Closed => Exterior::Closed,
        Exterior::Periodic => Exterior::Periodic,
        _ => other,
    }
}

implements!(Exterior: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq);

fn model_check_transient(this: &Model) -> Result<(), ModelError> {
    Model::check_transient(this)
}

fn model_warnings(this: &Model, band: std::ops::RangeInclusive<f64>) -> Vec<String> {
    Model::warnings(this, band)
}

fn model_conductor(surface: mesh::Surface) -> Model {
    Model::conductor(surface)
}

fn model_builder(surface: mesh::Surface) -> ModelBuilder {
    Model::builder(surface)
}

fn model_surface(this: &Model) -> &mesh::Surface {
    Model::surface(this)
}

fn model_exterior(this: &Model) -> Exterior {
    Model::exterior(this)
}

implements!(Model: Send + Sync + Clone + std::fmt::Debug);
