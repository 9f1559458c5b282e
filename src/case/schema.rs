//! The JSON Schema of the case file, for editors.

pub(crate) const SCHEMA: &str = include_str!("../../docs/case.schema.json");

#[cfg(test)]
mod tests {
    use crate::case::Case;
    use serde_json::Value as Json;
    use std::collections::{BTreeMap, BTreeSet};

    /// Every table's keys and every choice's words, by the place of each in the schema.
    fn vocabularies(node: &Json, pointer: String, found: &mut BTreeMap<String, BTreeSet<String>>) {
        let keys = node["properties"].as_object().map(|keys| keys.keys().cloned().collect());
        let words = node["enum"].as_array().map(|words| words.iter().map(|w| w.as_str().unwrap().into()).collect());
        found.extend(keys.or(words).map(|all| (pointer.replace("/properties", "").replace("/$defs", ""), all)));
        let entries = node.as_object().into_iter().flatten().map(|(key, child)| (format!("{pointer}/{key}"), child));
        let items = node.as_array().into_iter().flatten().map(|child| (pointer.clone(), child));
        entries.chain(items).for_each(|(pointer, child)| vocabularies(child, pointer, found));
    }

    /// The reader lists what it accepts when it meets a stray key (`@`) or word (`%`).
    #[test]
    fn the_schema_knows_just_what_the_reader_accepts() {
        const WAVE: &str = "source = { kind = 'plane-wave', direction = [0, 0, 1], polarization = [1, 0, 0] }\n";
        let harmonic = format!("{WAVE}harmonic.wavenumber = 1\n");
        let whole = format!("{harmonic}output.power = true\n");
        let transient = "transient = { duration = 1, steps = 1, ";
        let coupled =
            format!("{WAVE}mesh.shape = 'box'\n{transient}pulse = {{ width = 1, delay = 1 }}, interior = 'dg'");
        let trials = [
            ("", "qqqqqq = 1".into()),
            ("/units", "units = %".into()),
            ("/solver", "solver = @".into()),
            ("/solver/matrix", "solver.matrix = %".into()),
            ("/solver/compression", "solver.compression = %".into()),
            ("/solver/preconditioner", "solver.preconditioner = %".into()),
            ("/solver/scope", "solver.scope = %".into()),
            ("/source", "source = @".into()),
            ("/source/kind", "source.kind = %".into()),
            ("/harmonic", "harmonic = @".into()),
            ("/range", "harmonic.frequency = @".into()),
            ("/range/spacing", "harmonic.frequency = { from = 1, to = 2, count = 2, spacing = % }".into()),
            ("/transient", "transient = @".into()),
            ("/transient/pulse", format!("{transient}pulse = @ }}")),
            ("/transient/pulse/between", format!("{transient}pulse = {{ file = 'g.csv', between = % }} }}")),
            ("/transient/method", format!("{transient}pulse = {{ width = 1, delay = 1 }}, method = % }}")),
            ("/transient/interior", format!("{transient}pulse = {{ width = 1, delay = 1 }}, interior = % }}")),
            ("/transient/initial", format!("{coupled}, initial = @ }}\nregion.volume = 'box'")),
            ("/data", format!("{coupled} }}\nregion = {{ volume = 'box', mu = @ }}")),
            ("/modes", "modes = @".into()),
            ("/interval", "modes.frequency = @".into()),
            ("/path", "modes = { frequency = 1, bloch = @ }".into()),
            ("/output", format!("{harmonic}output = @")),
            ("/output/field", format!("{harmonic}output.field = %")),
            ("/probes", format!("{harmonic}output.probes = @")),
            ("/probe", format!("{harmonic}output.probes = [@]")),
            ("/cut", format!("{harmonic}output.bistatic = @")),
            ("/grid", format!("{harmonic}output.slices = @")),
            ("/span", format!("{harmonic}output.grids.x = @")),
            ("/mesh", format!("{whole}mesh = @")),
            ("/mesh/shape", format!("{whole}mesh.shape = %")),
            ("/region", format!("{whole}region = @")),
            ("/debye", format!("{whole}region = {{ at = [0, 0, 0], debye = @ }}")),
            ("/drude", format!("{whole}region = {{ at = [0, 0, 0], drude = @ }}")),
            ("/lorentz", format!("{whole}region = {{ at = [0, 0, 0], lorentz = @ }}")),
            ("/surface", format!("{whole}surface = @")),
            ("/surface/kind", format!("{whole}surface.kind = %")),
            ("/layer", format!("{whole}surface = {{ kind = 'coating', layers = [@] }}")),
        ];
        let folder = tempfile::tempdir().unwrap();
        let accepted = trials.map(|(place, text): (&str, String)| {
            let path = folder.path().join("case.toml");
            std::fs::write(&path, text.replace('@', "{ qqqqqq = 1 }").replace('%', "'qqqqqq'")).unwrap();
            let message = Case::read(&path, Default::default()).err().unwrap().to_string();
            let list = message.split_once("choices are: ").unwrap_or_else(|| panic!("{place}: {message}")).1;
            (place.to_string(), list.lines().next().unwrap().split(", ").map(String::from).collect())
        });
        let mut described = BTreeMap::new();
        vocabularies(&serde_json::from_str(super::SCHEMA).unwrap(), String::new(), &mut described);
        assert_eq!(described, accepted.into());
    }
}
