//! All that the macro, the command and Python use. It is no interface for others, and changes without notice.

pub use sga_ir::text::{list, short, significant};
pub use sga_model::{Model, Timing, Truth};
pub use sga_syntax::diagnostic::{Diagnostic, Location, Outcome};
pub use sga_syntax::{Param, Problem};

pub use crate::controller::law::Controller;
pub use crate::design::search::{
    Design, Firmware, Method, Player, Scenario, Tradeoff, Trial, tradeoffs,
};
pub use crate::expand::attribute;
pub use crate::package::cache::Cache;
pub use crate::package::emit::Summary;
#[cfg(feature = "files")]
pub use crate::package::files::{
    File, MARK, Origin, c_files, check as check_files, library, read as read_file, rust_crate,
    write as write_files,
};
pub use crate::package::integrals::{Integral, Integrals, Recurrences};
pub use crate::pipeline::design;
pub use crate::refusal::{Event, Refusal};
pub use crate::verify::simulate::{Fate, Moment, Run};
