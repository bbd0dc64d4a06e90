//! A problem file that a command works on.

use std::borrow::Cow;
use std::cell::RefCell;

use sga_codegen::api::{self, Analysis, Cache, DesignFile, Event, Origin, Outcome, Problem};

use crate::arguments::Input;
use crate::console::Console;
use crate::errors;

pub struct Job<'a> {
    pub origin: Origin,
    cache: Cache,
    pub console: &'a Console,
    input: &'a Input,
    text: &'a str,
    known: Option<Known<'a>>,
    /// The help of a refusal that has been printed already.
    announced: RefCell<Option<String>>,
}

/// A problem's text and its design, which stand in for the file.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub text: &'a str,
    pub file: &'a DesignFile,
    pub analysis: &'a Analysis,
}

/// The error is ready to print.
pub fn run(
    input: &Input,
    console: &Console,
    known: Option<Known>,
    work: impl FnOnce(&Job) -> Outcome<()>,
) -> Result<(), String> {
    let text = &match known {
        Some(known) => known.text.to_owned(),
        None => {
            api::read_file(&input.file).map_err(|found| errors::render(&found, &input.file, ""))?
        }
    };
    let render = |found: Vec<_>| errors::render(&found, &input.file, text);
    let origin = Origin::new(&input.file, text, input.problem.as_deref()).map_err(render)?;
    let job = Job {
        origin,
        cache: Cache::of_user(),
        console,
        input,
        text,
        known,
        announced: RefCell::default(),
    };
    work(&job).map_err(|found| match job.announced.take() {
        Some(known) => {
            let help = found
                .iter()
                .find_map(|error| error.help.as_ref()?.strip_prefix(&known));
            let more = help.unwrap_or_default().trim_start_matches(['.', ' ']);
            if more.is_empty() {
                String::new()
            } else {
                format!("help: {more}")
            }
        }
        None => render(found),
    })
}

impl Job<'_> {
    pub fn problem(&self) -> &Problem {
        &self.origin.problem
    }

    fn report(&self) -> impl Fn(Event) {
        |event| match event {
            Event::Step(step) => self.console.step(step),
            Event::Refused(refusal) => {
                let errors = refusal.clone().locate(&self.problem().locations);
                self.console
                    .note(errors::render(&errors, &self.input.file, self.text));
                self.announced.replace(Some(refusal.help.clone()));
            }
        }
    }

    /// The saved controller, or else a new design.
    pub fn controller(&self) -> Outcome<DesignFile> {
        match self.known {
            Some(known) => Ok(known.file.clone()),
            None => self.warned(api::controller(
                self.problem(),
                &self.input.file,
                &self.cache,
                &self.report(),
            )?),
        }
    }

    /// A new design, whatever has been saved.
    pub fn design(&self) -> Outcome<DesignFile> {
        self.warned(api::design(self.problem(), &self.cache, &self.report())?)
    }

    fn warned(&self, file: DesignFile) -> Outcome<DesignFile> {
        let warnings = api::warnings(self.problem(), &self.input.file, &file);
        if !warnings.is_empty() {
            self.console.note(errors::render_warnings(
                &warnings,
                &self.input.file,
                self.text,
            ));
        }
        Ok(file)
    }

    pub fn analysis(&self, file: &DesignFile) -> Outcome<Cow<'_, Analysis>> {
        match self.known {
            Some(known) => Ok(Cow::Borrowed(known.analysis)),
            None => file.analysis(self.problem()).map(Cow::Owned),
        }
    }
}
