//! Nastran bulk data. The elements of each property are a part, and comments give the names.

mod card;
mod frames;

use super::elements::{Elements, Shape};
use super::{Contents, Flaw, Parsed, read_bytes};
use crate::mesh::{Place, text};
use card::Card;
use frames::{Definition, Frames, Kind};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// How deep INCLUDE may nest.
const MAX_DEPTH: usize = 10;

fn shape_of(card: &str) -> Option<Shape> {
    Some(match card {
        "CTRIA3" | "CTRIA6" | "CTRIAR" => Shape::Polygon(3),
        "CQUAD4" | "CQUAD8" | "CQUAD9" | "CQUADR" | "CQUAD" | "CSHEAR" => Shape::Polygon(4),
        "CTETRA" => Shape::Tetrahedron,
        "CPYRAM" | "CPYRA" => Shape::Pyramid,
        "CPENTA" => Shape::Prism,
        "CHEXA" => Shape::Hexahedron,
        _ => return None,
    })
}

/// Whether a line opens the bulk data, or is a numbered node or element.
pub(super) fn is_bulk_data(line: &str) -> bool {
    let mut words = line.split([' ', '\t', ',', ';', '*']).filter(|word| !word.is_empty());
    let [first, second] = [(); 2].map(|()| words.next().unwrap_or_default().to_ascii_uppercase());
    let is_numbered = second.starts_with(|c: char| c.is_ascii_digit());
    (first == "BEGIN" && second == "BULK") || (is_numbered && (first == "GRID" || shape_of(&first).is_some()))
}

/// A line of the main file, or of an included one.
#[derive(Clone, Copy)]
struct Origin {
    included: Option<usize>,
    line: usize,
}

/// Cards may come in any order, so all are gathered before any is used.
#[derive(Default)]
struct Deck {
    /// Each with its coordinate system.
    grids: Vec<(u64, Option<u64>, [f64; 3], Origin)>,
    default_frame: u64,
    frames: Frames,
    /// Each with its property.
    elements: Vec<(Shape, [u64; 8], Option<i64>, Origin)>,
    property_names: HashMap<i64, String>,
    component_names: HashMap<i64, String>,
    /// Patran names a property in a comment before its card.
    pending_name: Option<String>,
    included: Vec<PathBuf>,
    has_begun: bool,
    has_ended: bool,
}

/// `folder` is where included files are, if there is such a place.
pub(super) fn read(text: &str, folder: Option<&Path>) -> Parsed<Contents> {
    let mut deck = Deck::default();
    deck.take_file(text, None, folder.map(|folder| vec![folder]).unwrap_or_default())?;
    if deck.has_begun && !deck.has_ended {
        let problem = "BEGIN BULK has no ENDDATA; if the file was cut short, export or copy it again, or else add one";
        return Err(Flaw { place: Place::Line(text.lines().count()), problem: problem.into() });
    }
    let mut elements = Elements::default();
    for (id, frame, coordinates, origin) in std::mem::take(&mut deck.grids) {
        let point = deck.frames.place(frame.unwrap_or(deck.default_frame), coordinates);
        point.and_then(|point| elements.node(id, point)).map_err(|problem| deck.flaw(origin, problem))?;
    }
    for (shape, nodes, property, origin) in &deck.elements {
        elements.add_by_nodes(*shape, nodes, property.as_slice()).map_err(|problem| deck.flaw(*origin, problem))?;
    }
    // Without properties of its own, HyperMesh numbers the elements by their components.
    for (&tag, name) in if deck.property_names.is_empty() { &deck.component_names } else { &deck.property_names } {
        (2..=3).for_each(|dimension| elements.name(dimension, tag, name));
    }
    elements.into_contents("Nastran", "mesh the body's faces with CTRIA3 or CQUAD4 elements")
}

impl Deck {
    fn flaw(&self, Origin { included, line }: Origin, problem: String) -> Flaw {
        match included {
            None => Flaw { place: Place::Line(line), problem },
            Some(file) => Flaw::in_file(format!("in {}:{line}: {problem}", self.included[file].display())),
        }
    }

    /// `folders` holds this file's folder, then those of the files that led to it.
    fn take_file(&mut self, text: &str, included: Option<usize>, folders: Vec<&Path>) -> Parsed<()> {
        let (mut card, mut lines) = (Card::default(), text.lines().zip(1..));
        while !self.has_ended
            && let Some((line, number)) = lines.next()
        {
            let origin = Origin { included, line: number };
            let (line, comment) = line.split_once('$').unwrap_or((line, ""));
            let head = card::head(line).0;
            if line.trim().is_empty() {
                if comment.contains("Element Properties for region") {
                    self.take_card(&mut card, included)?;
                }
                self.take_comment(comment);
                continue;
            } else if head.is_empty() || head.starts_with(['+', '*']) {
                card.extend(line);
                continue;
            }
            self.take_card(&mut card, included)?;
            card.restart(head, number);
            card.extend(line);
            if card.name.starts_with("INCLUDE") {
                let mut name = line.trim().get("INCLUDE".len()..).unwrap_or_default().trim().to_owned();
                // A long name goes on over several lines, up to its closing quote.
                while name.starts_with('\'')
                    && !name[1..].contains('\'')
                    && name.len() < 4096
                    && let Some((more, _)) = lines.next()
                {
                    name += more.trim();
                }
                self.include(name.trim_matches(['\'', '"']), &folders, origin)?;
            } else if card.name.starts_with("BEGIN") {
                self.has_begun |= is_bulk_data(line);
            } else if card.name.starts_with("ENDDATA") {
                self.has_ended = true;
            } else if card.name.starts_with('=') && self.grids.len() + self.elements.len() > 0 {
                return Err(
                    self.flaw(origin, "replicated cards are not read; export the deck with each in full".into())
                );
            } else if card.name != "GRID" && shape_of(&card.name).is_none() && is_bulk_data(line) {
                let problem = "the fields are not in their columns; make each 8 wide, or put commas between them";
                return Err(self.flaw(origin, problem.into()));
            }
        }
        self.take_card(&mut card, included)
    }

    fn include(&mut self, name: &str, folders: &[&Path], origin: Origin) -> Parsed<()> {
        let name = name.replace('\\', "/");
        // A deck from another computer names folders that are not here, but its files usually travel together.
        let spellings = [name.as_str(), name.rsplit('/').next().unwrap_or_default()];
        let mut paths = spellings.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
        let fault = |what: &str| self.flaw(origin, format!("INCLUDE {name:?} {what}"));
        let path = paths.find(|path| path.is_file());
        let path = path.ok_or_else(|| fault("is not there; put it beside this file, or remove the line"))?;
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        if folders.len() > MAX_DEPTH || self.included.contains(&identity(&path)) {
            return Err(fault(&format!(
                "comes twice, or is nested over {MAX_DEPTH} deep; export the deck as one file"
            )));
        }
        let bytes = read_bytes(&path).map_err(|cause| fault(&format!("cannot be read: {cause}")))?;
        self.included.push(identity(&path));
        let folders = path.parent().into_iter().chain(folders.iter().copied()).collect();
        self.take_file(&text::decode(&bytes), Some(self.included.len() - 1), folders)
    }

    /// Uses a card up.
    fn take_card(&mut self, card: &mut Card, included: Option<usize>) -> Parsed<()> {
        let origin = Origin { included, line: card.line };
        self.interpret(card, origin).map_err(|problem| self.flaw(origin, problem))?;
        card.restart("", 0);
        Ok(())
    }

    fn interpret(&mut self, card: &Card, origin: Origin) -> Result<(), String> {
        const FRAME: &str = "a coordinate system";
        match card.name.as_str() {
            "GRID" => {
                card.check_integer(5, "its displacement system")?;
                self.grids.push((card.id(0, "its number")?, card.optional_id(1, FRAME)?, card.triple(2)?, origin))
            }
            "GRDSET" => self.default_frame = card.optional_id(1, FRAME)?.unwrap_or(0),
            name @ ("CORD2R" | "CORD2C" | "CORD2S") => {
                let kind = match name {
                    "CORD2R" => Kind::Rectangular,
                    "CORD2C" => Kind::Cylindrical,
                    _ => Kind::Spherical,
                };
                let reference = card.optional_id(1, FRAME)?.unwrap_or(0);
                let points = [card.triple(2)?, card.triple(5)?, card.triple(8)?];
                self.frames.definitions.insert(card.id(0, "its number")?, Definition { kind, reference, points });
            }
            name if name.starts_with('P') => {
                if let (Some(name), Ok(id)) = (self.pending_name.take(), card.id(0, "its number")) {
                    self.property_names.insert(id as i64, name);
                }
            }
            name => {
                let Some(shape) = shape_of(name) else { return Ok(()) };
                let mut nodes = [0; 8];
                (0..shape.corners()).try_for_each(|i| card.id(2 + i, "a node").map(|node| nodes[i] = node))?;
                let property = card.optional_id(1, "its property")?.filter(|&id| id != 0).map(|id| id as i64);
                self.elements.push((shape, nodes, property, origin));
            }
        }
        Ok(())
    }

    /// Notes a name as HyperMesh, ANSA, Femap or Patran writes it.
    fn take_comment(&mut self, comment: &str) -> Option<()> {
        let comment = comment.trim();
        let (names, id, name) = if let Some(rest) = comment.strip_prefix("HMNAME ") {
            let (kind, rest) = rest.split_once(' ')?;
            let (id, rest) = rest.split_once('"')?;
            let names = match kind {
                "PROP" => &mut self.property_names,
                "COMP" => &mut self.component_names,
                _ => return None,
            };
            (names, id, rest.split('"').next()?)
        } else if let Some(rest) = comment.strip_prefix("ANSA_NAME_COMMENT;") {
            let mut fields = rest.split(';');
            let (id, _, name) = (fields.next()?, fields.next().filter(|card| card.starts_with('P'))?, fields.next()?);
            (&mut self.property_names, id, name)
        } else if comment.starts_with("Femap") {
            let (id, name) = comment.split_once(" Property ")?.1.split_once(':')?;
            (&mut self.property_names, id, name)
        } else {
            self.pending_name = Some(comment.split_once("Element Properties for region :")?.1.trim().into());
            return None;
        };
        names.insert(id.trim().parse().ok()?, name.trim().into()).map(drop)
    }
}
