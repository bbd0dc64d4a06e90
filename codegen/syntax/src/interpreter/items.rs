//! The names that the items of a module or a block define.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use proc_macro2::Ident;
use syn::ext::IdentExt;
use syn::{Block, Expr, ImplItem, Item, ItemImpl, Signature, Type, UseTree};

use super::library;
use super::value::Record;
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::module::{Module, refusal};

/// The generated code puts these in the module.
const RESERVED: [&str; 3] = ["control", "value", "sga_generated"];

#[derive(Clone)]
pub enum Definition<'a> {
    Const(&'a Type, &'a Expr),
    Function(&'a Signature, &'a Block),
    Declared(&'a Ident),
    Alias(&'a Type),
    Struct(Rc<Record>),
    /// The full path of an import.
    Import(Vec<String>),
    /// An item that is an error only if the problem uses it.
    Refused(Rc<Diagnostic>),
}

/// The items of an `impl` go by names such as `Params::inertia`.
#[derive(Default)]
pub struct Items<'a> {
    defined: BTreeMap<String, Definition<'a>>,
    /// What globs import, which any other item hides.
    globbed: BTreeMap<String, Definition<'a>>,
    weight: usize,
}

pub fn of_module<'a>(module: &'a Module, errors: &mut Vec<Diagnostic>) -> Items<'a> {
    let mut collector = Collector::new(errors, true);
    for (item, objection) in &module.items {
        collector.objection = objection.clone().map(Rc::new);
        collector.item(item);
    }
    collector.objection = None;
    for declaration in &module.declarations {
        let name = &declaration.signature.ident;
        collector.add("", name, Definition::Declared(name));
    }
    collector.items
}

pub fn of_block<'a>(items: &[&'a Item], errors: &mut Vec<Diagnostic>) -> Items<'a> {
    errors.extend(items.iter().filter_map(|item| refusal(item)));
    let mut collector = Collector::new(errors, false);
    items.iter().for_each(|item| collector.item(item));
    collector.items
}

impl<'a> Items<'a> {
    /// The scope inside an `impl`, where `Self` stands for `owner`.
    pub fn of_impl(owner: &str) -> Self {
        let alias = Definition::Import(vec!["self".into(), owner.into()]);
        Self {
            defined: BTreeMap::from([("Self".into(), alias)]),
            ..Self::default()
        }
    }

    pub fn get(&self, name: &str) -> Option<Definition<'a>> {
        self.defined.get(name).or(self.globbed.get(name)).cloned()
    }

    /// A measure of the work that collecting them took.
    pub fn weight(&self) -> usize {
        self.weight
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.defined.keys().map(String::as_str)
    }
}

struct Collector<'a, 'e> {
    items: Items<'a>,
    errors: &'e mut Vec<Diagnostic>,
    in_module: bool,
    globs: BTreeSet<Vec<String>>,
    /// What is wrong with the attributes of the current item.
    objection: Option<Rc<Diagnostic>>,
}

fn refused<'a>(name: &Ident, cause: &str, fix: &str) -> Definition<'a> {
    Definition::Refused(Rc::new(
        Diagnostic::new(name.span(), format!("`{name}` {cause}")).help(fix),
    ))
}

impl<'a, 'e> Collector<'a, 'e> {
    fn new(errors: &'e mut Vec<Diagnostic>, in_module: bool) -> Self {
        Self {
            items: Items::default(),
            errors,
            in_module,
            globs: BTreeSet::new(),
            objection: None,
        }
    }

    fn add(&mut self, prefix: &str, name: &Ident, definition: Definition<'a>) {
        let key = format!("{prefix}{}", name.unraw());
        if self.in_module && RESERVED.contains(&key.as_str()) {
            let cause = format!("the name `{key}` is taken by the generated code");
            self.errors
                .push(Diagnostic::new(name.span(), cause).help("rename this item"));
        }
        let definition = match (&self.objection, self.items.defined.get(&key)) {
            (Some(objection), _) => Definition::Refused(objection.clone()),
            (None, Some(_)) => refused(name, "is defined twice", "rename or remove one of them"),
            (None, None) => definition,
        };
        self.items.defined.insert(key, definition);
    }

    fn item(&mut self, item: &'a Item) {
        self.items.weight += match item {
            Item::Struct(item) => 1 + item.fields.len(),
            Item::Impl(item) => 1 + item.items.len(),
            _ => 1,
        };
        let unsupported = |name: &'a Ident, what: &str, fix| {
            (
                name,
                refused(name, &format!("is {what}, which a problem cannot use"), fix),
            )
        };
        let (name, definition) = match item {
            Item::Const(item) => (&item.ident, Definition::Const(&item.ty, &item.expr)),
            Item::Fn(item) => (
                &item.sig.ident,
                Definition::Function(&item.sig, &item.block),
            ),
            Item::Type(item) => (&item.ident, Definition::Alias(&item.ty)),
            Item::Struct(item) if item.fields.len() > limits::FIELDS => {
                let cause = format!("passes the limit of {} fields", limits::FIELDS);
                (&item.ident, refused(&item.ident, &cause, "use arrays"))
            }
            Item::Struct(item) => {
                let names = item.fields.iter().filter_map(|field| field.ident.as_ref());
                let record = Record {
                    name: item.ident.unraw().to_string(),
                    fields: names.map(|name| name.unraw().to_string()).collect(),
                    integers: item
                        .fields
                        .iter()
                        .map(|field| integer_type(&field.ty))
                        .collect(),
                };
                (&item.ident, Definition::Struct(Rc::new(record)))
            }
            Item::Static(item) => unsupported(
                &item.ident,
                "a `static`",
                "make it a `const`, or a field of `Params`",
            ),
            Item::Enum(item) => {
                unsupported(&item.ident, "an `enum`", "use integer or `bool` constants")
            }
            Item::Union(item) => unsupported(&item.ident, "a `union`", "use a struct"),
            Item::Mod(item) => unsupported(
                &item.ident,
                "a nested module",
                "move its items into the problem's module",
            ),
            Item::ExternCrate(syn::ItemExternCrate {
                rename: Some((_, name)),
                ..
            }) => unsupported(name, "a renamed crate", "import with `use`"),
            Item::Use(item) => return self.import(&item.tree, &mut Vec::new()),
            Item::Impl(item) => return self.associated(item),
            _ => return,
        };
        self.add("", name, definition);
    }

    fn associated(&mut self, block: &'a ItemImpl) {
        let (Type::Path(owner), None) = (&*block.self_ty, &block.trait_) else {
            return;
        };
        let Some(owner) = owner.path.get_ident() else {
            return;
        };
        let prefix = format!("{}::", owner.unraw());
        for item in &block.items {
            match item {
                ImplItem::Const(item) => self.add(
                    &prefix,
                    &item.ident,
                    Definition::Const(&item.ty, &item.expr),
                ),
                ImplItem::Fn(item) => self.add(
                    &prefix,
                    &item.sig.ident,
                    Definition::Function(&item.sig, &item.block),
                ),
                _ => {}
            }
        }
    }

    fn import(&mut self, tree: &UseTree, path: &mut Vec<String>) {
        self.items.weight += 1 + path.len();
        let (original, name) = match tree {
            UseTree::Path(tree) => {
                path.push(tree.ident.unraw().to_string());
                self.import(&tree.tree, path);
                path.pop();
                return;
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(tree, path));
            }
            UseTree::Glob(glob) => return self.glob(glob, path),
            UseTree::Name(tree) => (&tree.ident, &tree.ident),
            UseTree::Rename(tree) => (&tree.ident, &tree.rename),
        };
        let mut full = path.clone();
        if original != "self" {
            full.push(original.unraw().to_string());
        }
        match path.last() {
            Some(last) if name == "self" => {
                let prefix = last.clone();
                self.items.defined.insert(prefix, Definition::Import(full));
            }
            // `use libm;` changes nothing.
            None if name == original => {}
            _ => self.add("", name, Definition::Import(full)),
        }
    }

    fn glob(&mut self, glob: &syn::UseGlob, path: &[String]) {
        if let Some(members) = library::members(path) {
            self.errors.extend(self.objection.as_deref().cloned());
            if self.globs.insert(path.to_vec()) {
                let members = members();
                self.items.weight += members.len();
                for name in members {
                    let full = [path, std::slice::from_ref(&name)].concat();
                    self.items.globbed.insert(name, Definition::Import(full));
                }
            }
        } else if !self.in_module {
            let cause = "this import could hide the module's own names";
            let error = Diagnostic::new(glob.star_token.span, cause);
            self.errors.push(error.help("import each name by itself"));
        }
    }
}

fn integer_type(ty: &syn::Type) -> Option<super::inference::IntType> {
    match ty {
        syn::Type::Array(array) => integer_type(&array.elem),
        syn::Type::Path(path) => {
            super::inference::IntType::named(&path.path.get_ident()?.to_string())
        }
        _ => None,
    }
}
