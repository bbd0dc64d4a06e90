//! The cheapest trajectory that is known from each of many starts.

use sga_ir::sampling::{Random, quantile};
use sga_model::Model;

use super::guide::Guide;
use super::ilqr::Trajectory;
use super::neighbours::{Known, Neighbours};
use super::optimiser::Optimiser;
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::Law;
use crate::parallel;

/// A trajectory is sought again for a rival that costs this share of any that it has been sought for.
const RIVAL: f64 = 0.98;
/// The most passes in which cheap routes spread from start to start.
const PASSES: usize = 16;
/// A trajectory that costs this many times more than most from the region would only distract a network, if
/// it starts outside the region or a neighbour has a cheaper route.
const TOO_COSTLY: f64 = 2.0;

pub struct Route {
    pub origin: Origin,
    pub trajectory: Trajectory,
    /// That of the law in hand, from the same start.
    pub law_cost: f64,
    /// The least costs, of that law and of a neighbour, for which it has been sought again.
    rivals: [f64; 2],
}

pub struct Routes<'a> {
    model: &'a Model,
    pub list: Vec<Route>,
}

impl Route {
    fn new(origin: Origin, trajectory: Trajectory) -> Self {
        Self {
            origin,
            law_cost: f64::INFINITY,
            rivals: [trajectory.cost; 2],
            trajectory,
        }
    }

    fn guide(&self, optimiser: &Optimiser, set: &TrainingSet) -> Guide {
        optimiser.until_near(&self.trajectory, &set.cases[self.origin.case])
    }
}

impl<'a> Routes<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            list: Vec::new(),
            model,
        }
    }

    pub fn origins(&self) -> Vec<Origin> {
        self.list.iter().map(|own| own.origin.clone()).collect()
    }

    pub fn add(&mut self, origins: &[Origin], found: Vec<Trajectory>) {
        let pairs = origins.iter().cloned().zip(found);
        self.list
            .extend(pairs.map(|(origin, found)| Route::new(origin, found)));
    }

    /// Adds those of these starts for which a trajectory is found, and lets cheap routes spread. Each warm
    /// start steers some guesses.
    pub fn find(
        &mut self,
        optimiser: &mut Optimiser,
        warm_starts: &[Law],
        set: &TrainingSet,
        origins: &[Origin],
    ) {
        let (starts, neighbours) = (set.starts(origins), self.neighbours());
        let nearby = origins
            .iter()
            .map_while(|origin| neighbours.cheapest(&origin.deviation));
        let borrowed = Vec::from_iter(nearby.map(|at| self.list[at].guide(optimiser, set)));
        let mut earlier = optimiser.hurry(&warm_starts[0], &starts, &borrowed);
        for other in &warm_starts[1..] {
            let found = optimiser.best(other, &starts, 1, 3);
            earlier = found.into_iter().map(|own| own.guide).collect();
        }
        // A fitted warm start's guesses are good already.
        let (guesses, iterations) = match (warm_starts[0].is_fitted(), optimiser.has_angles()) {
            (true, true) => (6, 6),
            (true, false) => (4, 6),
            (false, true) => (9, 15),
            (false, false) => (5, 15),
        };
        let found = optimiser.improve(&warm_starts[0], &starts, &earlier, guesses, iterations);
        let known = self.list.len();
        self.add(origins, found);
        self.keep(known, |_, own| own.trajectory.is_sound());
        for _ in 0..PASSES {
            if !self.spread(optimiser, &warm_starts[0], set) {
                break;
            }
        }
        let (forks, bounds) = (self.forks(), &self.model.starts.bounds);
        let is_start = |own: &Route| {
            let mut axes = own.origin.deviation.iter().zip(bounds);
            axes.all(|(x, (low, high))| (low..=high).contains(&x))
        };
        let starts = self.list.iter().filter(|own| is_start(own));
        let high = quantile(starts.map(|own| own.trajectory.cost), 0.9);
        self.keep(known, |at, own| {
            own.trajectory.cost < TOO_COSTLY * high || is_start(own) && forks[at].is_none()
        });
    }

    /// Drops some of those from `first` on. The earlier ones must keep their places.
    fn keep(&mut self, first: usize, keeps: impl Fn(usize, &Route) -> bool) {
        let later = (first..).zip(self.list.split_off(first));
        let kept = later.filter(|(at, own)| keeps(*at, own));
        self.list.extend(kept.map(|(_, own)| own));
    }

    /// Solves again where the law or a neighbour has a cheaper route, and says whether that gained anything.
    /// Trajectories that disagree for no reason would teach a network neither way.
    fn spread(&mut self, optimiser: &mut Optimiser, law: &Law, set: &TrainingSet) -> bool {
        let (mut places, mut borrowed) = (Vec::new(), Vec::new());
        for (at, near) in self.forks().into_iter().enumerate() {
            let near = near.map(|near| (self.list[near].trajectory.cost, near));
            let own = &mut self.list[at];
            if own.law_cost < RIVAL * own.rivals[0] {
                own.rivals[0] = own.law_cost;
                borrowed.push(Guide::default());
            } else if let Some((cost, near)) = near.filter(|near| near.0 < RIVAL * own.rivals[1]) {
                own.rivals[1] = cost;
                borrowed.push(self.list[near].guide(optimiser, set));
            } else {
                continue;
            }
            places.push(at);
        }
        let origins = Vec::from_iter(places.iter().map(|&at| self.list[at].origin.clone()));
        let starts = set.starts(&origins);
        let earlier = optimiser.hurry(law, &starts, &borrowed);
        let found = optimiser.improve(law, &starts, &earlier, 1, 4);
        let mut has_gained = false;
        for (at, new) in places.into_iter().zip(found) {
            let own = &mut self.list[at];
            if new.is_sound() && new.cost < own.trajectory.cost {
                has_gained |= new.cost < RIVAL * own.trajectory.cost;
                own.rivals = own.rivals.map(|rival| rival.min(new.cost));
                own.trajectory = new;
            }
        }
        has_gained
    }

    fn neighbours(&self) -> Neighbours<'_> {
        let known = self.list.iter().map(|own| Known {
            start: &own.origin.deviation,
            cost: own.trajectory.cost,
            gradient: &own.trajectory.gradient,
        });
        Neighbours::new(self.model, known)
    }

    /// For each, any neighbour on the cheaper side of a fork.
    fn forks(&self) -> Vec<Option<usize>> {
        let (neighbours, places) = (self.neighbours(), Vec::from_iter(0..self.list.len()));
        let forks =
            |places: &&[usize]| Vec::from_iter(places.iter().map(|&at| neighbours.across_fork(at)));
        parallel::map(&Vec::from_iter(places.chunks(64)), forks).concat()
    }

    /// Starts between neighbours on the two sides of a fork. Those that are far apart tend to go first.
    pub fn at_forks(&self, count: usize, random: &mut Random) -> Vec<Origin> {
        let neighbours = self.neighbours();
        let between = |(costly, near): (&Route, Option<usize>)| {
            let (mut origin, cheap) = (costly.origin.clone(), &self.list[near?].origin.deviation);
            let urgency =
                random.unit() * neighbours.squared_distance(&origin.deviation, cheap).sqrt();
            let share = 0.2 + 0.6 * random.unit();
            for (x, other) in origin.deviation.iter_mut().zip(cheap) {
                *x += share * (other - *x);
            }
            Some((urgency, origin))
        };
        let mut starts = Vec::from_iter(self.list.iter().zip(self.forks()).filter_map(between));
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        starts.into_iter().take(count).map(|own| own.1).collect()
    }
}
