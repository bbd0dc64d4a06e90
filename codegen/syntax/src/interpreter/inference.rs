//! The types of integers. As in Rust, a literal without a suffix takes its type from any of its
//! uses, even a later one, and is an `i32` if they give it none.

use std::collections::HashMap;

use super::{Flow, refuse};
use crate::diagnostic::{Diagnostic, Location};

const NAMES: [&str; 10] = [
    "usize", "i32", "i8", "u8", "i16", "u16", "u32", "i64", "u64", "isize",
];

/// One of [`NAMES`], or past them a type that is being inferred.
#[derive(Clone, Copy, PartialEq)]
pub struct IntType(usize);

impl IntType {
    pub const USIZE: Self = Self(0);
    pub const I32: Self = Self(1);

    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().position(|known| *known == name).map(Self)
    }

    pub fn name(self) -> &'static str {
        NAMES.get(self.0).unwrap_or(&"i64")
    }

    /// Of a type that is still unknown, those of all types together.
    pub fn bounds(self) -> (i128, i128) {
        let Some(name) = NAMES.get(self.0) else {
            return (i64::MIN.into(), u64::MAX.into());
        };
        let bits: u32 = name[1..].parse().unwrap_or(64);
        let lowest = if name.starts_with('i') {
            -(1 << (bits - 1))
        } else {
            0
        };
        (lowest, lowest + (1 << bits) - 1)
    }

    fn holds(self, value: i128) -> bool {
        let (lowest, highest) = self.bounds();
        (lowest..=highest).contains(&value)
    }
}

#[derive(Default)]
struct Unknown {
    same_as: Option<IntType>,
    /// The least and the greatest value that it has had to hold, and where.
    extremes: Vec<(i128, Location)>,
    /// Whether it is an `i32` if nothing else is found. In an attribute it is not.
    defaults: bool,
}

#[derive(Default)]
pub struct Inference {
    unknowns: Vec<Unknown>,
    literals: HashMap<*const syn::Lit, IntType>,
}

impl Inference {
    /// A type that holds any integer until a use narrows it.
    pub fn open(&mut self) -> IntType {
        self.unknowns.push(Unknown::default());
        IntType(NAMES.len() + self.unknowns.len() - 1)
    }

    /// The one type of a literal, however often it is evaluated.
    pub fn of_literal(&mut self, literal: &syn::Lit, defaults: bool) -> IntType {
        let key = std::ptr::from_ref(literal);
        if let Some(&ty) = self.literals.get(&key) {
            return ty;
        }
        let ty = self.open();
        self.unknowns[ty.0 - NAMES.len()].defaults = defaults;
        self.literals.insert(key, ty);
        ty
    }

    fn unknown(&mut self, ty: IntType) -> Option<&mut Unknown> {
        self.unknowns.get_mut(ty.0.checked_sub(NAMES.len())?)
    }

    fn resolve(&mut self, start: IntType) -> IntType {
        let mut ty = start;
        while let Some(next) = self.unknown(ty).and_then(|unknown| unknown.same_as) {
            ty = next;
        }
        if let Some(unknown) = self.unknown(start).filter(|_| ty != start) {
            unknown.same_as = Some(ty);
        }
        ty
    }

    /// Refuses a value that the type cannot hold, now or once it is known. `None` has overflowed.
    pub fn hold(&mut self, ty: IntType, value: Option<i128>, at: Location) -> Flow<i128> {
        let ty = self.resolve(ty);
        let Some(value) = value.filter(|&value| ty.holds(value)) else {
            let cause = format!("this overflows `{}`", ty.name());
            return refuse(at, cause, "compute in floats, or in a wider or signed type");
        };
        if let Some(Unknown { extremes, .. }) = self.unknown(ty) {
            match &mut extremes[..] {
                [least, _] if value < least.0 => *least = (value, at),
                [_, greatest] if value > greatest.0 => *greatest = (value, at),
                [_, _] => {}
                _ => *extremes = vec![(value, at); 2],
            }
        }
        Ok(value)
    }

    /// Makes two types one.
    pub fn unify(&mut self, a: IntType, b: IntType, at: Location) -> Flow<IntType> {
        let [a, b] = [a, b].map(|ty| self.resolve(ty));
        let (kept, merged) = if a.0 < b.0 { (a, b) } else { (b, a) };
        if kept == merged {
            return Ok(kept);
        }
        let Some(unknown) = self.unknown(merged) else {
            let cause = format!("this mixes `{}` with `{}`", a.name(), b.name());
            return refuse(at, cause, "convert one with `as`");
        };
        let Unknown {
            extremes, defaults, ..
        } = std::mem::take(unknown);
        unknown.same_as = Some(kept);
        if let Some(unknown) = self.unknown(kept) {
            unknown.defaults |= defaults;
        }
        for (value, at) in extremes {
            self.hold(kept, Some(value), at)?;
        }
        Ok(kept)
    }

    /// The overflows of the integers that nothing has given a type.
    pub fn overflows(&self) -> impl Iterator<Item = Diagnostic> {
        let untyped = self.unknowns.iter().filter(|unknown| unknown.defaults);
        untyped.filter_map(|unknown| {
            let (_, at) = unknown
                .extremes
                .iter()
                .find(|(value, _)| !IntType::I32.holds(*value))?;
            let cause = "this overflows `i32`, the type of an integer that is given none";
            Some(
                Diagnostic::new(*at, cause)
                    .help("compute in floats, or name a wider type, as in `1_i64`"),
            )
        })
    }
}
