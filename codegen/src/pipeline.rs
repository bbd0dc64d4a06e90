//! The driver: from a problem to its controller, for the macro, build scripts, the command and Python.

use std::path::Path;

use sga_model::{Model, Purpose};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use crate::design::search;
use crate::package::cache::Cache;
use crate::package::design_file::DesignFile;
use crate::package::saved::Saved;
use crate::refusal::{Event, Refusal, Report};

/// The saved controller if the problem names one, and otherwise a new design. `source` is the
/// problem's file.
pub fn controller(
    problem: &Problem,
    source: &Path,
    cache: &Cache,
    report: Report,
) -> Outcome<DesignFile> {
    let saved = Saved { problem, source };
    let tell = |event: Event| match event {
        Event::Refused(refusal) => report(Event::Refused(&Refusal {
            help: with_commands(&refusal.help, &saved),
            ..refusal.clone()
        })),
        step => report(step),
    };
    match problem.options.design {
        Some(_) => saved.read(),
        None => design(problem, cache, &tell).map_err(|errors| {
            errors
                .into_iter()
                .map(|error| with_save_command(error, &saved))
                .collect()
        }),
    }
}

/// A checked controller, or why there is none. It always comes back out of its file's text, so what
/// is generated does not depend on whether it was saved, cached or fresh.
pub fn design(problem: &Problem, cache: &Cache, report: Report) -> Outcome<DesignFile> {
    let locate = |refusal: Refusal| refusal.locate(&problem.locations);
    let entry = cache.entry(problem);
    if let Some(known) = entry.read(problem) {
        return known.map_err(locate);
    }
    let model = Model::new(problem, Purpose::Control)?;
    let designed = search::design(problem, &model, report);
    let text = designed.map(|design| DesignFile::new(problem, design).text());
    entry.write(&text);
    DesignFile::read(text.map_err(locate)?.as_bytes()).map_err(|fault| {
        Diagnostic::new(problem.locations.module, format!("the new design {fault}"))
            .help("this is a bug in sga")
            .into()
    })
}

/// What the user should know of a controller, though it works.
pub fn warnings(problem: &Problem, source: &Path, file: &DesignFile) -> Vec<Diagnostic> {
    let unread = problem.unread_params().into_iter().map(|at| {
        let name = problem.params[at].bare_name();
        Diagnostic::new(
            problem.locations.params[at],
            format!("nothing reads the parameter `{name}`, so it cannot change the controller"),
        )
        .help("use it in the plant, the cost or the set-point, or remove it")
    });
    let skipped = file.summary.skipped_fit.iter().map(|cause| {
        let warning = Diagnostic::new(problem.locations.module, cause).help(search::OPTIMISE);
        with_save_command(warning, &Saved { problem, source })
    });
    let weak = file.summary.weaknesses.iter();
    let weak =
        weak.map(|(cause, help)| Diagnostic::new(problem.locations.module, cause).help(help));
    unread.chain(skipped).chain(weak).collect()
}

fn with_save_command(mut diagnostic: Diagnostic, saved: &Saved) -> Diagnostic {
    diagnostic.help = diagnostic.help.map(|help| with_commands(&help, saved));
    diagnostic
}

/// A design knows neither its file nor its name, so its advice leaves room for them.
fn with_commands(help: &str, saved: &Saved) -> String {
    let help = help
        .replace(search::SAVE_COMMAND, &saved.command())
        .replace(search::SAVED_NAME, &saved.name());
    if saved.source.as_os_str().is_empty() {
        return help;
    }
    let simulate = saved.command().replacen("sga design", "sga simulate", 1);
    help.replace(
        search::SIMULATE_COMMAND,
        &simulate.replace(" --save --problem", " --problem"),
    )
}
