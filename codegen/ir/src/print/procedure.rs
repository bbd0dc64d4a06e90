//! Procedures as functions.

use std::collections::{BTreeSet, HashMap};

use super::idiom::Terms;
use super::{Language, Signature, comment, expression, helpers};
use crate::program::{
    Assignment, COUNTERS, Place, Procedure, Program, Role, Shape, Statement, Variable,
};
use crate::{Step, Tape};

/// Words that either language or a usual C header keeps for itself.
const RESERVED: &str = "abstract alignas alignof as asm async auto await become bool box break case \
    char complex const constexpr continue crate default do double dyn else enum errno extern fabs \
    fabsf false final float fn for gen goto i386 if imaginary impl in inline int let linux long loop \
    macro match math_errhandling memory mod move mut nullptr override priv pub ref register restrict \
    return self short signed sizeof sqrt sqrtf static struct sun super switch trait true try type \
    typedef typeof union unix unsafe unsigned unsized use virtual void volatile where while yield \
    acos asin atan cbrt cosh exp log pow sinh tan tanh";

/// A program's printed functions.
pub struct Source {
    pub code: String,
    /// The parts of the memory, each as a declaration without its ending.
    pub memory: Vec<String>,
}

/// The procedures that `entries` reach, and their helpers. `others` are tapes that are printed
/// elsewhere, and need helpers too.
pub fn source<L: Language>(
    language: L,
    program: &Program,
    entries: &[&str],
    others: &[&Tape],
) -> Source {
    let mut needed = BTreeSet::from_iter(entries.iter().copied());
    for procedure in program.procedures.iter().rev() {
        if needed.contains(procedure.name.as_str()) {
            needed.extend(procedure.callees());
        }
    }
    let procedures = program
        .procedures
        .iter()
        .filter(|own| needed.contains(own.name.as_str()));
    let (mut code, mut tapes) = (Vec::new(), others.to_vec());
    for procedure in procedures {
        code.push(Writer::new(language, program, procedure).function());
        tapes.extend(
            procedure
                .statements()
                .filter_map(|statement| match statement {
                    Statement::Assign(assignment) => Some(&assignment.tape),
                    _ => None,
                }),
        );
    }
    let code = code.join("\n\n");
    let mut calling = code.clone();
    for tape in others {
        let listing = language.listing(tape, &|_| String::new());
        let texts = listing
            .named
            .into_iter()
            .map(|own| own.value)
            .chain(listing.outputs);
        calling.extend(texts.map(|text| format!(" {text}")));
    }
    let field = |part: &Variable| {
        language.parameter(&Variable {
            role: Role::Memory,
            ..part.clone()
        })
    };
    Source {
        code: helpers::needed(language, &calling, &tapes) + &code,
        memory: program.memory.iter().map(field).collect(),
    }
}

/// `None` if a procedure does not use the memory, and otherwise whether it may change it.
fn memory_use(program: &Program, name: &str) -> Option<bool> {
    let procedure = program.procedure(name)?;
    let mut uses = Vec::from_iter(procedure.callees().map(|name| memory_use(program, name)));
    for part in &program.memory {
        let is_own = procedure.variables.iter().any(|own| own.name == part.name);
        if !is_own && procedure.body.iter().any(|own| own.mentions(&part.name)) {
            uses.push(Some(writes(program, procedure, &part.name) > 0));
        }
    }
    uses.into_iter().max().flatten()
}

fn formals(program: &Program, name: &str) -> Vec<Variable> {
    let procedure = program.procedure(name).into_iter();
    procedure.flat_map(Procedure::arguments).cloned().collect()
}

/// The statements that write a variable.
fn writes(program: &Program, procedure: &Procedure, variable: &str) -> usize {
    let is_writer = |statement: &&Statement| match statement {
        Statement::Assign(own) => own.targets.iter().any(|place| place.name == variable),
        Statement::Call {
            name,
            arguments,
            result,
        } => {
            let mut pairs = arguments.iter().zip(formals(program, name));
            result.as_deref() == Some(variable)
                || pairs.any(|(actual, formal)| actual == variable && formal.role == Role::Output)
        }
        _ => false,
    };
    procedure.statements().filter(is_writer).count()
}

struct Writer<'a, L> {
    language: L,
    program: &'a Program,
    procedure: &'a Procedure,
    lines: Vec<String>,
    indent: usize,
    loops: usize,
    undeclared: Vec<&'a Variable>,
    labels: BTreeSet<String>,
    temporaries: usize,
}

impl<'a, L: Language> Writer<'a, L> {
    fn new(language: L, program: &'a Program, procedure: &'a Procedure) -> Self {
        let is_local = |own: &&Variable| matches!(own.role, Role::Local | Role::Result);
        Self {
            language,
            program,
            procedure,
            lines: Vec::new(),
            indent: 0,
            loops: 0,
            undeclared: procedure.variables.iter().filter(is_local).collect(),
            labels: BTreeSet::new(),
            temporaries: 0,
        }
    }

    fn line(&mut self, text: impl AsRef<str>) {
        let indent = "    ".repeat(self.indent);
        self.lines.push(indent + text.as_ref());
    }

    fn function(mut self) -> String {
        let (language, procedure) = (self.language, self.procedure);
        let memory = memory_use(self.program, &procedure.name);
        let memory = memory.map(|is_written| language.memory_parameter(is_written));
        let arguments = procedure.arguments().map(|own| language.parameter(own));
        let only_moves = |statement: &Statement| matches!(statement, Statement::Assign(own) if own.tape.operations() == 0);
        self.lines = language.function_head(&Signature {
            name: &procedure.name,
            doc: &comment(&procedure.doc),
            arguments: memory.into_iter().chain(arguments).collect(),
            result: (procedure.result())
                .map(|own| language.type_name(own.shape == Shape::Condition)),
            is_const: procedure.body.iter().all(only_moves),
        });
        self.indent = 1;
        for variable in &procedure.variables {
            let lines = match &variable.role {
                Role::Table(values) => language.table(&variable.name, values),
                Role::Input
                    if !procedure
                        .body
                        .iter()
                        .any(|own| own.mentions(&variable.name)) =>
                {
                    Vec::from_iter(language.ignore(&variable.name))
                }
                _ => Vec::new(),
            };
            lines.iter().for_each(|line| self.line(line));
        }
        self.block(&procedure.body);
        if let Some(Variable { name, shape, .. }) = procedure.result() {
            // A result that the last line has only just defined needs no name.
            let definition = language.constant(name, *shape == Shape::Condition, "\0");
            let head = definition.split('\0').next().unwrap_or_default();
            match self
                .lines
                .pop_if(|last| last.trim_start().starts_with(head))
            {
                Some(last) => self.line(last.trim_start().replacen(head, "return ", 1)),
                None => self.line(format!("return {name};")),
            }
        }
        self.lines.join("\n") + "\n}"
    }

    fn block(&mut self, body: &'a [Statement]) {
        for (at, statement) in body.iter().enumerate() {
            self.declare(statement, &body[at + 1..]);
            match statement {
                Statement::Assign(assignment) => self.assign(assignment),
                Statement::If {
                    condition,
                    then,
                    otherwise,
                } => {
                    self.line(self.language.if_head(condition));
                    self.nested(then);
                    if !otherwise.is_empty() {
                        self.line("} else {");
                        self.nested(otherwise);
                    }
                    self.line("}");
                }
                Statement::For { count, body } => {
                    self.line((self.language).for_head(
                        COUNTERS[self.loops],
                        *count,
                        self.loops > 0,
                    ));
                    self.loops += 1;
                    self.nested(body);
                    self.loops -= 1;
                    self.line("}");
                }
                Statement::Call {
                    name,
                    arguments,
                    result,
                } => self.call(name, arguments, result.as_deref()),
            }
        }
    }

    fn nested(&mut self, body: &'a [Statement]) {
        self.indent += 1;
        self.block(body);
        self.indent -= 1;
    }

    /// Declares each variable that a statement is the first to mention, unless a block inside it can,
    /// or the statement defines it once and for all.
    fn declare(&mut self, statement: &Statement, later: &[Statement]) {
        let (program, procedure) = (self.program, self.procedure);
        let is_due = |variable: &mut &Variable| {
            let (name, is_array) = (&variable.name, matches!(variable.shape, Shape::Array(_)));
            let is_in = |body: &[Statement]| body.iter().any(|own| own.mentions(name));
            let outlives = is_in(later) || variable.role == Role::Result;
            statement.mentions(name)
                && match statement {
                    Statement::If {
                        then, otherwise, ..
                    } => outlives || (is_in(then) && is_in(otherwise)),
                    Statement::For { .. } => outlives || is_array,
                    _ => is_array || writes(program, procedure, name) > 1,
                }
        };
        for variable in Vec::from_iter(self.undeclared.extract_if(.., is_due)) {
            self.line(self.language.declaration(variable));
        }
    }

    fn variable(&self, name: &str) -> &'a Variable {
        let mut all = self.procedure.variables.iter().chain(&self.program.memory);
        let found = all.find(|variable| variable.name == name);
        found.expect("a program is built whole, or validated when it is read")
    }

    fn path(&self, name: &str) -> String {
        match self.variable(name).role {
            Role::Memory => format!("{}{name}", L::MEMORY),
            _ => name.into(),
        }
    }

    fn spell(&self, place: &Place) -> String {
        if !matches!(self.variable(&place.name).shape, Shape::Array(_)) {
            return place.name.clone();
        }
        let moves = place.strides.iter().zip(&COUNTERS[..self.loops]);
        let mut parts = Vec::from_iter(moves.filter_map(|(&stride, counter)| match stride {
            0 => None,
            1 => Some(counter.to_string()),
            _ => Some(format!("{stride} * {counter}")),
        }));
        if parts.is_empty() || place.offset > 0 {
            parts.push(place.offset.to_string());
        }
        format!("{}[{}]", self.path(&place.name), parts.join(" + "))
    }

    fn read(&self, place: &Place) -> String {
        let entry = self.spell(place);
        match self.variable(&place.name).role {
            Role::Table(_) => self.language.table_entry(&entry),
            _ => entry,
        }
    }

    fn write(&mut self, place: &Place, value: &str) {
        let variable = self.variable(&place.name);
        let fresh = self
            .undeclared
            .extract_if(.., |own| own.name == place.name)
            .count();
        self.line(match fresh {
            0 => format!("{} = {value};", self.spell(place)),
            _ => (self.language).constant(&place.name, variable.shape == Shape::Condition, value),
        });
    }

    /// Gives a value the user's name for its place, as far as that is a free name in both languages.
    fn name(&mut self, place: &Place, value: &str) -> String {
        let variable = self.variable(&place.name);
        let label = variable
            .labels
            .get(place.offset)
            .filter(|_| place.strides.is_empty());
        let label = label.map(|label| {
            label
                .trim_start_matches("r#")
                .trim_start_matches('_')
                .to_ascii_lowercase()
        });
        let is_taken = |word: &str| {
            let is_temporary = word
                .strip_prefix('t')
                .is_some_and(|rest| rest.parse::<u32>().is_ok());
            let mut words = RESERVED
                .split_whitespace()
                .chain(COUNTERS)
                .chain(self.procedure.variables.iter().map(|own| own.name.as_str()))
                .chain(self.procedure.callees());
            is_temporary
                || self.labels.contains(word)
                || helpers::is_helper::<L>(word)
                || words.any(|own| own == word)
        };
        let name = match label
            .filter(|label| crate::notation::is_name(label) && !label.starts_with("declared_"))
        {
            Some(label) => {
                let numbered = (0..).map(|number| format!("{label}_{number}"));
                let mut choices = [label.clone()].into_iter().chain(numbered.skip(1));
                choices.find(|choice| !is_taken(choice)).unwrap_or_default()
            }
            None => {
                self.temporaries += 1;
                format!("t{}", self.temporaries - 1)
            }
        };
        self.line((self.language).constant(&name, variable.shape == Shape::Condition, value));
        self.labels.insert(name.clone());
        name
    }

    fn assign(
        &mut self,
        Assignment {
            reads,
            tape,
            targets,
        }: &Assignment,
    ) {
        let terms = Terms::new(tape);
        let computes = tape.operations() > 0;
        let is_labelled =
            |own: &Self, place: &Place| computes && !own.variable(&place.name).labels.is_empty();
        let mut spelled = HashMap::new();
        for (term, uses) in terms.terms.iter().zip(terms.uses()) {
            let (super::idiom::Term::Step(Step::Load(var)), 1..) = (term, uses) else {
                continue;
            };
            let place = &reads[var.index()];
            // The last target is written after all reads, so it can do no harm.
            let is_overwritten = targets.iter().rev().skip(1).any(|target| {
                let are_fixed = target.strides.is_empty() && place.strides.is_empty();
                target.name == place.name && (target.offset == place.offset || !are_fixed)
            });
            let mut text = self.read(place);
            if is_overwritten || is_labelled(self, place) {
                text = self.name(place, &text);
            }
            spelled.insert(*var, text);
        }
        let shapes = Vec::from_iter(targets.iter().map(|own| self.variable(&own.name).shape));
        let listing = expression::listing(
            self.language,
            &terms,
            &|var| spelled[&var].clone(),
            &|at| shapes[at] == Shape::Condition,
            &mut self.temporaries,
        );
        for named in listing.named {
            self.line((self.language).constant(&named.name, named.is_condition, &named.value));
        }
        for (target, mut value) in targets.iter().zip(listing.outputs) {
            if is_labelled(self, target) && self.variable(&target.name).role == Role::Output {
                value = self.name(target, &value);
            }
            self.write(target, &value);
        }
    }

    fn call(&mut self, name: &str, arguments: &[String], result: Option<&str>) {
        let argument = |(actual, formal): (&String, Variable)| {
            let variable = self.variable(actual);
            match variable.shape {
                Shape::Array(_) if !variable.is_argument() => {
                    (self.language).reference(&self.path(actual), formal.role == Role::Output)
                }
                _ => actual.clone(),
            }
        };
        let memory = memory_use(self.program, name).map(|_| "memory".to_owned());
        let arguments = arguments
            .iter()
            .zip(formals(self.program, name))
            .map(argument);
        let call = format!(
            "{name}({})",
            Vec::from_iter(memory.into_iter().chain(arguments)).join(", ")
        );
        match result {
            Some(result) => self.write(&Place::new(result, 0), &call),
            None => self.line(call + ";"),
        }
    }
}
