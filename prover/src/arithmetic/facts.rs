//! Reads the operations of SMT-LIB as a system.

use std::collections::BTreeMap;

use dashu_int::IBig;
use suites::logic::Arithmetic;

use super::polynomial::{Polynomial, Unknown};
use super::system::{Derived, System, Uses};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Less,
    LessOrEqual,
    Equal,
}

#[derive(Clone, Debug)]
pub(crate) enum Fact {
    Number(Unknown, IBig),
    /// An operation other than a comparison, its arguments and its result.
    Operation(Arithmetic, [Unknown; 2], Unknown),
    Relation(Relation, [Unknown; 2], bool),
}

impl Relation {
    pub fn of(operation: Arithmetic) -> Option<Self> {
        match operation {
            Arithmetic::Less => Some(Self::Less),
            Arithmetic::LessOrEqual => Some(Self::LessOrEqual),
            _ => None,
        }
    }

    /// What is zero if an equality holds, and not negative if a comparison does.
    pub fn margin(self, left: &Polynomial, right: Polynomial) -> Polynomial {
        (right - left).plus(-i8::from(self == Self::Less))
    }

    pub fn decide(self, sides: [Unknown; 2], system: &System) -> Option<(bool, Uses)> {
        let [left, right] = sides.map(Polynomial::unknown);
        match self {
            Self::Equal => system.decide_zero(self.margin(&left, right)),
            _ => system.decide_not_negative(self.margin(&left, right)),
        }
    }
}

/// The system of some facts about the unknowns below `unknowns`. Each fact has the bit of its place.
pub(crate) fn solve(facts: &[Fact], unknowns: Unknown) -> Result<System, Uses> {
    let mut solver = Solver { system: System::new(unknowns), divisions: BTreeMap::new() };
    let mut nonlinear = Vec::new();
    for (at, fact) in facts.iter().enumerate() {
        let uses = Uses::ONE << at;
        match *fact {
            Fact::Number(unknown, ref value) => {
                let sum = Polynomial::unknown(unknown).plus(-value);
                solver.system.assume_zero(Derived { sum, uses })?;
            }
            Fact::Operation(operation @ (Arithmetic::Add | Arithmetic::Subtract), args, result) => {
                let [left, right] = args.map(Polynomial::unknown);
                let value =
                    if operation == Arithmetic::Add { left + &right } else { left - &right };
                let sum = value - &Polynomial::unknown(result);
                solver.system.assume_zero(Derived { sum, uses })?;
            }
            Fact::Operation(operation, args, result) => {
                nonlinear.push((operation, args, Polynomial::unknown(result), uses));
            }
            Fact::Relation(relation, sides, holds) => {
                let [left, right] = sides.map(Polynomial::unknown);
                solver.system.relate(
                    relation,
                    holds,
                    Derived { sum: relation.margin(&left, right), uses },
                )?;
            }
        }
    }
    // The first pass knows the sums, and the second the signs too.
    for _ in 0..if nonlinear.is_empty() { 1 } else { 2 } {
        for (operation, args, result, uses) in &nonlinear {
            match operation {
                Arithmetic::Multiply => solver.multiply(*args, result, uses)?,
                _ => solver.divide(*operation, *args, result, uses)?,
            }
        }
        solver.system.settle()?;
    }
    Ok(solver.system)
}

struct Solver {
    system: System,
    /// The quotient and the remainder of each pair.
    divisions: BTreeMap<[Unknown; 2], [Polynomial; 2]>,
}

impl Solver {
    fn value(&self, unknown: Unknown) -> Derived {
        self.system.reduced(Derived::given(Polynomial::unknown(unknown)))
    }

    fn multiply(
        &mut self,
        args: [Unknown; 2],
        result: &Polynomial,
        uses: &Uses,
    ) -> Result<(), Uses> {
        let [left, right] = args.map(|arg| self.value(arg));
        let uses = uses | left.uses | right.uses;
        let Some(product) = left.sum.times(&right.sum) else { return Ok(()) };
        if left.sum.as_number().is_none() && right.sum.as_number().is_none() {
            if left.sum == right.sum {
                self.system
                    .assume_not_negative(Derived { sum: product.clone(), uses: uses.clone() });
            }
            let [lefts, rights] = [&left.sum, &right.sum].map(|factor| self.signs(factor));
            for (first, second) in lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b))) {
                if let Some(sum) = first.sum.times(&second.sum) {
                    let uses = &uses | &first.uses | &second.uses;
                    self.system.assume_not_negative(Derived { sum, uses });
                }
            }
        }
        self.system.assume_zero(Derived { sum: product - result, uses })
    }

    /// What is known not to be negative, of `factor`, its opposite, and one less than either.
    fn signs(&self, factor: &Polynomial) -> Vec<Derived> {
        let candidates = [factor.clone(), -factor].map(|sum| [sum.clone().plus(-1), sum]);
        let known =
            |sum: Polynomial| Some(Derived { uses: self.system.implies(sum.clone())?, sum });
        candidates.into_iter().flatten().filter_map(known).collect()
    }

    /// Nothing is known of a division unless its divisor is known not to be zero.
    fn divide(
        &mut self,
        operation: Arithmetic,
        args: [Unknown; 2],
        result: &Polynomial,
        uses: &Uses,
    ) -> Result<(), Uses> {
        let divisor = self.value(args[1]);
        let Some((false, is_not_zero)) = self.system.decide_zero(divisor.sum.clone()) else {
            return Ok(());
        };
        let uses = uses | &divisor.uses | is_not_zero;
        let name = || [self.system.new_unknown(), self.system.new_unknown()];
        let [quotient, remainder] = self.divisions.entry(args).or_insert_with(name).clone();
        let own = if operation == Arithmetic::Divide { &quotient } else { &remainder };
        self.system.assume_zero(Derived { sum: own.clone() - result, uses: uses.clone() })?;
        self.bound_remainder(&remainder, Derived { sum: divisor.sum.clone(), uses: uses.clone() });
        let quotient = self.system.reduced(Derived { sum: quotient, uses });
        let Some(multiple) = quotient.sum.times(&divisor.sum) else { return Ok(()) };
        let sum = multiple + &remainder - &Polynomial::unknown(args[0]);
        self.system.assume_zero(Derived { sum, ..quotient })
    }

    /// Assumes `0 <= remainder < |divisor|` for a divisor that is not zero. The upper bound needs its
    /// sign, which is known if the other sign is impossible.
    fn bound_remainder(&mut self, remainder: &Polynomial, Derived { sum, uses }: Derived) {
        let sizes = [sum.clone(), -&sum].map(|sum| Derived { sum, uses: uses.clone() });
        let is_positive = |size: &Derived| {
            let uses = self.system.implies(size.sum.clone().plus(-1))? | &uses;
            Some(Derived { sum: size.sum.clone(), uses })
        };
        let by_exclusion = |at: usize| {
            let mut other = self.system.clone();
            other.assume_remainder(remainder, sizes[1 - at].clone());
            Some(Derived { sum: sizes[at].sum.clone(), uses: other.settle().err()? | &uses })
        };
        match sizes.iter().find_map(is_positive).or_else(|| (0..2).find_map(by_exclusion)) {
            Some(size) => self.system.assume_remainder(remainder, size),
            None => self.system.assume_not_negative(Derived { sum: remainder.clone(), uses }),
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use suites::logic::Value;

    use super::*;

    const UNKNOWNS: Unknown = 4;
    const RANGE: i128 = 3;

    fn random_fact(random: &mut Rng) -> Fact {
        use Arithmetic::{Add, Divide, Modulo, Multiply, Subtract};
        let [a, b, c] = [(); 3].map(|()| random.u32(..UNKNOWNS));
        let relations = [Relation::Less, Relation::LessOrEqual, Relation::Equal];
        match random.u8(..6) {
            0 => Fact::Number(a, random.i128(-RANGE..=RANGE).into()),
            1 | 2 => {
                let operation = random.choice([Add, Subtract, Multiply, Divide, Modulo]).unwrap();
                Fact::Operation(operation, [a, b], c)
            }
            _ => Fact::Relation(random.choice(relations).unwrap(), [a, b], random.bool()),
        }
    }

    /// A division by zero may have any result.
    fn holds(fact: &Fact, values: &[i128]) -> bool {
        let value = |unknown: Unknown| values[unknown as usize];
        match *fact {
            Fact::Number(unknown, ref number) => *number == value(unknown).into(),
            Fact::Operation(operation, [a, b], c) => {
                operation.fold(value(a), value(b)).is_none_or(|it| it == Value::Int(value(c)))
            }
            Fact::Relation(Relation::Less, [a, b], is) => (value(a) < value(b)) == is,
            Fact::Relation(Relation::LessOrEqual, [a, b], is) => (value(a) <= value(b)) == is,
            Fact::Relation(Relation::Equal, [a, b], is) => (value(a) == value(b)) == is,
        }
    }

    #[test]
    fn each_conclusion_follows_from_the_facts_that_it_names() {
        let width = 2 * RANGE + 1;
        let digits = |n: i128| (0..UNKNOWNS).map(|at| n / width.pow(at) % width - RANGE).collect();
        let all: Vec<Vec<i128>> = (0..width.pow(UNKNOWNS)).map(digits).collect();
        let (random, mut contradictions, mut decisions) = (&mut Rng::with_seed(0), 0, 0);
        for _ in 0..4000 {
            let facts: Vec<Fact> = (0..random.u8(1..7)).map(|_| random_fact(random)).collect();
            let is_impossible = |uses: Uses, extra: Option<Fact>| {
                let used = (0..facts.len()).filter(|&at| dashu_base::BitTest::bit(&uses, at));
                let used: Vec<&Fact> = used.map(|at| &facts[at]).chain(&extra).collect();
                !all.iter().any(|values| used.iter().all(|fact| holds(fact, values)))
            };
            match (solve(&facts, UNKNOWNS), random_fact(random)) {
                (Err(uses), _) => {
                    assert!(is_impossible(uses, None), "{facts:?}");
                    contradictions += 1;
                }
                (Ok(system), Fact::Relation(relation, sides, _)) => {
                    let Some((is, uses)) = relation.decide(sides, &system) else { continue };
                    let opposite = Fact::Relation(relation, sides, !is);
                    assert!(
                        is_impossible(uses, Some(opposite)),
                        "{facts:?} {relation:?} {sides:?}"
                    );
                    decisions += 1;
                }
                _ => {}
            }
        }
        assert!(contradictions > 500 && decisions > 300, "{contradictions}, {decisions}");
    }
}
