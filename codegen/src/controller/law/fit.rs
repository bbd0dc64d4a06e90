//! What a fit finds: the additions to the linear law.

use super::feature_map::FeatureMap;
use super::guard::Guard;
use super::network::Network;

#[derive(Clone, Debug)]
pub struct Fit {
    pub feature_map: FeatureMap,
    pub policy: Network,
    pub guard: Guard,
    /// The logarithm of the cost to go over LQR's.
    pub value: Network,
}
