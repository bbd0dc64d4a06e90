//! A problem as a Rust module, or as a crate that stands alone.

use proc_macro2::TokenStream;

use super::{File, Origin, layout, render};
use crate::diagnostic::{Diagnostic, Outcome};
use crate::search::{Design, Report};
use crate::{cache, emit, expand};

impl Origin {
    fn module_text(&self, items: TokenStream) -> Outcome<String> {
        let file = syn::parse2(expand::whole_module(&self.source, &self.problem, items));
        let file = file.map_err(|error| Diagnostic::new(error.span(), error.to_string()))?;
        Ok(layout::tidy(&prettyplease::unparse(&file)))
    }

    /// `NAME.rs`, to `include!` in a crate that depends on `sga-runtime`.
    pub fn rust_module(&self) -> Outcome<Vec<File>> {
        let mut context = self.context(None);
        context.insert(
            "module",
            &self.module_text(expand::cached_items(
                &self.problem,
                cache::folder().as_deref(),
            )?)?,
        );
        Ok(vec![render(
            format!("{}.rs", self.problem.name),
            include_str!("templates/module.rs.tera"),
            &context,
        )])
    }

    /// A `no_std` crate. It holds a copy of the runtime, which is not on crates.io.
    pub fn rust_crate(&self, report: Report) -> Outcome<Vec<File>> {
        self.require_ascii_name()?;
        let design = Design::new(&self.problem, report)?;
        let (mut context, user_code) =
            (self.context(Some(&design)), self.source.module.to_string());
        context.insert("module", &self.module_text(emit::items(&design))?);
        context.insert("rust_version", env!("CARGO_PKG_RUST_VERSION"));
        context.insert(
            "path",
            &syn::parse_str::<syn::Ident>(&self.problem.name).map_or_else(
                |_| format!("r#{}", self.problem.name),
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
            ),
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
}
