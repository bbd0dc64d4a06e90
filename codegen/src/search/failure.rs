//! What to tell the user when no controller passes the check.

use crate::check::finish::Finished;
use crate::model::Model;
use crate::search::Refusal;
use crate::search::candidate::{Bench, Class};
use crate::simulate::run::Fate;
use crate::text::{self, short, significant};

/// What went wrong with a finished candidate, if anything did.
pub fn describe(model: &Model, finished: &Finished) -> Option<String> {
    let failed = finished
        .checks
        .iter()
        .find_map(|check| Some((check, check.lost().next()?)));
    let Some((check, (start, run))) = failed else {
        let stuck = finished.stuck.as_ref()?;
        let cause = stuck.error.map_or(
            "the result depends on the previous parameters".into(),
            |error| error.to_string(),
        );
        return Some(format!(
            "retuning fails{}: {cause}",
            model.describe_params(&stuck.params)
        ));
    };
    let (time, end) = (short(run.time), model.describe_state(&run.end));
    let fate = match run.fate {
        Fate::Diverged => format!("diverges, reaching {end} after {time} s"),
        _ => format!("does not settle: after {time} s it has stopped getting closer, at {end}"),
    };
    Some(format!(
        "the start {}{} {fate}. {} of {} sampled starts settle",
        model.describe_state(start),
        model.describe_params(&check.params),
        check.settled(),
        check.starts.len(),
    ))
}

/// The refusal for a region that is too large. `works` designs for another region.
pub fn refusal(model: &Model, cause: &str, mut works: impl FnMut(&[f64]) -> bool) -> Refusal {
    let options = &model.options;
    let region = |share: f64| -> Vec<f64> {
        options
            .region
            .iter()
            .map(|width| significant(width * share, 2))
            .collect()
    };
    let (mut good, mut bad) = (None, 1.0);
    for share in [0.7, 0.4, 0.15, 0.02] {
        if works(&region(share)) {
            good = Some(share);
            break;
        }
        bad = share;
    }
    while let Some(known) = good.filter(|known| bad / known > 1.15) {
        let middle = (known * bad).sqrt();
        if works(&region(middle)) {
            good = Some(middle)
        } else {
            bad = middle
        }
    }
    let mut remedies = vec!["try another `degree`", "weight the input less in `cost`"];
    remedies.extend(
        options
            .input_limits
            .as_ref()
            .map(|_| "widen `input_limits`"),
    );
    remedies.extend(options.sample_time.map(|_| "shorten `sample_time`"));
    remedies.extend((!model.params.is_empty()).then_some("narrow the ranges in `Params`"));
    remedies.extend((options.float == crate::expr::Float::F32).then_some("use `float = f64`"));
    let smaller = match good {
        Some(share) => format!(
            "the largest region found to work is `region = {}`. Use that, or",
            text::list(&region(share))
        ),
        None => format!(
            "not even `region = {}` works. Instead,",
            text::list(&region(bad))
        ),
    };
    Refusal {
        option: "region",
        message: format!(
            "no controller passes the sampled check on this region. With the best one found, {cause}"
        ),
        help: format!(
            "{smaller} {}. Where the best way home forks, as for a pendulum that hangs straight down, no smooth law works",
            remedies.join(", or ")
        ),
    }
}

/// Refuses a sample time with which even LQR is unstable at the set-point.
pub fn check_sample_time(bench: &Bench, lqr: &Class) -> Result<(), Refusal> {
    let stable = |hold: f64| bench.is_stable(lqr, &bench.lqr(lqr), Some(hold));
    let Some(hold) = bench
        .model()
        .options
        .sample_time
        .filter(|&hold| !stable(hold))
    else {
        return Ok(());
    };
    let fastest = bench.simulator.lqr.fastest;
    let holds = (0..200).map(|step| 0.01 / fastest * 1.05f64.powi(step));
    let longest = holds
        .take_while(|&shorter| shorter < hold && stable(shorter))
        .last()
        .unwrap_or(0.01 / fastest);
    Err(Refusal {
        option: "sample_time",
        message: format!(
            "with the input held for {} s, the loop is unstable even at the set-point",
            short(hold)
        ),
        help: format!(
            "its fastest pole is at {} rad/s, and it is stable up to about `sample_time = {}`. Stay well below that, or weight the input more in `cost`",
            short(fastest),
            significant(longest, 2)
        ),
    })
}
