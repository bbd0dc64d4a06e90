//! Which file imports which, and the imports that run the wrong way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::modules::Modules;
use crate::resolve::defining_files;

pub struct Imports<'a>(BTreeMap<&'a Path, BTreeSet<&'a Path>>);

impl<'a> Imports<'a> {
    pub fn new(modules: &'a Modules) -> Self {
        let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
        for (name, module) in modules {
            let paths = module.mentions.iter();
            let files = paths.flat_map(|path| defining_files(modules, name, path));
            let others = files.filter(|file| *file != module.file);
            imports.entry(&*module.file).or_default().extend(others);
        }
        Self(imports)
    }

    /// What a file imports, directly or by way of files that are `open`.
    fn reach(&self, file: &Path, open: impl Fn(&Path) -> bool) -> BTreeSet<&'a Path> {
        let mut reached = BTreeSet::new();
        let mut waiting = Vec::from_iter(&self.0[file]);
        while let Some(&next) = waiting.pop() {
            if reached.insert(next) && open(next) {
                waiting.extend(&self.0[next]);
            }
        }
        reached
    }

    /// Every import that is part of a circle, unless all the files that it ties together are `exempt`.
    pub fn circles(&self, exempt: impl Fn(&Path) -> bool) -> Vec<String> {
        let files = self.0.keys();
        let reach: BTreeMap<_, _> = files.map(|&f| (f, self.reach(f, |_| true))).collect();
        let mut faults = Vec::new();
        for (&file, imported) in &self.0 {
            let leads_back = |other: &&&Path| reach[**other].contains(file);
            if !reach[file].iter().filter(leads_back).all(|f| exempt(f)) {
                faults.extend(imported.iter().filter(leads_back).map(|to| arrow(file, to)));
            }
        }
        faults
    }

    /// Every import from a later layer. A file in no layer passes on what it imports.
    pub fn upwards(&self, layers: &[&str]) -> Vec<String> {
        let layer = |file: &Path| {
            let module = file.with_extension("");
            layers.iter().position(|layer| module.starts_with(layer))
        };
        let mut faults = Vec::new();
        for &file in self.0.keys().filter(|file| layer(file).is_some()) {
            let reached = self.reach(file, |other| layer(other).is_none());
            let above = reached.iter().filter(|other| layer(other) > layer(file));
            faults.extend(above.map(|to| arrow(file, to)));
        }
        faults
    }
}

fn arrow(from: &Path, to: &Path) -> String {
    format!("{} -> {}", from.display(), to.display()).replace('\\', "/")
}

/// The modules of `sga_codegen` that a client names.
pub fn named_modules<'a>(client: &'a Modules, codegen: &Modules) -> Vec<(&'a Path, &'a str)> {
    let mut named = BTreeSet::new();
    for module in client.values() {
        for path in &module.mentions {
            if let [krate, name, ..] = &path[..]
                && krate == "sga_codegen"
                && codegen.contains_key(&path[1..2])
            {
                named.insert((&*module.file, name.as_str()));
            }
        }
    }
    named.into_iter().collect()
}
