//! The names that reports give to states and inputs.

use sga_ir::Var;

/// A variable of `dynamics` or `cost` that held exactly one state or input.
pub struct Sighting {
    pub var: Var,
    pub name: String,
    pub in_signature: bool,
}

/// Distinct names for the states and the inputs. Earlier sightings win, but those in signatures
/// come before those in `let`s, and names that start with an underscore come last.
pub fn choose(mut sightings: Vec<Sighting>, states: usize, inputs: usize) -> [Vec<String>; 2] {
    sightings.sort_by_key(|seen| (seen.name.starts_with('_'), !seen.in_signature));
    let mut chosen: Vec<(Var, &str)> = Vec::new();
    for seen in &sightings {
        let name = seen.name.trim_start_matches('_');
        let taken = |&(var, other): &(Var, &str)| var == seen.var || other == name;
        if name.starts_with(char::is_alphabetic) && !chosen.iter().any(taken) {
            chosen.push((seen.var, name));
        }
    }
    let list = |count, var: fn(usize) -> Var, array| {
        let name = |index| match chosen.iter().find(|(named, _)| *named == var(index)) {
            Some((_, name)) => name.to_string(),
            None => format!("{array}[{index}]"),
        };
        (0..count).map(name).collect()
    };
    [list(states, Var::State, "x"), list(inputs, Var::Input, "u")]
}
