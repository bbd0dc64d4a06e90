//! Reads what each module of a crate defines, imports and mentions. Unit tests are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, ItemMod, UseTree};

/// The segments of a path.
pub type Name = Vec<String>;

/// By their path from the crate's root.
pub type Modules = BTreeMap<Name, Module>;

#[derive(Default)]
pub struct Module {
    /// Relative to the crate's `src`.
    pub file: PathBuf,
    pub defined: BTreeSet<String>,
    /// Each name that a `use` brings in, and its path.
    pub imports: Vec<(String, Name)>,
    pub globs: Vec<Name>,
    /// Every path in the module, imports included.
    pub mentions: BTreeSet<Name>,
}

pub fn joined(path: &[String], last: impl ToString) -> Name {
    [path, &[last.to_string()]].concat()
}

/// The modules under `root`, which is the crate's `lib.rs` or `main.rs`.
pub fn read(root: &Path) -> Modules {
    let mut reader = Reader {
        src: root.parent().unwrap(),
        modules: Modules::new(),
    };
    reader.file(Name::new(), Path::new(root.file_name().unwrap()));
    reader.modules
}

struct Reader<'a> {
    src: &'a Path,
    modules: Modules,
}

impl Reader<'_> {
    fn file(&mut self, name: Name, file: &Path) {
        let text = fs::read_to_string(self.src.join(file));
        let text = text.unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        self.module(name, file, &syn::parse_file(&text).unwrap().items);
    }

    fn module(&mut self, name: Name, file: &Path, items: &[Item]) {
        let mut module = Module {
            file: file.into(),
            ..Module::default()
        };
        for item in items {
            match item {
                Item::Mod(child) if is_test(child) => {}
                Item::Mod(child) => self.child(joined(&name, &child.ident), file, child),
                _ => {
                    module.defined.extend(defined_by(item));
                    module.scan(item.to_token_stream());
                }
            }
        }
        self.modules.insert(name, module);
    }

    fn child(&mut self, name: Name, parent_file: &Path, child: &ItemMod) {
        let folder = PathBuf::from_iter(&name);
        match &child.content {
            Some((_, items)) => self.module(name, parent_file, items),
            None if self.src.join(&folder).join("mod.rs").exists() => {
                self.file(name, &folder.join("mod.rs"))
            }
            None => self.file(name, &folder.with_extension("rs")),
        }
    }
}

fn is_test(module: &ItemMod) -> bool {
    let mut lists = module.attrs.iter().flat_map(|a| a.meta.require_list());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

fn defined_by(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Macro(item) => item.ident.as_ref()?,
        Item::Static(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}

impl Module {
    /// Works on tokens, because a syntax tree hides the arguments of macros.
    fn scan(&mut self, tokens: TokenStream) {
        use TokenTree::{Group, Ident, Punct};

        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, later @ ..] = rest {
            rest = match (first, later) {
                (Ident(word), [Ident(_), ..]) if word == "use" => self.scan_use(later),
                // What is quoted belongs to the generated code.
                (Ident(word), [Punct(bang), Group(_), after @ ..])
                    if bang.as_char() == '!' && word.to_string().contains("quote") =>
                {
                    after
                }
                (Ident(word), _) => self.scan_path(vec![word.to_string()], later),
                (Group(group), _) => {
                    self.scan(group.stream());
                    later
                }
                _ => later,
            };
        }
    }

    /// Returns the tokens after the path.
    fn scan_path<'a>(&mut self, path: Name, rest: &'a [TokenTree]) -> &'a [TokenTree] {
        use TokenTree::{Ident, Punct};

        match rest {
            [Punct(a), Punct(b), Ident(next), after @ ..]
                if a.spacing() == Spacing::Joint && [a.as_char(), b.as_char()] == [':'; 2] =>
            {
                self.scan_path(joined(&path, next), after)
            }
            _ => {
                self.mentions.insert(path);
                rest
            }
        }
    }

    /// Returns the tokens after the tree of names.
    fn scan_use<'a>(&mut self, rest: &'a [TokenTree]) -> &'a [TokenTree] {
        let end = rest.iter().position(|token| token.to_string() == ";");
        let (tree, after) = rest.split_at(end.unwrap());
        self.import(&[], &syn::parse2(tree.iter().cloned().collect()).unwrap());
        after
    }

    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let (last, alias) = match tree {
            UseTree::Path(path) => return self.import(&joined(prefix, &path.ident), &path.tree),
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(prefix, tree));
            }
            UseTree::Glob(_) => {
                self.mentions.insert(prefix.into());
                return self.globs.push(prefix.into());
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(name) => (&name.ident, Some(name.rename.to_string())),
        };
        let path = if last == "self" {
            prefix.to_vec()
        } else {
            joined(prefix, last)
        };
        let name = alias.unwrap_or_else(|| path.last().unwrap().clone());
        self.mentions.insert(path.clone());
        self.imports.push((name, path));
    }
}
