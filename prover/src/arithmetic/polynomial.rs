//! Sums of products in a normal form.

use std::ops::{Add, Neg, Sub};

use dashu_base::{BitTest, DivEuclid, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use smallvec::{SmallVec, smallvec};

/// A product with more terms, factors or bits than this is not multiplied out.
const MAX_TERMS: usize = 256;
const MAX_DEGREE: usize = 12;
pub(crate) const MAX_BITS: usize = 1 << 16;

pub(crate) type Unknown = u32;

/// A product of unknowns, in order.
pub(crate) type Monomial = SmallVec<[Unknown; 4]>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Polynomial {
    /// In order, and without a coefficient of 0.
    terms: Vec<(Monomial, IBig)>,
    constant: IBig,
}

impl Polynomial {
    pub fn number(value: impl Into<IBig>) -> Self {
        Self { terms: Vec::new(), constant: value.into() }
    }

    pub fn unknown(unknown: Unknown) -> Self {
        Self { terms: vec![(smallvec![unknown], IBig::ONE)], constant: IBig::ZERO }
    }

    fn from_terms(mut all: Vec<(Monomial, IBig)>, constant: IBig) -> Self {
        all.sort_by(|a, b| a.0.cmp(&b.0));
        let mut terms: Vec<(Monomial, IBig)> = Vec::with_capacity(all.len());
        for (monomial, coefficient) in all {
            match terms.last_mut() {
                Some(last) if last.0 == monomial => last.1 += coefficient,
                _ => terms.push((monomial, coefficient)),
            }
        }
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self { terms, constant }
    }

    pub fn terms(&self) -> &[(Monomial, IBig)] {
        &self.terms
    }

    pub fn constant(&self) -> &IBig {
        &self.constant
    }

    pub fn as_number(&self) -> Option<&IBig> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Option<&IBig> {
        self.terms.iter().find(|term| term.0 == *monomial).map(|term| &term.1)
    }

    pub fn plus(mut self, number: impl Into<IBig>) -> Self {
        self.constant += number.into();
        self
    }

    /// `self + factor * other`.
    pub fn plus_multiple(mut self, factor: &IBig, other: &Self) -> Self {
        let scaled = other.terms.iter().map(|(monomial, own)| (monomial.clone(), factor * own));
        self.terms.extend(scaled);
        Self::from_terms(self.terms, self.constant + factor * &other.constant)
    }

    pub fn scaled(&self, factor: &IBig) -> Self {
        Self::default().plus_multiple(factor, self)
    }

    /// `None` if the product would be too large.
    pub fn times(&self, other: &Self) -> Option<Self> {
        if self.terms.len() * other.terms.len() > MAX_TERMS
            || self.degree() + other.degree() > MAX_DEGREE
            || self.bits() + other.bits() > MAX_BITS
        {
            return None;
        }
        let mut terms = self.scaled(&other.constant).terms;
        for (right, factor) in &other.terms {
            terms.push((right.clone(), &self.constant * factor));
            for (left, coefficient) in &self.terms {
                let mut monomial: Monomial = left.iter().chain(right).copied().collect();
                monomial.sort_unstable();
                terms.push((monomial, coefficient * factor));
            }
        }
        Some(Self::from_terms(terms, &self.constant * &other.constant))
    }

    fn degree(&self) -> usize {
        self.terms.iter().map(|(monomial, _)| monomial.len()).max().unwrap_or(0)
    }

    fn bits(&self) -> usize {
        self.terms.iter().map(|term| term.1.bit_len()).fold(self.constant.bit_len(), usize::max)
    }

    /// The greatest common divisor of the coefficients, or 1 if there are none.
    pub fn content(&self) -> IBig {
        let sizes = self.terms.iter().map(|(_, coefficient)| coefficient.unsigned_abs());
        sizes.reduce(Gcd::gcd).unwrap_or(UBig::ONE).into()
    }

    /// Divides the coefficients and the constant, and leaves remainders that are not negative.
    pub fn divided(&self, divisor: &IBig) -> Self {
        let divide =
            |(monomial, own): &(Monomial, IBig)| (monomial.clone(), own.div_euclid(divisor));
        let terms = self.terms.iter().map(divide).collect();
        Self::from_terms(terms, (&self.constant).div_euclid(divisor))
    }
}

impl Add<&Polynomial> for Polynomial {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        self.plus_multiple(&IBig::ONE, other)
    }
}

impl Sub<&Polynomial> for Polynomial {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        self.plus_multiple(&IBig::NEG_ONE, other)
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        self.scaled(&IBig::NEG_ONE)
    }
}
