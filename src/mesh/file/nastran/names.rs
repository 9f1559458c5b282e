//! The names of properties, which HyperMesh, ANSA, Femap and Patran write in comments.

use std::collections::HashMap;

#[derive(Default)]
pub(super) struct Names {
    properties: HashMap<i64, String>,
    components: HashMap<i64, String>,
    /// Patran names a property in a comment before its card.
    pending: Option<String>,
    /// The start of a comment of ANSA's that goes on in the next line.
    unfinished: Option<String>,
}

impl Names {
    /// Takes a line's text after its `$`.
    pub fn take_comment(&mut self, line: &str) {
        let start = self.unfinished.take().filter(|_| !line.starts_with("ANSA_"));
        let comment = start.unwrap_or_default() + line;
        if let Some(fields) = comment.trim_start().strip_prefix("ANSA_NAME") {
            let name = fields.split(';').nth(3).unwrap_or_default().trim();
            // The newer form wraps at column 80, and ends the name with a semicolon. The older marks a break with
            // a tilde, or has the name on the next line.
            let is_wrapped = fields.starts_with("_COMMENT") && fields.matches(';').count() < 4 && line.len() > 70;
            if is_wrapped {
                self.unfinished = Some(comment.clone());
            } else if fields.starts_with(';') && (name.is_empty() || name.ends_with('~')) {
                self.unfinished = Some(comment.trim_end().trim_end_matches('~').into());
            }
        }
        self.interpret(comment.trim());
    }

    /// No comment goes on past a card.
    pub fn end_comment(&mut self) {
        self.unfinished = None;
    }

    /// Takes the number of a property card.
    pub fn take_property(&mut self, id: Option<i64>) {
        self.properties.extend(id.zip(self.pending.take()));
    }

    fn interpret(&mut self, comment: &str) -> Option<()> {
        let (names, id, name) = if let Some(rest) = comment.strip_prefix("HMNAME ") {
            let (kind, rest) = rest.split_once(' ')?;
            let (id, rest) = rest.split_once('"')?;
            let names = match kind {
                "PROP" | "PROPS" => &mut self.properties,
                "COMP" | "COMPS" => &mut self.components,
                _ => return None,
            };
            (names, id, rest.split('"').next()?)
        } else if comment.starts_with("ANSA_NAME") {
            let mut fields = comment.split(';').skip(1);
            let id = fields.next()?;
            let _ = fields.next().filter(|card| card.starts_with('P'))?;
            let name = fields.next()?;
            (&mut self.properties, id, name.trim_end_matches('~'))
        } else if comment.starts_with("Femap") {
            let (id, name) = comment.split_once(" Property ")?.1.split_once(':')?;
            (&mut self.properties, id, name)
        } else {
            self.pending = Some(comment.split_once("Element Properties for region :")?.1.trim().into());
            return None;
        };
        names.insert(id.trim().parse().ok()?, name.trim().into()).map(drop)
    }

    /// Without properties of its own, HyperMesh numbers the elements by their components.
    pub fn by_tag(&self) -> &HashMap<i64, String> {
        if self.properties.is_empty() { &self.components } else { &self.properties }
    }
}
