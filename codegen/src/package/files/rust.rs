//! A problem as a Rust module, or as a crate that stands alone.

use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::disk::File;
use super::layout;
use super::origin::{Origin, render};
use crate::package::design_file::DesignFile;
use crate::package::emit;

fn module_text(origin: &Origin, design: &DesignFile) -> Outcome<String> {
    let items = emit::items(&origin.problem, design);
    let file = syn::parse2(emit::whole_module(&origin.source, &origin.problem, items));
    let file = file.map_err(|error| Diagnostic::new(error.span(), error.to_string()))?;
    Ok(layout::tidy(&prettyplease::unparse(&file)))
}

/// `NAME.rs`, to `include!` in a crate that depends on `sga-runtime`.
pub fn module(origin: &Origin, design: &DesignFile) -> Outcome<Vec<File>> {
    let mut context = origin.context(None);
    context.insert("module", &module_text(origin, design)?);
    Ok(vec![render(
        format!("{}.rs", origin.problem.name),
        include_str!("templates/module.rs.tera"),
        &context,
    )])
}

/// A `no_std` crate. It holds a copy of the runtime, which is not on crates.io.
pub fn whole_crate(origin: &Origin, design: &DesignFile) -> Outcome<Vec<File>> {
    let (mut context, user_code) = (
        origin.context(Some(design)),
        origin.source.module.to_string(),
    );
    context.insert("module", &module_text(origin, design)?);
    context.insert("rust_version", env!("CARGO_PKG_RUST_VERSION"));
    context.insert(
        "path",
        &syn::parse_str::<syn::Ident>(&origin.problem.name).map_or_else(
            |_| format!("r#{}", origin.problem.name),
            |name| name.to_string(),
        ),
    );
    for (key, library) in [("names_std", "std"), ("names_libm", "libm")] {
        context.insert(
            key,
            &user_code
                .split(|c: char| !c.is_alphanumeric())
                .any(|word| word == library),
        );
    }
    let mut files = vec![
        render(
            "Cargo.toml",
            include_str!("templates/Cargo.toml.tera"),
            &context,
        )
        .owned_by(format!("name = \"{}\"", origin.problem.name)),
        render(
            "src/lib.rs",
            include_str!("templates/lib.rs.tera"),
            &context,
        ),
        render(
            "runtime/Cargo.toml",
            include_str!("templates/runtime.toml.tera"),
            &context,
        ),
    ];
    for (path, text) in sga_runtime::sources::FILES {
        context.insert("text", text);
        files.push(render(
            format!("runtime/src/{path}"),
            "// {{ mark }}\n{{ text }}",
            &context,
        ));
    }
    Ok(files)
}
