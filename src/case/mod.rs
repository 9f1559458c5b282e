//! Case files: TOML with units into a checked model and a study in the solver's units.
//!
//! Keys are a promise to users: add new ones, and never change what an existing one means.

mod body;
mod columns;
mod directions;
mod error;
mod fingerprint;
pub(crate) mod format;
mod harmonic;
mod interior;
mod mesh_budget;
mod modes;
mod output;
mod plausibility;
mod probes;
mod pulse;
mod result_files;
mod schema;
mod shape;
mod solver;
mod source;
mod stated;
mod study;
pub(crate) mod sweep;
mod table;
mod text_file;
mod transient;
mod units;

pub(crate) use body::load_mesh;
pub(crate) use directions::add_cut;
pub(crate) use error::InputError;
pub(crate) use mesh_budget::MeshBudget;
pub(crate) use plausibility::{check_edge_size, check_edges, doubt_hertz};
pub(crate) use result_files::{Files, Grid, USUAL_MODES};
pub(crate) use schema::SCHEMA;
pub(crate) use shape::Shape;
pub(crate) use solver::check_tolerance;
pub(crate) use stated::{mesh_warnings, unit_warning};
pub(crate) use study::Study;
pub(crate) use units::{Dimension, Units};

use crate::model::{Interior, Model};
use crate::study::{InputError as RequestError, StudyError};
use crate::system::Settings;
use error::Result;
use std::path::{Path, PathBuf};
use table::{Document, Value};
use text_file::{Places, TextFile};

/// The version of the case file, which one may state.
const FORMAT: usize = 1;
const KEYS: &[&str] =
    &["format", "units", "mesh", "region", "surface", "source", "harmonic", "transient", "modes", "output", "solver"];

/// Everything that a run needs.
#[derive(Clone)]
pub(crate) struct Case {
    pub units: Units,
    pub model: Model,
    /// The tetrahedra, if the case is for the coupled solver. The model is then only their boundary.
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
    /// Where the things stand that only a study can find at fault.
    sources: Places,
    probes: Places,
    scope: Places,
}

impl Case {
    /// Reads and checks a case file, and the files that it names.
    pub(crate) fn read(path: &Path, budget: MeshBudget) -> Result<Self> {
        Self::parse(TextFile::read(path)?, false, budget)
    }

    /// Reads and checks the text of a case file, whose paths start at `folder`.
    pub(crate) fn from_text(text: &str, folder: &Path, budget: MeshBudget) -> Result<Self> {
        Self::parse(TextFile::decode(&folder.join("<text>"), text.as_bytes()), false, budget)
    }

    /// The same case on a mesh whose edges are half as long.
    pub(crate) fn finer(&self, budget: MeshBudget) -> Result<Self> {
        if let Some(file) = &self.file {
            return Self::parse(file.clone(), true, budget);
        }
        let surface =
            budget.refined(self.model.surface().clone(), 1).map_err(|why| InputError::in_file(&self.path, why))?;
        Ok(Self::without_file(&self.path, Model::conductor(surface), self.study.clone(), self.settings))
    }

    fn parse(file: TextFile, is_finer: bool, budget: MeshBudget) -> Result<Self> {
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

        // The mesh comes last, so that a typing error is reported before a long read.
        let settings = root.or("solver", Settings::default(), solver::read)?;
        let (mut study, files, probes) = output::read(&root, study::read(&root)?)?;
        plausibility::check_times(root.value, &study)?;
        let interior = transient::coupled(&root)?.map(|transient| interior::read(&root, &transient)).transpose()?;
        let (model, region_names) = match &interior {
            Some(interior) => (Model::conductor(interior.mesh().boundary()), Vec::new()),
            None => body::read(&root, &study, is_finer, budget)?,
        };
        let mesh = body::mesh_value(&root)?;
        check_edges(model.surface(), &study).map_err(|why| mesh.error(why))?;
        plausibility::check_lengths(root.value, model.surface())?;
        let warnings = plausibility::doubts(root.value, &study, model.surface());
        files.add_probes(&mut study, &model);
        let scope = root.get("solver").and_then(|solver| solver.entry("scope"));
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
            scope: root.value.places(scope.as_slice()),
        })
    }

    /// A case in SI units that was put together without a case file, for the mesh at `path`.
    pub(crate) fn without_file(path: &Path, model: Model, study: Study, settings: Settings) -> Self {
        Self {
            units: Units::Si,
            model,
            interior: None,
            region_names: Vec::new(),
            study,
            settings,
            files: Files::default(),
            path: path.into(),
            warnings: Vec::new(),
            file: None,
            sources: Places::default(),
            probes: Places::default(),
            scope: Places::default(),
        }
    }

    /// The longest side of the box around the body.
    pub(crate) fn length(&self) -> f64 {
        let bounds = self.model.surface().bounding_box();
        (bounds.max - bounds.min).0.into_iter().fold(0.0, f64::max)
    }

    /// The file that lists the probes: the case file, or a table.
    pub(crate) fn probe_file(&self) -> &Path {
        &self.probes.file.path
    }

    /// A fault that the study found, at the line that caused it.
    pub(crate) fn locate(&self, error: &StudyError) -> InputError {
        let located = match *error {
            StudyError::Input(RequestError::Source { index, .. }) => self.sources.error(index, error),
            StudyError::Input(RequestError::Probe { index, .. }) => self.probes.error(index, error),
            StudyError::Input(RequestError::Value { name: "scope", .. }) => self.scope.error(0, error),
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

/// Where a key belongs, for one that is found in the wrong table.
fn home_of(key: &str) -> Option<&'static str> {
    let homes = [
        (&["format", "units"][..], "at the top of the file, before the first [section]"),
        (&source::KEYS[1..], "in a [[source]]"),
        (&["interpolate"], "in [harmonic] or [transient]"),
        (harmonic::KEYS, "in [harmonic] or [modes]"),
        (modes::KEYS, "in [modes]"),
        (transient::KEYS, "in [transient]"),
        (output::KEYS, "in [output]"),
        (solver::KEYS, "in [solver]"),
    ];
    let home = homes.into_iter().find(|(keys, _)| keys.contains(&key));
    home.map(|(_, home)| home).or_else(|| body::home_of(key))
}
