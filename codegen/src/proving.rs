//! The driver of a proof: it poses the claim, simulates what was not proved, and says what was assumed.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use sga_ir::text::short;
use sga_model::{Model, Purpose, Timing, Truth};
use sga_prove::{Budget, Claim, Proof, Unsupported};
use sga_syntax::diagnostic::{Diagnostic, Outcome};
use sga_syntax::{Problem, Role};

use crate::controller::law::{COST_OF_DEVIATION, LAW, with_defaults};
use crate::design::analysis::{Analysis, Method, Player, Scenario};
use crate::package::proof::{CostBound, Counterexample, Ending, ProofMap, ProofRecord};
use crate::verify::simulate::Fate;

/// No further simulation of an unproved start begins after this long.
const SIMULATING: Duration = Duration::from_secs(2);

fn refusal(problem: &Problem, unsupported: Unsupported) -> Vec<Diagnostic> {
    let Unsupported {
        option,
        cause,
        help,
    } = unsupported;
    let message = format!("this controller cannot be proved: {cause}");
    Diagnostic::new(problem.locations.option(option), message)
        .help(help)
        .into()
}

/// Fails if no design of a problem could be proved, which spares the design.
pub fn check_provable(problem: &Problem) -> Outcome<()> {
    Claim::check(problem, &Model::new(problem, Purpose::Control)?)
        .map_err(|own| refusal(problem, own))
}

/// It stops with the share that it has after `seconds`, or once `interrupted` is set.
pub fn prove(
    problem: &Problem,
    design: &Analysis,
    seconds: f64,
    interrupted: &AtomicBool,
    report: &dyn Fn(&str),
) -> Outcome<ProofRecord> {
    let (model, program) = (&design.model, design.deployed.law.program.clone());
    let budget = Budget {
        start: Instant::now(),
        seconds,
        interrupted,
    };
    let claim = Claim::new(
        problem,
        model,
        program,
        [LAW, COST_OF_DEVIATION].map(with_defaults),
    );
    let claim = claim.map_err(|own| refusal(problem, own))?;
    let proof = sga_prove::prove(&claim, &budget, report).map_err(|own| refusal(problem, own))?;
    report("simulating the starts that are not proved");
    let bound = |own: &sga_prove::CostBound| CostBound {
        excess: own.excess,
        share: own.share,
        level: own.level,
        until: own.last,
    };
    Ok(ProofRecord {
        proved: proof.share,
        ending: match proof.ending {
            sga_prove::Ending::Whole => Ending::Whole,
            sga_prove::Ending::OutOfTime => Ending::OutOfTime,
            sga_prove::Ending::Interrupted => Ending::Interrupted,
            sga_prove::Ending::OutOfMemory => Ending::OutOfMemory,
            sga_prove::Ending::Unresolved => Ending::Unresolved,
            sga_prove::Ending::NoInvariantSet => Ending::NoInvariantSet,
        },
        lyapunov_level: proof.level,
        cost_bounds: proof.cost_bounds.iter().map(bound).collect(),
        counterexample: counterexample(problem, design, &proof),
        assumptions: assumptions(problem, design),
        map: map(model, &claim, &proof),
    })
}

/// The first unproved start that fails as `sga simulate` would run it.
fn counterexample(problem: &Problem, design: &Analysis, proof: &Proof) -> Option<Counterexample> {
    let (model, began, defaults) = (&design.model, Instant::now(), design.model.defaults());
    let mut suspects = proof
        .suspects
        .iter()
        .take_while(|_| began.elapsed() < SIMULATING);
    suspects.find_map(|(state, params)| {
        let deviation = Vec::from_iter(
            state
                .iter()
                .zip(&model.setpoint)
                .map(|(x, centre)| x - centre),
        );
        (model.start(deviation.clone(), params) == deviation).then_some(())?;
        let uncertain = problem.params.iter().zip(params);
        let secrets = Vec::from_iter(
            uncertain.map(|(own, &value)| (own.role == Role::Uncertain).then_some(value)),
        );
        let named = problem.params.iter().zip(&secrets);
        let named = Vec::from_iter(
            named.filter_map(|(own, &value)| Some((own.bare_name().to_owned(), value?))),
        );
        let plant = match named.is_empty() {
            true => model.clone(),
            false => Truth { problem, secrets }.in_place_of(model).ok()?,
        };
        let scenario = Scenario::new(plant, state, vec![(0.0, defaults.clone())]);
        let outcome = match Player::new(design, &scenario, Method::Sga).ok()?.fate().0 {
            Fate::Diverged => "diverges",
            Fate::Stalled => "does not reach the set-point",
            Fate::Breached => "passes a limit or a constraint",
            _ => return None,
        };
        Some(Counterexample {
            state: model.own(state).to_vec(),
            params: named,
            outcome: outcome.into(),
        })
    })
}

fn assumptions(problem: &Problem, design: &Analysis) -> Vec<String> {
    let (model, options) = (&design.model, &problem.options);
    let float = options.float.name();
    let mut all = vec![
        "the plant follows the problem's equations exactly, with no disturbance".to_owned(),
        match model.timing {
            Timing::Continuous => format!("`control` is given the exact state, rounded to {float}, at every instant, and its inputs act at once"),
            Timing::Held(period) => format!(
                "`control` is given the exact state, rounded to {float}, every {} s, and its inputs act at once and are held",
                short(period)
            ),
            Timing::Discrete(_) => format!("`control` is given the exact state, rounded to {float}, at every step"),
        },
        "the target's arithmetic is IEEE 754's, rounded to nearest and in the printed order, and math libraries are right to 12 digits".into(),
    ];
    for param in problem
        .params
        .iter()
        .filter(|own| own.role == Role::Uncertain)
    {
        let (low, high) = param.range;
        all.push(format!(
            "`{}` keeps any one value in {low:?}..={high:?}",
            param.bare_name()
        ));
    }
    let known = problem
        .params
        .iter()
        .filter(|own| own.role != Role::Uncertain);
    let known =
        Vec::from_iter(known.map(|own| format!("`{}` = {:?}", own.bare_name(), own.default)));
    if !known.is_empty() {
        all.push(format!(
            "{}: the laws for other values are not covered",
            known.join(", ")
        ));
    }
    let optional = [
        (
            design.has_regulator(),
            "`control` is called directly: the `Regulator` is not covered",
        ),
        (
            options.wrap.contains(&true),
            "the plant and its constraints repeat with each turn of an angle in `wrap`, which `control` is given within two turns of its set-point",
        ),
        (
            options.takes_last_inputs(),
            "`last` holds the inputs of the tick before, and the trim at first",
        ),
        (
            !problem.constraints.entries.is_empty() && matches!(model.timing, Timing::Held(_)),
            "`constraints` are to hold at the ticks, and `state_limits` between them too",
        ),
    ];
    all.extend(
        optional
            .into_iter()
            .filter(|own| own.0)
            .map(|own| own.1.into()),
    );
    all
}

fn map(model: &Model, claim: &Claim, proof: &Proof) -> ProofMap {
    let square = |&open: &f64| match open > 0.0 {
        true => char::from(b'0' + (10.0 * (1.0 - open)).clamp(0.0, 9.0) as u8),
        false => '#',
    };
    let state = |&at: &usize| (model.states[at].clone(), claim.region[at]);
    ProofMap {
        places: proof.map_states.clone(),
        states: proof.map_states.iter().map(state).collect(),
        rows: proof
            .map
            .iter()
            .map(|row| row.iter().map(square).collect())
            .collect(),
    }
}
