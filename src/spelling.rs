//! The "did you mean" of error messages.

/// The candidate that `word` most likely misspells, if any is close.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::damerau_levenshtein(&word, &candidate);
        let abbreviates =
            word.len().min(candidate.len()) >= 3 && (candidate.starts_with(&word) || word.starts_with(&candidate));
        (abbreviates || 3 * edits <= word.len().max(candidate.len())).then_some(edits)
    };
    let close = candidates.into_iter().filter_map(|candidate| Some((distance(candidate)?, candidate)));
    close.min_by_key(|&(edits, _)| edits).map(|(_, candidate)| candidate)
}

/// The cure for a word that is none of the `choices`: the nearest of them, and the whole list.
pub(crate) fn suggest(word: &str, choices: &[&str]) -> String {
    let all = choices.join(", ");
    match nearest(word, choices.iter().copied()) {
        Some(choice) => format!("did you mean `{choice}`? The choices are: {all}"),
        None => format!("the choices are: {all}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_close_words() {
        let keys = ["frequency", "wavenumber", "wavelength", "mu"];
        assert_eq!(nearest("freqency", keys), Some("frequency"));
        assert_eq!(nearest("freq", keys), Some("frequency"));
        assert_eq!(nearest("WAVELENGHT", keys), Some("wavelength"));
        assert_eq!(nearest("colour", keys), None);
        assert_eq!(nearest("at", keys), None);
    }
}
