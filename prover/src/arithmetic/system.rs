//! Equations, inequalities and disequalities over the integers, and what follows from them.

use std::collections::BTreeMap;

use dashu_base::{Abs, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rustc_hash::{FxHashMap, FxHashSet};

use super::elimination::{check, sides, tidied};
use super::facts::Relation;
use super::polynomial::{Monomial, Polynomial, Unknown};

/// Both sides of so many disequalities are tried.
const MAX_BRANCHES: usize = 6;

/// A bit for each fact that a conclusion rests on. As an error, the facts that are contradictory.
pub(crate) type Uses = UBig;

/// A polynomial of which something is known, and why.
#[derive(Clone, Debug)]
pub(crate) struct Derived {
    pub sum: Polynomial,
    pub uses: Uses,
}

impl Derived {
    pub fn given(sum: Polynomial) -> Self {
        Self { sum, uses: Uses::ZERO }
    }

    fn with(&self, sum: Polynomial) -> Self {
        Self { sum, uses: self.uses.clone() }
    }

    /// What is not negative if this is positive.
    fn positive(&self) -> Self {
        self.with(self.sum.clone().plus(-1))
    }

    /// What is not negative if this is negative.
    fn negative(&self) -> Self {
        self.with((-&self.sum).plus(-1))
    }
}

/// After adding to it, call [`settle`](Self::settle) before asking what it implies.
#[derive(Clone)]
pub(crate) struct System {
    /// Each is zero, and has its pivot with the coefficient 1, and no earlier one's pivot.
    equations: Vec<Derived>,
    pivots: FxHashMap<Monomial, usize>,
    /// The unknowns that occur in products. To solve for one would leave those behind.
    factors: FxHashSet<Unknown>,
    /// None is negative.
    bounds: Vec<Derived>,
    /// How often the bounds have each monomial with either sign.
    sides: BTreeMap<Monomial, [usize; 2]>,
    /// None is zero.
    exclusions: Vec<Derived>,
    next_unknown: Unknown,
}

impl System {
    /// The caller's unknowns are those below `unknowns`.
    pub fn new(unknowns: Unknown) -> Self {
        let (equations, pivots, factors, bounds, sides, exclusions) = Default::default();
        Self { equations, pivots, factors, bounds, sides, exclusions, next_unknown: unknowns }
    }

    pub fn new_unknown(&mut self) -> Polynomial {
        self.next_unknown += 1;
        Polynomial::unknown(self.next_unknown - 1)
    }

    /// The normal form under the equations.
    pub fn reduced(&self, mut row: Derived) -> Derived {
        loop {
            let solved = row.sum.terms().iter().filter_map(|(monomial, coefficient)| {
                Some((*self.pivots.get(monomial)?, coefficient))
            });
            let Some((at, coefficient)) = solved.min() else { return row };
            let (factor, equation) = (-coefficient, &self.equations[at]);
            row.sum = row.sum.plus_multiple(&factor, &equation.sum);
            row.uses |= &equation.uses;
        }
    }

    pub fn assume_zero(&mut self, mut row: Derived) -> Result<(), Uses> {
        loop {
            row = self.reduced(row);
            let content = row.sum.content();
            match row.sum.as_number() {
                Some(number) if number.is_zero() => return Ok(()),
                None if (row.sum.constant() % &content).is_zero() => {}
                _ => return Err(row.uses),
            }
            row.sum = row.sum.divided(&content);
            let (pivot, coefficient) = self.choose_pivot(&row.sum);
            let quotient = row.sum.divided(&coefficient);
            self.pivots.insert(pivot, self.equations.len());
            if coefficient.abs().is_one() {
                self.equations.push(row.with(quotient));
                return Ok(());
            }
            // As in Euclid's algorithm: naming the quotient leaves smaller coefficients.
            let name = self.new_unknown();
            self.equations.push(Derived::given(quotient - &name));
        }
    }

    fn choose_pivot(&mut self, sum: &Polynomial) -> (Monomial, IBig) {
        let products = sum.terms().iter().filter(|(monomial, _)| monomial.len() > 1);
        self.factors.extend(products.flat_map(|(monomial, _)| monomial));
        let best = sum.terms().iter().max_by_key(|(monomial, coefficient)| {
            let is_free = !self.factors.contains(&monomial[0]);
            (std::cmp::Reverse(coefficient.unsigned_abs()), is_free, monomial.len())
        });
        best.expect("it is no number").clone()
    }

    pub fn assume_not_negative(&mut self, row: Derived) {
        self.bounds.push(row);
    }

    /// Assumes that a relation holds or fails, given its [`margin`](Relation::margin).
    pub fn relate(&mut self, relation: Relation, holds: bool, margin: Derived) -> Result<(), Uses> {
        match (relation, holds) {
            (Relation::Equal, true) => self.assume_zero(margin)?,
            (Relation::Equal, false) => self.exclusions.push(margin),
            (_, true) => self.bounds.push(margin),
            (_, false) => self.bounds.push(margin.negative()),
        }
        Ok(())
    }

    /// Assumes `0 <= remainder < size`.
    pub fn assume_remainder(&mut self, remainder: &Polynomial, size: Derived) {
        self.assume_not_negative(size.with(remainder.clone()));
        self.assume_not_negative(Derived { sum: size.sum - remainder, ..size }.positive());
    }

    /// Looks for a contradiction, and turns each bound that leaves no room into an equation.
    pub fn settle(&mut self) -> Result<(), Uses> {
        loop {
            let bounds = std::mem::take(&mut self.bounds);
            self.bounds = tidied(bounds.into_iter().map(|row| self.reduced(row)).collect())?;
            self.sides = sides(&self.bounds);
            check(self.bounds.clone())?;
            if !self.solve_tight_bounds()? && !self.strengthen()? {
                break;
            }
        }
        let is_hemmed_in = |row: &&Derived| self.opposes(&row.sum) && self.opposes(&-&row.sum);
        let open: Vec<_> = self.exclusions.iter().filter(is_hemmed_in).take(MAX_BRANCHES).collect();
        if open.is_empty() { Ok(()) } else { check_both_sides(self.bounds.clone(), &open) }
    }

    fn solve_tight_bounds(&mut self) -> Result<bool, Uses> {
        let tight = |row: &Derived| {
            let uses = self.rules_out(row.positive())? | &row.uses;
            Some(Derived { sum: row.sum.clone(), uses })
        };
        let equations: Vec<Derived> = self.bounds.iter().filter_map(tight).collect();
        let has_found = !equations.is_empty();
        equations.into_iter().try_for_each(|row| self.assume_zero(row)).map(|()| has_found)
    }

    /// Turns a disequality that has one side left into a bound, and says whether there was one.
    fn strengthen(&mut self) -> Result<bool, Uses> {
        let mut strict = Vec::new();
        for row in std::mem::take(&mut self.exclusions) {
            let row = self.reduced(row);
            let pairs = [(row.negative(), row.positive()), (row.positive(), row.negative())];
            let side = pairs.into_iter().find_map(|(impossible, other)| {
                Some(Derived { uses: self.rules_out(impossible)?, ..other })
            });
            match side {
                Some(bound) => strict.push(bound),
                None => self.exclusions.push(row),
            }
        }
        let mut strict = tidied(strict)?;
        let has_found = !strict.is_empty();
        self.bounds.append(&mut strict);
        Ok(has_found)
    }

    /// Whether each monomial is bounded in the direction that would make `sum` large.
    fn opposes(&self, sum: &Polynomial) -> bool {
        sum.terms().iter().all(|(monomial, coefficient)| {
            let side = usize::from(coefficient.sign() == Sign::Positive);
            self.sides.get(monomial).is_some_and(|counts| counts[side] > 0)
        })
    }

    /// Why a reduced row must be negative.
    fn rules_out(&self, row: Derived) -> Option<Uses> {
        match row.sum.as_number() {
            Some(number) => (*number < IBig::ZERO).then_some(row.uses),
            None if self.opposes(&row.sum) => check([&self.bounds[..], &[row]].concat()).err(),
            None => None,
        }
    }

    /// Why `sum` is not negative, if that follows.
    pub fn implies(&self, sum: Polynomial) -> Option<Uses> {
        self.rules_out(self.reduced(Derived::given(sum)).negative())
    }

    /// Whether `sum` is not negative, if that is decided.
    pub fn decide_not_negative(&self, sum: Polynomial) -> Option<(bool, Uses)> {
        let row = self.reduced(Derived::given(sum));
        let holds = self.rules_out(row.negative()).map(|uses| (true, uses));
        holds.or_else(|| Some((false, self.rules_out(row)?)))
    }

    /// Whether `sum` is zero, if that is decided.
    pub fn decide_zero(&self, sum: Polynomial) -> Option<(bool, Uses)> {
        let row = self.reduced(Derived::given(sum));
        if let Some(number) = row.sum.as_number() {
            return Some((number.is_zero(), row.uses));
        } else if !(row.sum.constant() % row.sum.content()).is_zero() {
            return Some((false, row.uses));
        }
        let opposite = row.with(-&row.sum);
        let same = self.exclusions.iter().find(|it| it.sum == row.sum || it.sum == opposite.sum);
        let excluded = same.map(|exclusion| &exclusion.uses | &row.uses);
        Some((
            false,
            excluded.or_else(|| self.rules_out(row)).or_else(|| self.rules_out(opposite))?,
        ))
    }
}

fn check_both_sides(bounds: Vec<Derived>, exclusions: &[&Derived]) -> Result<(), Uses> {
    check(bounds.clone())?;
    let Some((first, rest)) = exclusions.split_first() else { return Ok(()) };
    let mut uses = Uses::ZERO;
    for side in [first.negative(), first.positive()] {
        match check_both_sides([&bounds[..], &[side]].concat(), rest) {
            Ok(()) => return Ok(()),
            Err(more) => uses |= more,
        }
    }
    Err(uses)
}
