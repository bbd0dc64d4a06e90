//! `sga prove`

use sga_codegen::api::{self, Diagnostic, Ending, Outcome, ProofRecord, Saved};

use crate::job::Job;
use crate::target::Target;
use crate::{arguments, interrupt, report};

pub fn run(options: &arguments::Prove, job: &Job) -> Outcome<()> {
    let (problem, console) = (job.problem(), job.console);
    let target = Target::requested(options.report.as_deref(), &options.input.file)?;
    api::check_provable(problem)?;
    let mut file = job.controller()?;
    let design = job.analysis(&file)?;
    let proof = interrupt::gently(|interrupted| {
        api::prove(problem, &design, options.seconds, interrupted, &|step| {
            console.step(step)
        })
    })?;

    let saved = Saved {
        problem,
        source: &options.input.file,
    };
    let command =
        (proof.counterexample.as_ref()).map(|own| saved.command_to("simulate", &own.flags()));
    if options.json {
        let mut json = proof.json();
        json["name"] = problem.name.clone().into();
        if let Some(command) = &command {
            json["counterexample"]["command"] = command.clone().into();
        }
        console.print(format!("{json:#}"));
    } else {
        let lines = [
            vec![("Problem".into(), problem.name.clone())],
            proof.lines(),
        ]
        .concat();
        let lines = lines
            .into_iter()
            .chain(command.map(|own| ("Replay".into(), own)));
        console.print(String::from_iter(
            lines.map(|(label, text)| format!("{label:<9} {text}\n")),
        ));
    }

    let before = file.text();
    let is_kept = file.keep_proof(&proof);
    console.note(match problem.options.design {
        None => format!(
            "To keep a proof with the controller, run `{}`, add the option `design = {:?}`, and prove it again.",
            saved.command(),
            saved.name()
        ),
        // A proof may take long enough for someone to save another design meanwhile.
        Some(_) if saved.read()?.text() != before => format!("{} has changed, so the result was not saved.", saved.path().display()),
        Some(_) => {
            api::save(&saved.path(), &file)?;
            match is_kept {
                true => format!("Saved the result in {}.", saved.path().display()),
                false => format!("{} keeps its earlier proof, which covers more.", saved.path().display()),
            }
        }
    });
    if let Some(target) = target {
        console.step("drawing the report");
        target.write(report::page(&design, &file)?)?;
    }
    shortfall(&proof).map_or(Ok(()), |error| Err(error.into()))
}

fn shortfall(proof: &ProofRecord) -> Option<Diagnostic> {
    let help = match proof.ending {
        Ending::Whole => return None,
        _ if proof.counterexample.is_some() => {
            "a start really fails: replay it, and leave it out of the `region` or change the problem"
        }
        Ending::OutOfTime | Ending::Interrupted => {
            "give it more `--seconds`, or see with `--report` which starts to leave out of the `region`"
        }
        Ending::OutOfMemory | Ending::Unresolved => {
            "see with `--report` which starts to leave out of the `region`"
        }
        Ending::NoInvariantSet => {
            "the loop must contract near its set-point: widen the `tolerance`, use `f64`, or smooth any jump there, such as dry friction"
        }
    };
    Some(
        Diagnostic::unlocated(format!("only {} of the region is proved", proof.percent()))
            .help(help),
    )
}
