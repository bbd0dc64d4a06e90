//! A problem file that a command works on.

use std::borrow::Cow;
use std::cell::RefCell;

use sga_codegen::api::{self, Cache, Design, Event, Origin, Outcome, Problem};

use crate::arguments::Input;
use crate::console::Console;
use crate::errors;

pub struct Job<'a> {
    pub origin: Origin,
    pub cache: Cache,
    pub console: &'a Console,
    input: &'a Input,
    text: &'a str,
    designed: Option<&'a Design>,
    /// The help of a refusal that has been printed already.
    announced: RefCell<Option<String>>,
}

/// A problem's text and its design, which stand in for the file.
pub type Known<'a> = Option<(&'a str, &'a Design)>;

/// The error is ready to print.
pub fn run(
    input: &Input,
    console: &Console,
    known: Known,
    work: impl FnOnce(&Job) -> Outcome<()>,
) -> Result<(), String> {
    let text = &match known {
        Some((text, _)) => text.to_owned(),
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
        designed: known.map(|known| known.1),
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

    pub fn report(&self) -> impl Fn(Event) {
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

    pub fn design(&self) -> Outcome<Cow<'_, Design>> {
        match self.designed {
            Some(design) => Ok(Cow::Borrowed(design)),
            None => api::design(self.problem(), &self.cache, &self.report()).map(Cow::Owned),
        }
    }
}
