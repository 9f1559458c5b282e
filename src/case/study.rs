//! The one study of a case: `[harmonic]`, `[transient]` or `[modes]`.

use super::error::Result;
use super::table::Table;
use super::{harmonic, modes, source, transient};
use crate::model::Exterior;
use crate::study::{Harmonic, Modes, Transient};

const STUDIES: &[&str] = &["harmonic", "transient", "modes"];

#[derive(Clone)]
pub(crate) enum Study {
    Harmonic(Harmonic),
    Transient(Transient),
    Modes(Modes),
}

/// The study with its sources, and with no outputs yet.
pub(super) fn read(root: &Table) -> Result<Study> {
    let sources = root.list("source").into_iter().map(source::read).collect::<Result<Vec<_>>>()?;
    if STUDIES.iter().all(|kind| root.get(kind).is_none()) {
        return Err(root.value.error("the case has no study; add [harmonic], [transient] or [modes]"));
    }
    let study = match root.one_of(STUDIES)? {
        ("harmonic", section) => Study::Harmonic(harmonic::read(section, sources)?),
        ("transient", section) => Study::Transient(transient::read(section, sources)?),
        (_, section) => match root.get("source") {
            Some(source) => return Err(source.error("a mode is a field with no source; remove the [[source]]")),
            None => Study::Modes(modes::read(section)?),
        },
    };

    Ok(study)
}

/// What the section of the study says of the space beyond the mesh.
pub(super) fn exterior(root: &Table) -> Result<Exterior> {
    match root.one_of(STUDIES)? {
        ("harmonic", section) => modes::exterior(&section.table("[harmonic]", harmonic::KEYS)?, true),
        ("modes", section) => modes::exterior(&section.table("[modes]", modes::KEYS)?, false),
        _ => Ok(Exterior::Open),
    }
}
