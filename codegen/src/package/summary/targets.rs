//! What the C takes of two usual microcontrollers.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sga_ir::print::{Estimate, Processor};
use sga_ir::text::{short, significant};

use crate::controller::law::{LAW, Law, with_defaults};
use crate::controller::regulator::{SELDOM, STEP};

/// Each with its name, its key in the JSON, and a usual clock in MHz.
const PROCESSORS: [(Processor, &str, &str, f64); 2] = [
    (Processor::CortexM4f, "Cortex-M4F", "cortex_m4f", 80.0),
    (Processor::Atmega328p, "ATmega328P", "atmega328p", 16.0),
];

/// Estimates, to two digits, for a step among the checked states.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Target {
    pub name: String,
    key: String,
    pub megahertz: f64,
    pub law: Footprint,
    pub regulator: Option<Footprint>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Footprint {
    pub cycles: usize,
    pub flash_bytes: usize,
    /// Of the sample time, if there is one.
    pub share: Option<f64>,
}

/// `period` is the sample time.
pub fn targets(law: &Law, period: Option<f64>) -> Vec<Target> {
    let target = |(processor, name, key, megahertz): (_, &str, &str, f64)| {
        let estimate = Estimate::new(&law.program, processor)?;
        let footprint = |entry: &str| {
            let cycles = estimate.cycles(entry, &SELDOM) as f64;
            Footprint {
                cycles: significant(cycles, 2) as usize,
                flash_bytes: significant(estimate.flash(entry) as f64, 2) as usize,
                share: period.map(|period| significant(cycles / (1e6 * megahertz * period), 2)),
            }
        };
        Some(Target {
            name: name.into(),
            key: key.into(),
            megahertz,
            law: footprint(with_defaults(LAW)),
            regulator: law.has_regulator().then(|| footprint(STEP)),
        })
    };
    PROCESSORS.into_iter().filter_map(target).collect()
}

pub fn json(targets: &[Target]) -> Value {
    let entry = |target: &Target| {
        let mut figures = json!(target.law);
        figures["megahertz"] = target.megahertz.into();
        figures["regulator"] = json!(target.regulator);
        (target.key.clone(), figures)
    };
    Value::Object(targets.iter().map(entry).collect())
}

impl Target {
    pub fn sentence(&self) -> String {
        let describe = |own: Footprint| {
            let time = match own.share {
                Some(share) => format!("{}% of the sample time", short(100.0 * share)),
                None => format!(
                    "{} us",
                    short(significant(own.cycles as f64 / self.megahertz, 2))
                ),
            };
            format!(
                "about {} cycles, which is {time} at {} MHz, and {} bytes of flash",
                own.cycles, self.megahertz, own.flash_bytes
            )
        };
        match self.regulator {
            None => format!("{}: {}", self.name, describe(self.law)),
            Some(whole) => format!(
                "{}: {} for the whole regulator; {} cycles for the law alone",
                self.name,
                describe(whole),
                self.law.cycles
            ),
        }
    }
}
