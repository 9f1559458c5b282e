//! Nastran bulk data. The elements of each property are a part, and comments give the names.

mod card;
mod frames;
mod names;

use super::elements::Elements;
use super::provenance::Omissions;
use super::shape::Shape;
use super::{Contents, ParseError, Parsed, printable, read_bytes};
use crate::mesh::{Place, text};
use card::Card;
use frames::{Definition, Frames, Kind, Position};
use names::Names;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// How deep INCLUDE may nest.
const MAX_DEPTH: usize = 10;

/// How the names of the other elements begin: those of plane, axisymmetric and obsolete models, and connectors.
#[rustfmt::skip]
const UNREAD: [&str; 20] = [
    "CTR", "CQUAD", "CQD", "CPLST", "CCONEAX", "CTET", "CPYR", "CPENT", "CWEDGE", "CHEX", "CIHEX", "CELAS", "CDAMP",
    "CBUSH", "CGAP", "CVISC", "CWELD", "CFAST", "CSEAM", "RBE",
];

/// The shape of a face or solid.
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

/// The shape of a bar or a mass, and the field of its first node.
fn line_or_point(card: &str) -> Option<(Shape, usize)> {
    Some(match card {
        "CBAR" | "CBEAM" | "CBEAM3" | "CBEND" | "CROD" | "CTUBE" => (Shape::Line, 2),
        "CONROD" | "PLOTEL" | "RBAR" | "RBAR1" | "RROD" => (Shape::Line, 1),
        "CONM1" | "CONM2" => (Shape::Point, 1),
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

struct Element {
    shape: Shape,
    /// The corners come first.
    nodes: Vec<u64>,
    property: Property,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Property {
    None,
    Given(i64),
    /// The element's own number, which a blank field stands for.
    Default(i64),
}

/// Cards may come in any order, so all are gathered before any is used.
#[derive(Default)]
struct Deck {
    grids: Vec<(u64, Position, Origin)>,
    frames: Frames,
    elements: Vec<Element>,
    /// The numbers of the shells' property cards.
    properties: HashSet<i64>,
    names: Names,
    omissions: Omissions,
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
        return Err(ParseError { place: Place::Line(text.lines().count()), problem: problem.into() });
    }
    let mut elements = Elements::default();
    elements.omissions = std::mem::take(&mut deck.omissions);
    deck.frames.take_grids(deck.grids.iter().map(|&(id, position, _)| (id, position)));
    for (id, position, origin) in std::mem::take(&mut deck.grids) {
        let point = deck.frames.place(position);
        point.and_then(|point| elements.node(id, point)).map_err(|problem| deck.error(origin, problem))?;
    }
    for Element { shape, nodes, property, origin } in &deck.elements {
        let group = match *property {
            Property::Given(id) => Some(id),
            // Meshers leave all properties blank, and then no element is a part by itself.
            Property::Default(id) => deck.properties.contains(&id).then_some(id),
            Property::None => None,
        };
        elements.add_by_nodes(*shape, nodes, group.as_slice()).map_err(|problem| deck.error(*origin, problem))?;
    }
    for (&tag, name) in deck.names.by_tag() {
        (2..=3).for_each(|dimension| elements.name(dimension, tag, name));
    }
    elements.into_contents("Nastran", "mesh the body's faces with CTRIA3 or CQUAD4 elements")
}

impl Deck {
    fn error(&self, Origin { included, line }: Origin, problem: String) -> ParseError {
        match included {
            None => ParseError { place: Place::Line(line), problem },
            Some(file) => ParseError::in_file(format!("in {}:{line}: {problem}", self.included[file].display())),
        }
    }

    /// Counts a card that is not read.
    fn skip(&mut self, kind: &str, Origin { included, line }: Origin) {
        self.omissions.skip(kind, || match included {
            None => format!("line {line}"),
            Some(file) => format!("{}:{line}", self.included[file].display()),
        });
    }

    /// `folders` holds this file's folder, then those of the files that led to it.
    fn take_file(&mut self, text: &str, included: Option<usize>, folders: Vec<&Path>) -> Parsed<()> {
        let mut card = Card::default();
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            let origin = Origin { included, line: number };
            if self.has_ended {
                if is_bulk_data(line) {
                    self.skip("nodes and elements after ENDDATA", origin);
                }
                continue;
            }
            // Files joined end to end keep their byte order marks.
            let line = line.trim_start_matches('\u{feff}');
            let (line, comment) = line.split_once('$').unwrap_or((line, ""));
            let head = card::head(line).0;
            if line.trim().is_empty() {
                if comment.contains("Element Properties for region") {
                    self.take_card(&mut card, included)?;
                }
                self.names.take_comment(comment);
                continue;
            } else if head.is_empty() || head.starts_with(['+', '*']) {
                if is_bulk_data(line) {
                    self.skip("cards that are indented like continuation lines", origin);
                }
                card.extend(line);
                continue;
            }
            self.take_card(&mut card, included)?;
            self.names.end_comment();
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
                    self.error(origin, "replicated cards are not read; export the deck with each in full".into())
                );
            } else if card.name != "GRID" && shape_of(&card.name).is_none() && is_bulk_data(line) {
                let problem = "the fields are not in their columns; make each 8 wide, or put commas between them";
                return Err(self.error(origin, problem.into()));
            }
        }
        self.take_card(&mut card, included)
    }

    fn include(&mut self, name: &str, folders: &[&Path], origin: Origin) -> Parsed<()> {
        let name = name.replace('\\', "/");
        // A deck from another computer names folders that are not here, but its files usually travel together.
        let spellings = [name.as_str(), name.rsplit('/').next().unwrap_or_default()];
        let mut paths = spellings.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
        let fault = |what: &str| self.error(origin, format!("INCLUDE {name:?} {what}"));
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
        self.interpret(card, origin).map_err(|problem| self.error(origin, problem))?;
        card.restart("", 0);
        Ok(())
    }

    fn interpret(&mut self, card: &Card, origin: Origin) -> Result<(), String> {
        const FRAME: &str = "a coordinate system";
        match card.name.as_str() {
            "GRID" => {
                card.check_integer(5, "its displacement system")?;
                let position = Position { frame: card.optional_id(1, FRAME)?, coordinates: card.triple(2)? };
                self.grids.push((card.id(0, "its number")?, position, origin));
            }
            "GRDSET" => self.frames.default = card.optional_id(1, FRAME)?.unwrap_or(0),
            name @ ("CORD2R" | "CORD2C" | "CORD2S") => {
                let frame = Some(card.optional_id(1, FRAME)?.unwrap_or(0));
                let points = [card.triple(2)?, card.triple(5)?, card.triple(8)?];
                let definition = Definition::Points(points.map(|coordinates| Position { frame, coordinates }));
                self.frames.define(card.id(0, "its number")?, Kind::of(name), definition)?;
            }
            name @ ("CORD1R" | "CORD1C" | "CORD1S") => {
                // A card holds one system or two.
                for first in [0, 4] {
                    let Some(id) = card.optional_id(first, "its number")? else { continue };
                    let [a, b, c] = [1, 2, 3].map(|i| card.id(first + i, "a node"));
                    self.frames.define(id, Kind::of(name), Definition::Grids([a?, b?, c?]))?;
                }
            }
            name if let Some(shape) = shape_of(name) => self.elements.push(face_or_solid(card, shape, origin)?),
            name if let Some((shape, first)) = line_or_point(name) => {
                match (first..first + shape.corners()).map(|field| card.id(field, "a node")).collect() {
                    Ok(nodes) => self.elements.push(Element { shape, nodes, property: Property::None, origin }),
                    Err(_) => self.skip(&format!("{name} elements"), origin),
                }
            }
            name if name.starts_with('P') => {
                let id = card.id(0, "its number").ok().map(|id| id as i64);
                let is_shell = ["PSHELL", "PCOMP", "PCOMPG", "PSHEAR", "PLPLANE"].contains(&name);
                self.properties.extend(id.filter(|_| is_shell));
                self.names.take_property(id);
            }
            name => {
                // A card whose fields are out of their columns has some of them in its name.
                let name = name.split_whitespace().next().unwrap_or_default();
                if UNREAD.iter().any(|start| name.starts_with(start)) || line_or_point(name).is_some() {
                    self.skip(&format!("{} elements", printable(name)), origin);
                }
            }
        }
        Ok(())
    }
}

fn face_or_solid(card: &Card, shape: Shape, origin: Origin) -> Result<Element, String> {
    let first_mid = 2 + shape.corners();
    let mut nodes = (2..first_mid).map(|field| card.id(field, "a node")).collect::<Result<Vec<_>, _>>()?;
    let node = |field| card.optional_id(field, "a node").ok().flatten().filter(|&node| node > 0);
    // Gmsh goes on listing nodes on any card. By the rules a blank or a real number comes within six fields.
    let run: Vec<u64> = (first_mid..).map_while(node).collect();
    let optional = match card.name.as_str() {
        "CTRIA3" | "CTRIAR" | "CQUAD4" | "CQUADR" | "CSHEAR" => 0,
        _ => shape.edges().count(),
    };
    if run.len() >= 6 {
        nodes.extend(run);
    } else {
        nodes.extend((first_mid..first_mid + optional).filter_map(node));
    }
    let property = match card.optional_id(1, "its property")? {
        None if shape.dimension() == 2 => {
            card.id(0, "its number").map_or(Property::None, |id| Property::Default(id as i64))
        }
        None | Some(0) => Property::None,
        Some(id) => Property::Given(id as i64),
    };
    Ok(Element { shape, nodes, property, origin })
}
