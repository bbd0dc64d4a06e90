//! Adds units to a network, without changing its outputs.

use sga_ir::LANES;
use sga_ir::lanes::set_lane;
use sga_ir::sampling::Random;

use crate::controller::law::{Network, Weight};

/// Two in three of the new units see the features. The rest also see all units of that kind, and so
/// can bend where those are on. Each bends at one of `features`, in a random direction.
pub fn grown(old: &Network, units: usize, features: &[&[f64]], random: &mut Random) -> Network {
    let mut network = old.clone();
    for added in 0..units {
        let to = network.first_output();
        let sees_features = |row: &&[Weight]| row.iter().all(|own| own.from < network.first_unit());
        let shallow = Vec::from_iter(network.rows().filter(sees_features).map(|row| row[0].to));
        let mut sources = Vec::from_iter(1..network.first_unit());
        if 3 * added >= 2 * units {
            sources.extend(shallow);
        }
        let mut nodes = vec![[0.0; LANES]; network.nodes()];
        for lane in 0..LANES {
            if let Some(point) = features.get(random.below(features.len())) {
                set_lane(&mut nodes[1..], lane, point);
            }
        }
        network.run(&mut nodes);
        let spread = (sources.len() as f64).sqrt();
        let draw = |&from: &usize| {
            let size = nodes[from]
                .iter()
                .fold(1.0, |most: f64, x| most.max(x.abs()));
            let value = 2.0 * random.normal() / (spread * size);
            Weight { from, to, value }
        };
        let mut row = Vec::from_iter(sources.iter().map(draw));
        let bend: f64 = row.iter().map(|own| own.value * nodes[own.from][0]).sum();
        // It faces away from the set-point.
        row.iter_mut().for_each(|own| own.value *= bend.signum());
        row.push(Weight {
            from: 0,
            to,
            value: -0.7 * bend.abs(),
        });

        for weight in network.weights.iter_mut().filter(|own| own.to >= to) {
            weight.to += 1;
        }
        network.units += 1;
        network.weights.extend(row);
        let outputs = network.first_output()..network.nodes();
        network.weights.extend(outputs.map(|output| Weight {
            from: to,
            to: output,
            value: 0.0,
        }));
        network.weights.sort_by_key(|own| (own.to, own.from));
    }
    network
}
