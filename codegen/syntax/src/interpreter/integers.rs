//! Integers, with Rust's meaning. What would overflow in Rust is refused.

use super::inference::IntType;
use super::operators::Arithmetic;
use super::{Argument, Flow, Interpreter, Value, refuse};
use crate::diagnostic::Location;
use crate::suggest::counted;

#[derive(Clone, Copy)]
pub struct Int {
    pub value: i128,
    pub ty: IntType,
}

impl Int {
    pub fn index(value: usize) -> Self {
        Self {
            value: value as i128,
            ty: IntType::USIZE,
        }
    }

    /// `as`, which wraps.
    pub fn cast(self, ty: IntType, at: Location) -> Flow<Self> {
        let (lowest, highest) = ty.bounds();
        let value = (self.value - lowest).rem_euclid(highest - lowest + 1) + lowest;
        if value != self.value && ty.name().ends_with("size") {
            let cause = format!("{} as `{}` depends on the target", self.value, ty.name());
            return refuse(at, cause, "keep the number within the type's range");
        }
        Ok(Self { value, ty })
    }
}

impl Interpreter<'_> {
    /// `None` stands for a result that has overflowed already.
    pub(super) fn checked(&mut self, value: Option<i128>, ty: IntType, at: Location) -> Flow<Int> {
        let value = self.integers.hold(ty, value, at)?;
        Ok(Int { value, ty })
    }

    pub(super) fn with_type(&mut self, int: Int, ty: IntType, at: Location) -> Flow<Int> {
        let ty = self.integers.unify(int.ty, ty, at)?;
        self.checked(Some(int.value), ty, at)
    }

    pub(super) fn whole_arithmetic(
        &mut self,
        left: Int,
        op: Arithmetic,
        right: Int,
        at: Location,
    ) -> Flow<Int> {
        let (a, b) = (left.value, right.value);
        let value = match op {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Sub => a.checked_sub(b),
            Arithmetic::Mul => a.checked_mul(b),
            _ if b == 0 => return super::operators::division_by_zero(at),
            Arithmetic::Div => a.checked_div(b),
            Arithmetic::Rem => a.checked_rem(b),
        };
        let ty = self.integers.unify(left.ty, right.ty, at)?;
        self.checked(value, ty, at)
    }

    pub fn integer(&mut self, value: &Value, at: Location) -> Flow<Int> {
        match self.dereference(value.clone(), at)? {
            Value::Int(int) => Ok(int),
            other => other.mismatch("an integer", at),
        }
    }

    pub(super) fn count(&mut self, value: &Value, at: Location) -> Flow<usize> {
        let int = self.integer(value, at)?;
        let int = self.with_type(int, IntType::USIZE, at)?;
        Ok(usize::try_from(int.value).unwrap_or(usize::MAX))
    }

    /// An index into `length` entries.
    pub fn position(&mut self, value: &Value, length: usize, at: Location) -> Flow<usize> {
        let index = self.integer(value, at)?.value;
        if !(0..length as i128).contains(&index) {
            let cause = format!(
                "the index {index} is out of range for {}",
                counted(length, "entry")
            );
            return refuse(at, cause, "indices start at 0");
        }
        self.count(value, at)
    }

    pub(super) fn integer_method(
        &mut self,
        int: Int,
        name: &str,
        arguments: &[Argument],
        at: Location,
    ) -> Flow<Option<Value>> {
        let others = arguments.iter().map(|(value, at)| self.integer(value, *at));
        let others = others.collect::<Flow<Vec<Int>>>()?;
        let a = int.value;
        let (value, ty) = match (name, &others[..]) {
            ("abs", []) => (Some(a.abs()), int.ty),
            ("pow", [b]) => (
                u32::try_from(b.value).ok().and_then(|b| a.checked_pow(b)),
                int.ty,
            ),
            ("min", &[b]) => (Some(a.min(b.value)), self.integers.unify(int.ty, b.ty, at)?),
            ("max", &[b]) => (Some(a.max(b.value)), self.integers.unify(int.ty, b.ty, at)?),
            ("abs_diff", &[b]) => {
                let ty = self.integers.unify(int.ty, b.ty, at)?;
                let is_unsigned = ty.name().starts_with('u');
                (
                    Some((a - b.value).abs()),
                    if is_unsigned {
                        ty
                    } else {
                        self.integers.open()
                    },
                )
            }
            ("rem_euclid", &[b]) => {
                self.whole_arithmetic(int, Arithmetic::Rem, b, at)?;
                (
                    a.checked_rem_euclid(b.value),
                    self.integers.unify(int.ty, b.ty, at)?,
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::Int(self.checked(value, ty, at)?)))
    }
}
