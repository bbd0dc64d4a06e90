//! All that the macro, the command and Python use. It is no interface for others, and changes without notice.

pub use sga_ir::text::{list, short, significant};
pub use sga_model::{Model, Timing, Truth};
pub use sga_syntax::diagnostic::{Diagnostic, Location, Outcome};
pub use sga_syntax::{Param, Problem, Role};

pub use crate::design::analysis::{
    Analysis, FirmwareLaw, FirmwareRegulator, Method, Player, Scenario, Tradeoff, tradeoffs,
};
pub use crate::design::search::Trial;
pub use crate::expand::attribute;
pub use crate::package::atomic::pause_writes;
pub use crate::package::cache::Cache;
pub use crate::package::design_file::DesignFile;
#[cfg(feature = "files")]
pub use crate::package::files::{
    File, MARK, Origin, Output, check as check_files, read as read_file, write as write_files,
};
pub use crate::package::integrals::{Integral, Integrals, Recurrences};
pub use crate::package::proof::{Ending, ProofRecord};
pub use crate::package::saved::{Saved, check_replaceable, load, save};
pub use crate::package::summary::Summary;
pub use crate::pipeline::{controller, design, warnings};
#[cfg(feature = "files")]
pub use crate::proving::{check_provable, prove};
pub use crate::refusal::{Event, Refusal};
pub use crate::verify::simulate::{Fate, Moment, Run};
