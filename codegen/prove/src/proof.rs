//! The order of the stages, and what comes of them.

use crate::cells::Cell;
use crate::claim::{Claim, Unsupported};
use crate::invariant::Invariant;
use crate::lyapunov::{LevelSet, ValueFunction};
use crate::optimality::{self, CostBound};
use crate::reach::Follower;
use crate::search::Search;
use crate::system::System;
use crate::tuning;
use crate::work::{self, Budget};

const NARROW: usize = tuning::WIDTHS.0;
const WIDE: usize = tuning::WIDTHS.1;
/// The squares along each side of the map.
const MAP: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Whole,
    OutOfTime,
    Interrupted,
    OutOfMemory,
    /// The cells that are left cannot be halved.
    Unresolved,
    /// No set within the tolerance was shown to be invariant, so nothing is proved.
    NoInvariantSet,
}

#[derive(Clone, Debug)]
pub struct Proof {
    pub ending: Ending,
    /// Of the starts' volume, rounded down. It is 1 only for a whole proof.
    pub share: f64,
    pub cells: usize,
    /// The level of the value function below which it was shown to be a Lyapunov function.
    pub level: Option<f64>,
    pub cost_bounds: Vec<CostBound>,
    /// The first two states that are not free, or the only one.
    pub map_states: Vec<usize>,
    /// The share that is not proved of each square of their plane, in rows from the second's lowest value.
    pub map: Vec<Vec<f64>>,
    /// Starts that are not proved, each with all the parameters. The likeliest to fail come first.
    pub suspects: Vec<(Vec<f64>, Vec<f64>)>,
}

/// `report` is told of the progress.
pub fn prove(claim: &Claim, budget: &Budget, report: &dyn Fn(&str)) -> Result<Proof, Unsupported> {
    let system = System::new(claim)?;
    match system.axes() + system.inputs() {
        ..=NARROW if system.second_order() == 0 => Ok(run::<NARROW>(&system, budget, report)),
        count if count <= WIDE => Ok(run::<WIDE>(&system, budget, report)),
        count => Err(Unsupported::new(
            "",
            format!("{count} states, inputs and uncertain parameters pass the limit of {WIDE}"),
            "rely on the design's check, which is a sample",
        )),
    }
}

fn run<const W: usize>(system: &System, budget: &Budget, report: &dyn Fn(&str)) -> Proof {
    let map_states = system.states[..system.moving.min(2)].to_vec();
    let rows = if map_states.len() == 2 { MAP } else { 1 };
    let mut proof = Proof {
        ending: Ending::NoInvariantSet,
        share: 0.0,
        cells: 0,
        level: None,
        cost_bounds: Vec::new(),
        map_states,
        map: vec![vec![1.0; MAP]; rows],
        suspects: Vec::new(),
    };
    let stopped = || {
        if budget.is_interrupted() {
            Ending::Interrupted
        } else {
            Ending::OutOfTime
        }
    };
    report("finding an invariant set about the set-point");
    let Some(invariant) = Invariant::<W>::find(system, budget) else {
        if budget.is_spent() {
            proof.ending = stopped();
        }
        let corner = |end: u32| Cell::<W>([(1 << 31) | end; W]).sides(&system.region);
        let middles = [0, 1 << 30, u32::MAX]
            .map(|end| Vec::from_iter(corner(end).iter().map(|own| own.middle())));
        proof.suspects = middles.iter().map(|point| start(system, point)).collect();
        return proof;
    };
    let function = ValueFunction::new(system);
    let level_set = function.as_ref().map(|function| {
        report("testing the value function as a Lyapunov function");
        LevelSet::find(
            system,
            &invariant,
            function,
            &budget.until(tuning::LYAPUNOV_TIME),
        )
    });
    let level_set = level_set.filter(|own| own.level > 0.0);

    let mut search = Search::new(
        system,
        work::workers(|| Follower::new(system, &invariant, level_set.as_ref())),
    );
    let searching = budget.until(1.0 - tuning::SUSPECT_TIME);
    search.run(&searching, report);
    proof.ending = match () {
        () if search.tree.is_proved() => Ending::Whole,
        () if search.is_full() => Ending::OutOfMemory,
        () if searching.is_spent() => stopped(),
        () => Ending::Unresolved,
    };
    (proof.share, proof.cells) = (search.share(), search.cells);
    proof.map.iter_mut().for_each(|row| row.fill(0.0));
    search
        .tree
        .for_each_open(&mut |cell: &Cell<W>| shade(&mut proof.map, cell, system.states.len()));
    proof.suspects = search
        .suspects(budget)
        .iter()
        .map(|point| start(system, point))
        .collect();
    if let Some((function, level_set)) = function.zip(level_set.as_ref()) {
        report("bounding the distance from the optimum");
        proof.level = Some(level_set.level);
        proof.cost_bounds = optimality::bounds(system, function, level_set, budget);
    }
    proof
}

/// The state and the parameters at a point of the axes.
fn start(system: &System, point: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut state = system.claim.setpoint.clone();
    let mut params = Vec::from_iter(system.claim.params.iter().map(|own| own.0));
    let (on_states, on_params) = point.split_at(system.states.len());
    system
        .states
        .iter()
        .zip(on_states)
        .for_each(|(&at, &value)| state[at] = value);
    system
        .params
        .iter()
        .zip(on_params)
        .for_each(|(&at, &value)| params[at] = value);
    (state, params)
}

/// Adds a cell's share to each square that it is over.
fn shade<const W: usize>(map: &mut [Vec<f64>], cell: &Cell<W>, axes: usize) {
    let [columns, rows] = [(0, MAP), (1, map.len())].map(|(axis, count)| {
        let [low, high] = cell.shares(axis).map(|share| share * count as f64);
        low as usize..high.ceil() as usize
    });
    let share = cell.volume(axes) * (MAP * map.len()) as f64 / (columns.len() * rows.len()) as f64;
    for row in &mut map[rows] {
        row[columns.clone()]
            .iter_mut()
            .for_each(|own| *own += share);
    }
}
