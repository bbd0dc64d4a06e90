//! All that the macro, the command and Python use. It is no interface for others, and changes without notice.

pub use crate::cache::Cache;
pub use crate::diagnostic::{Diagnostic, Location, Outcome};
pub use crate::emit::Summary;
pub use crate::expand::attribute;
#[cfg(feature = "files")]
pub use crate::files::{
    File, MARK, Origin, c_files, check as check_files, library, read as read_file, rust_crate,
    write as write_files,
};
pub use crate::integrals::{Integral, Integrals, Recurrences};
pub use crate::law::Controller;
pub use crate::model::{Model, Timing, Truth};
pub use crate::pipeline::design;
pub use crate::refusal::{Event, Refusal};
pub use crate::search::{Design, Firmware, Method, Player, Scenario, Tradeoff, Trial, tradeoffs};
pub use crate::simulate::{Fate, Moment, Run};
pub use crate::syntax::{Param, Problem};
pub use crate::text::{list, short, significant};
