//! All that happens to a regulator in one run.

use sga_ir::text::{self, short};
use sga_model::Model;

#[derive(Clone, Debug)]
pub struct Episode {
    /// In absolute values.
    pub start: Vec<f64>,
    /// Rising times from zero, each with the parameters from then on.
    pub stages: Vec<(f64, Vec<f64>)>,
    pub faults: Faults,
}

/// What the model does not know of.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    /// The time constant with which the actuators follow their inputs.
    pub lag: f64,
    pub wild: Vec<WildReading>,
    /// Of the sensors' noise.
    pub seed: u64,
}

/// What a sensor reads for one tick, at or after this time.
#[derive(Clone, Copy, Debug)]
pub struct WildReading {
    pub time: f64,
    pub sensor: usize,
    pub value: f64,
}

impl Faults {
    pub fn add_wild_reading(&mut self, time: f64, sensor: usize, value: f64) {
        self.wild.push(WildReading {
            time,
            sensor,
            value,
        });
    }
}

impl Episode {
    /// The time of the last step or wild reading.
    pub fn last_event(&self) -> f64 {
        let wild = self.faults.wild.iter().map(|own| own.time);
        wild.chain(self.stages.iter().map(|stage| stage.0))
            .fold(0.0, f64::max)
    }

    /// Each step, as its time, its parameter and the new value.
    fn steps(&self) -> impl Iterator<Item = (f64, usize, f64)> {
        self.stages.windows(2).flat_map(|pair| {
            let ((_, before), (time, after)) = (&pair[0], &pair[1]);
            let changed = (0..after.len()).filter(|&at| after[at] != before[at]);
            changed.map(|at| (*time, at, after[at]))
        })
    }

    /// The parameters that step.
    pub fn stepped(&self) -> Vec<usize> {
        let all = 0..self.stages[0].1.len();
        all.filter(|&at| self.steps().any(|step| step.1 == at))
            .collect()
    }

    /// `from the start x = 1, after target = 2 at 0.5 s`
    pub fn describe(&self, model: &Model) -> String {
        let steps = self.steps().map(|(time, at, value)| {
            let step = text::assignments([&model.params[at].name], &[value]);
            format!("{step} at {} s", short(time))
        });
        let wild = self.faults.wild.iter().map(|own| {
            let [value, time] = [own.value, own.time].map(short);
            format!(
                "a wild reading of {value} by sensor {} at {time} s",
                own.sensor
            )
        });
        let events = Vec::from_iter(steps.chain(wild));
        let (place, params) = (
            model.describe_place(&self.start),
            model.describe_params(&self.stages[0].1),
        );
        let mut text = format!("from the start {place}{params}");
        if self.faults.lag > 0.0 {
            text += &format!(", while the actuators lag by {} s", short(self.faults.lag));
        }
        if !events.is_empty() {
            text += &format!(", after {}", events.join(" and "));
        }
        text
    }

    /// The arguments with which `sga simulate` repeats it.
    pub fn flags(&self, model: &Model) -> String {
        let start = Vec::from_iter(model.own(&self.start).iter().map(f64::to_string));
        let mut flags = vec![format!("--from={}", start.join(","))];
        for (param, value) in model.params.iter().zip(&self.stages[0].1) {
            flags.extend(
                (*value != param.default).then(|| format!("--set {}={value}", param.bare_name())),
            );
        }
        let name = |at: usize| model.params[at].bare_name();
        flags.extend(
            self.steps()
                .map(|(time, at, value)| format!("--step {time}:{}={value}", name(at))),
        );
        let Faults { lag, wild, seed } = &self.faults;
        flags.extend(
            wild.iter()
                .map(|own| format!("--wild {}:{}={}", own.time, own.sensor, own.value)),
        );
        flags.extend((*lag > 0.0).then(|| format!("--lag {lag}")));
        flags.extend(
            model
                .options
                .noise
                .is_some()
                .then(|| format!("--seed {seed}")),
        );
        flags.join(" ")
    }
}
