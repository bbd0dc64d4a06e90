//! What a fit finds: the law beyond the set-point's neighbourhood, where SGA's alone does not serve.

use std::sync::Arc;

use sga_ir::Network;

use super::feature_map::FeatureMap;

#[derive(Clone, Debug)]
pub struct Fit {
    pub feature_map: FeatureMap,
    pub policy: Network,
    /// The logarithm of the cost to go over the gate's level.
    pub value: Network,
}

impl Fit {
    /// The networks' names in a program.
    pub const POLICY: &str = "policy";
    pub const VALUE: &str = "log_cost";

    pub(super) fn networks(&self) -> Vec<(String, Arc<Network>)> {
        let named = [(Self::POLICY, &self.policy), (Self::VALUE, &self.value)];
        named
            .map(|(name, network)| (name.into(), Arc::new(network.clone())))
            .into()
    }
}
