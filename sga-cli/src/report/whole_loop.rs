//! A regulator at rest, and through steps in its live parameters.

use sga_codegen::api::{Analysis, Method, Scenario, short, significant};

use super::section::{Section, table};
use crate::trajectory::Comparison;

/// A step's share of the way to the further end of its range.
const STEP: f64 = 0.6;

pub fn section(design: &Analysis) -> Option<Section> {
    let (model, check) = (&design.model, design.record.whole_loop.as_ref()?);
    let names = model.own(&model.states).iter().chain(&model.inputs);
    let jitter = names
        .zip(&check.response.jitter)
        .map(|(name, &jitter)| [name.clone(), short(significant(jitter, 2))]);
    let jitter = model
        .options
        .noise
        .is_some()
        .then(|| table(["At the set-point", "Standard deviation"], jitter));
    let margins = check.response.margins;
    let margins = [
        ("The least factor on an actuator's gain", margins.gain.0, ""),
        ("The greatest", margins.gain.1, ""),
        ("Phase lag", margins.phase, " degrees"),
        ("Further delay", margins.delay, " s"),
    ];
    let margins = margins.map(|(name, margin, unit)| {
        [
            name.into(),
            if margin.is_finite() {
                format!("{}{unit}", short(significant(margin, 3)))
            } else {
                "any".into()
            },
        ]
    });
    let (scenario, caption) = steps(design);
    let run = Comparison::new(design, &[Method::Sga], &scenario, None)
        .ok()
        .filter(|_| model.has_live_params());
    Some(Section {
        title: "The whole loop",
        text: format!(
            "The regulator ran as it is emitted through {} episodes, with the sensors' noise, the delay, a wrong \
             first guess, jumps of any live parameters, wild readings and lag. The margins are the least of the \
             whole loop across its parameters, and hold at all inputs at once.",
            check.episodes
        ),
        figures: run.map(|run| (run.figure(), caption)).into_iter().collect(),
        tables: jitter
            .into_iter()
            .chain([table(["The loop bears", "Margin"], margins)])
            .collect(),
        ..Section::default()
    })
}

/// One live parameter after another steps from its default.
fn steps(design: &Analysis) -> (Scenario, String) {
    let model = &design.model;
    let mut scenario = Scenario::nominal(model, &vec![0.0; model.states.len()]);
    let (mut params, mut story) = (model.defaults(), Vec::new());
    let pause = significant(1.5 * design.settling_time(), 1);
    for (at, param) in model
        .params
        .iter()
        .enumerate()
        .filter(|(_, param)| param.is_live())
    {
        let (low, high) = param.range;
        let end = if param.default - low > high - param.default {
            low
        } else {
            high
        };
        params[at] += STEP * (end - param.default);
        let time = pause * (story.len() as f64 + 0.25);
        scenario.episode.stages.push((time, params.clone()));
        story.push(format!(
            "{} to {} at {} s",
            param.bare_name(),
            short(params[at]),
            short(time)
        ));
    }
    (
        scenario,
        format!("From rest, these step: {}.", story.join(", ")),
    )
}
