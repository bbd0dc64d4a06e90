//! Follows a path through imports and re-exports to the file that defines its item.

use std::path::Path;

use crate::modules::{Modules, Name, joined};

enum Target<'a> {
    Module(Name),
    ItemIn(&'a Path),
}

/// The files that define what `path` means in `module`. There are none for another crate's item.
pub fn defining_files<'a>(modules: &'a Modules, module: &Name, path: &Name) -> Vec<&'a Path> {
    let mut resolver = Resolver {
        modules,
        under_way: Vec::new(),
    };
    let targets = resolver.path(module, path).into_iter();
    targets
        .filter_map(|target| match target {
            Target::ItemIn(file) => Some(file),
            Target::Module(_) => None,
        })
        .collect()
}

struct Resolver<'a> {
    modules: &'a Modules,
    /// Imports can lead back to the name that is being looked up.
    under_way: Vec<Name>,
}

impl<'a> Resolver<'a> {
    fn path(&mut self, module: &Name, path: &Name) -> Vec<Target<'a>> {
        let mut targets = vec![Target::Module(module.clone())];
        for segment in path {
            // A function may share a module's name, and a path goes on through the module. After a
            // type, the rest of the path is a variant or a method.
            match module_among(&targets) {
                Some(module) => targets = self.segment(&module, segment),
                None => break,
            }
        }
        targets
    }

    fn segment(&mut self, module: &Name, segment: &str) -> Vec<Target<'a>> {
        let whole = joined(module, segment);
        match (segment, module.split_last()) {
            ("crate", _) => vec![Target::Module(Name::new())],
            ("self", _) => vec![Target::Module(module.clone())],
            ("super", Some((_, parent))) => vec![Target::Module(parent.into())],
            _ => {
                let mut targets = Vec::new();
                if self.modules.contains_key(&whole) {
                    targets.push(Target::Module(whole.clone()));
                }
                let scope = &self.modules[module];
                if scope.defined.contains(segment) {
                    targets.push(Target::ItemIn(&scope.file));
                }
                if !self.under_way.contains(&whole) {
                    self.under_way.push(whole);
                    self.add_imported(module, segment, &mut targets);
                    self.under_way.pop();
                }
                targets
            }
        }
    }

    fn add_imported(&mut self, module: &Name, name: &str, targets: &mut Vec<Target<'a>>) {
        let scope = &self.modules[module];
        let named = scope.imports.iter().filter(|(alias, _)| alias == name);
        // Any other meaning of a name shadows a glob's.
        let is_shadowed = !targets.is_empty() || named.clone().next().is_some();
        for (_, path) in named {
            targets.extend(self.path(module, path));
        }
        for glob in scope.globs.iter().filter(|_| !is_shadowed) {
            if let Some(source) = module_among(&self.path(module, glob)) {
                targets.extend(self.segment(&source, name));
            }
        }
    }
}

fn module_among(targets: &[Target]) -> Option<Name> {
    targets.iter().find_map(|target| match target {
        Target::Module(name) => Some(name.clone()),
        Target::ItemIn(_) => None,
    })
}
