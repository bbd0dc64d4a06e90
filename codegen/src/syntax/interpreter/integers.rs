//! Integers, with Rust's meaning. What would overflow in Rust is refused.

use super::operators::Arithmetic;
use super::{Argument, Flow, Interpreter, Value, refuse};
use crate::diagnostic::Location;
use crate::syntax::suggest::counted;

#[derive(Clone, Copy, PartialEq)]
pub struct IntType {
    name: &'static str,
    bits: u32,
}

#[derive(Clone, Copy)]
pub struct Int {
    pub value: i128,
    /// `None` until something gives it a type.
    pub ty: Option<IntType>,
}

impl IntType {
    const USIZE: Self = Self {
        name: "usize",
        bits: 64,
    };

    pub fn named(name: &str) -> Option<Self> {
        let names = [
            "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64", "isize", "usize",
        ];
        let name = names.into_iter().find(|known| *known == name)?;
        Some(Self {
            name,
            bits: name[1..].parse().unwrap_or(64),
        })
    }

    pub fn bounds(self) -> (i128, i128) {
        let lowest = if self.name.starts_with('i') {
            -(1 << (self.bits - 1))
        } else {
            0
        };
        (lowest, lowest + (1 << self.bits) - 1)
    }
}

impl Int {
    pub fn index(value: usize) -> Self {
        Self {
            value: value as i128,
            ty: Some(IntType::USIZE),
        }
    }

    /// `None` stands for a result that has overflowed already.
    pub fn checked(value: Option<i128>, ty: Option<IntType>, at: Location) -> Flow<Self> {
        let (lowest, highest) = ty.map_or((i64::MIN.into(), u64::MAX.into()), IntType::bounds);
        match value {
            Some(value) if (lowest..=highest).contains(&value) => Ok(Self { value, ty }),
            _ => {
                let cause = format!("this overflows `{}`", ty.map_or("i64", |ty| ty.name));
                refuse(at, cause, "compute in floats, or in a wider or signed type")
            }
        }
    }

    pub fn with_type(self, ty: IntType, at: Location) -> Flow<Self> {
        let ty = self.common_type(
            Self {
                value: 0,
                ty: Some(ty),
            },
            at,
        )?;
        Self::checked(Some(self.value), ty, at)
    }

    pub fn common_type(self, other: Self, at: Location) -> Flow<Option<IntType>> {
        match (self.ty, other.ty) {
            (Some(a), Some(b)) if a != b => refuse(
                at,
                format!("this mixes `{}` with `{}`", a.name, b.name),
                "convert one with `as`",
            ),
            (a, b) => Ok(a.or(b)),
        }
    }

    /// `as`, which wraps.
    pub fn cast(self, ty: IntType, at: Location) -> Flow<Self> {
        let (lowest, _) = ty.bounds();
        let value = (self.value - lowest).rem_euclid(1 << ty.bits) + lowest;
        if value != self.value && ty.name.ends_with("size") {
            let cause = format!("{} as `{}` depends on the target", self.value, ty.name);
            return refuse(at, cause, "keep the number within the type's range");
        }
        Ok(Self {
            value,
            ty: Some(ty),
        })
    }

    pub fn arithmetic(self, op: Arithmetic, other: Self, at: Location) -> Flow<Self> {
        let (a, b) = (self.value, other.value);
        let value = match op {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Sub => a.checked_sub(b),
            Arithmetic::Mul => a.checked_mul(b),
            _ if b == 0 => return super::operators::division_by_zero(at),
            Arithmetic::Div => a.checked_div(b),
            Arithmetic::Rem => a.checked_rem(b),
        };
        Self::checked(value, self.common_type(other, at)?, at)
    }
}

impl Interpreter<'_> {
    pub fn integer(&mut self, value: &Value, at: Location) -> Flow<Int> {
        match self.dereference(value.clone(), at)? {
            Value::Int(int) => Ok(int),
            other => other.mismatch("an integer", at),
        }
    }

    pub(super) fn count(&mut self, value: &Value, at: Location) -> Flow<usize> {
        let int = self.integer(value, at)?.with_type(IntType::USIZE, at)?;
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
            ("min", &[b]) => (Some(a.min(b.value)), int.common_type(b, at)?),
            ("max", &[b]) => (Some(a.max(b.value)), int.common_type(b, at)?),
            ("abs_diff", &[b]) => (Some((a - b.value).abs()), None),
            ("rem_euclid", &[b]) => {
                int.arithmetic(Arithmetic::Rem, b, at)?;
                (a.checked_rem_euclid(b.value), int.common_type(b, at)?)
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::Int(Int::checked(value, ty, at)?)))
    }
}
