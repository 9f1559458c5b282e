//! Case files: TOML with units into a checked model and a study in the solver's units.
//!
//! Keys are a promise to users: add new ones, and never change what an existing one means.

mod body;
mod columns;
mod error;
mod file;
mod files;
mod fingerprint;
mod interior;
mod modes;
mod plausibility;
mod pulse;
mod request;
mod room;
mod schema;
mod shape;
mod stated;
pub(crate) mod sweep;
mod table;
mod units;

pub(crate) use body::load_mesh;
pub(crate) use error::InputError;
pub(crate) use files::{Files, Grid};
pub(crate) use plausibility::{check_edge_size, check_edges, doubt_hertz};
pub(crate) use request::{add_cut, check_tolerance};
pub(crate) use room::Room;
pub(crate) use schema::SCHEMA;
pub(crate) use shape::Shape;
pub(crate) use stated::{mesh_warnings, unit_warning};
pub(crate) use units::{Dimension, Units};

use crate::model::{Interior, Model};
use crate::study::{self, Harmonic, Modes, StudyError, Transient};
use crate::system::Settings;
use error::Result;
use file::{Places, TextFile};
use std::path::{Path, PathBuf};
use table::{Document, Value};

/// The version of the case file, which one may state.
const FORMAT: usize = 1;
const KEYS: &[&str] =
    &["format", "units", "mesh", "region", "surface", "source", "harmonic", "transient", "modes", "output", "solver"];

/// Everything that a run needs.
pub(crate) struct Case {
    pub units: Units,
    pub model: Model,
    /// The tetrahedra, if the case is for the coupled solver. The model is then only their skin.
    pub interior: Option<Interior>,
    /// The names of the model's regions, less the exterior.
    pub region_names: Vec<String>,
    pub study: Study,
    pub settings: Settings,
    pub files: Files,
    /// The case file, or else the mesh file.
    pub path: PathBuf,
    /// Doubts about the input, which every run shows.
    pub warnings: Vec<String>,
    /// The text of the case file, as it was when it was read.
    file: Option<TextFile>,
    sources: Places,
    probes: Places,
}

#[derive(Clone)]
pub(crate) enum Study {
    Harmonic(Harmonic),
    Transient(Transient),
    Modes(Modes),
}

impl Case {
    /// Reads and checks a case file, and the files that it names.
    pub(crate) fn read(path: &Path, room: Room) -> Result<Self> {
        Self::parse(TextFile::read(path)?, false, room)
    }

    /// The same case on a mesh whose edges are half as long.
    pub(crate) fn finer(&self, room: Room) -> Result<Self> {
        if let Some(file) = &self.file {
            return Self::parse(file.clone(), true, room);
        }
        let surface =
            room.refined(self.model.surface().clone(), 1).map_err(|why| InputError::in_file(&self.path, why))?;
        Ok(Self::without_file(&self.path, Model::conductor(surface), self.study.clone(), self.settings))
    }

    fn parse(file: TextFile, is_finer: bool, room: Room) -> Result<Self> {
        if file.text.starts_with("$MeshFormat") || file.text.starts_with("solid") || file.text.contains('\0') {
            return Err(file.error("this is no case file; name a mesh in a case, or use `hmaxwell rcs`"));
        }
        let document = Document { file: &file, home_of, warnings: Default::default() };
        let toml = document.parse()?;
        let root = |units| Value::root(&document, &toml, units).table("the case", KEYS);
        let systems = [Units::Si, Units::Normalized].map(|units| (units.name(), units));
        let units = root(Units::Si)?.or("units", Units::Si, |units| units.choice(&systems))?;
        let root = root(units)?;
        root.or("format", (), check_format)?;

        // The mesh comes last, so that a slip of the pen is reported before a long read.
        let settings = root.or("solver", Settings::default(), request::settings)?;
        let (mut study, files, probes) = request::study(&root)?;
        plausibility::check_times(root.value, &study)?;
        let interior = request::coupled(&root)?.map(|transient| interior::read(&root, &transient)).transpose()?;
        let (model, region_names) = match &interior {
            Some(interior) => (Model::conductor(interior.mesh().skin()), Vec::new()),
            None => body::read(&root, &study, is_finer, room)?,
        };
        let mesh = body::mesh_value(&root)?;
        check_edges(model.surface(), &study).map_err(|why| mesh.error(why))?;
        plausibility::check_lengths(root.value, model.surface())?;
        let warnings = plausibility::doubts(root.value, &study, model.surface());
        files.add_probes(&mut study, &model);
        let sources = root.value.places(&root.list("source"));
        Ok(Self {
            units,
            model,
            interior,
            region_names,
            study,
            settings,
            files,
            path: file.path.clone(),
            warnings: [document.warnings.take(), warnings].concat(),
            file: Some(file.clone()),
            sources,
            probes,
        })
    }

    /// A case in SI units that was put together without a case file, for the mesh at `path`.
    pub(crate) fn without_file(path: &Path, model: Model, study: Study, settings: Settings) -> Self {
        let (region_names, files, sources, probes) = Default::default();
        Self {
            units: Units::Si,
            model,
            interior: None,
            region_names,
            study,
            settings,
            files,
            path: path.into(),
            warnings: Vec::new(),
            file: None,
            sources,
            probes,
        }
    }

    /// The file that lists the probes: the case file, or a table.
    pub(crate) fn probe_file(&self) -> &Path {
        &self.probes.file.path
    }

    /// A fault that the study found, at the line that caused it.
    pub(crate) fn locate(&self, error: &StudyError) -> InputError {
        let located = match *error {
            StudyError::Input(study::InputError::Source { index, .. }) => self.sources.error(index, error),
            StudyError::Input(study::InputError::Probe { index, .. }) => self.probes.error(index, error),
            _ => None,
        };
        located.unwrap_or_else(|| InputError::in_file(&self.path, error))
    }
}

fn check_format(value: Value) -> Result<()> {
    match value.count(1, 1000)? {
        FORMAT => Ok(()),
        _ => Err(value.invalid(format!("is newer than this hmaxwell, which reads format {FORMAT}; upgrade it"))),
    }
}

fn home_of(key: &str) -> Option<&'static str> {
    match key {
        "format" | "units" => Some("at the top of the file, before the first [section]"),
        _ => request::home_of(key).or_else(|| body::home_of(key)),
    }
}
