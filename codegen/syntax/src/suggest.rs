//! Help for a misspelt name.

/// More candidates than this would make each error slow.
const CANDIDATES: usize = 200;

/// The candidate that `name` is most likely a slip for.
fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let length = name.chars().count();
    if length > 32 {
        return None;
    }
    let allowed = (length + 1) / 3;
    let similar = |candidate: &&str| candidate.len().abs_diff(name.len()) <= 8;
    let scored = candidates.into_iter().filter(similar).take(CANDIDATES);
    let scored = scored.filter_map(|candidate| {
        let other = candidate.to_lowercase();
        let distance = strsim::osa_distance(&lower, &other);
        let part = length >= 4 && (other.starts_with(&lower) || other.ends_with(&lower));
        // Of the names that only contain it, a shorter one is no likelier.
        (distance <= allowed || part).then_some((distance.min(allowed + 1), candidate))
    });
    scored.min().map(|(_, candidate)| candidate)
}

/// A suggestion among `candidates`, or else `otherwise`.
pub fn suggest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: impl Into<String>,
) -> String {
    match closest(name, candidates) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None => otherwise.into(),
    }
}

/// A suggestion among `choices`, or else all of them.
pub fn choose(name: &str, choices: &[impl AsRef<str>]) -> String {
    let names = || choices.iter().map(AsRef::as_ref);
    let quoted: Vec<String> = names().map(|choice| format!("`{choice}`")).collect();
    suggest(name, names(), format!("use one of {}", quoted.join(", ")))
}

/// A count with its noun, such as "1 state" or "2 entries".
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}
