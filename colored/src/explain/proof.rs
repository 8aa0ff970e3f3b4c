//! An explanation as data.

use std::collections::BTreeMap;

use congruence::{Color, Rule};
use egg::{Id, Language, PatternAst, RecExpr, Symbol, Var};

/// The names in [`Reason::Trusted`] that are not those of rules.
pub(super) const MODIFY: &str = "modify";
pub(super) const CLOSE: &str = "close";
pub(super) const SPLIT: &str = "split";

/// A proof, as numbered lines that each follow from earlier ones. The last line is the conclusion.
///
/// Every [`Id`] in it is a place in `terms`, not a class. It prints as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation<L> {
    /// The color that was asked.
    pub color: Color,
    /// What was asked.
    pub goal: Claim,
    /// The nodes of all terms, children first. No term is there twice.
    pub terms: Vec<L>,
    /// The steps.
    pub lines: Vec<Line>,
    /// All that the lines assume, within the cases of splits too.
    pub given: Vec<Assumption>,
    /// The rules that the lines use.
    pub rules: Vec<UsedRule<L>>,
    /// The parent of each color that it mentions, and of their ancestors.
    pub parents: BTreeMap<Color, Color>,
}

/// What a line says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// Two terms are equal. A later line may use it in either direction.
    Equal(Id, Id),
    /// The assumptions cannot all hold.
    Contradiction,
}

/// One step of an [`Explanation`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// What it says.
    pub claim: Claim,
    /// Why.
    pub reason: Reason,
    /// The places of the earlier lines that it rests on.
    pub premises: Vec<usize>,
    /// For each disequality that its rule asks for, a place in [`Explanation::given`]. The premises
    /// equate the sides of the two.
    pub distinct: Vec<usize>,
}

impl Line {
    pub(super) fn sides(&self) -> impl Iterator<Item = Id> + use<> {
        let sides = match self.claim {
            Claim::Equal(a, b) => Some([a, b]),
            Claim::Contradiction => None,
        };
        sides.into_iter().flatten()
    }
}

/// How a line follows from its premises.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is the equality at this place of [`Explanation::given`].
    Assumed(usize),
    /// Its premise contradicts the disequality at this place of [`Explanation::given`].
    Clash(usize),
    /// It is an instance of the rule at this place of [`Explanation::rules`].
    Rule(usize, Vec<(Var, Id)>),
    /// Both sides have one operator, and the premises equate the arguments that differ.
    Congruence,
    /// The premises lead from one side to the other.
    Chain,
    /// One premise for each case of a split of this color gives the claim or a contradiction.
    Cases(Color, Vec<Color>),
    /// The closure of the rule of this name has said so in this color, and may have read all of it.
    /// Or `modify` has, or the caller has denied the color by `close` or by a `split` without cases.
    Trusted(Symbol, Color),
    /// `modify` has said so in this color, and has given this reason.
    Analysis(Symbol, Color),
}

/// What a color was told, by a union, a split or [`assume_distinct`](crate::ColoredEGraph::assume_distinct).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    /// The color.
    pub color: Color,
    /// The two terms.
    pub sides: [Id; 2],
    /// Whether they were assumed to be equal, or else distinct.
    pub is_equality: bool,
    /// What [`union_trusted`](crate::ColoredEGraph::union_trusted) was given.
    pub reason: Option<Symbol>,
}

/// A rule that an explanation uses.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UsedRule<L> {
    /// Its name, or `#` and a number for a bare [`Rule`].
    pub name: Symbol,
    /// Its patterns.
    pub rule: Rule<L>,
    /// The disequalities that it asks for.
    pub distinct: Vec<[PatternAst<L>; 2]>,
    /// The color that it was added to, or in which its guards were asked.
    pub color: Color,
    /// Whether it has guards, whose answers are trusted.
    pub is_guarded: bool,
}

impl<L: Language> Explanation<L> {
    /// The term at a place of `terms`.
    pub fn expr(&self, term: Id) -> RecExpr<L> {
        self.terms[usize::from(term)].build_recexpr(|id| self.terms[usize::from(id)].clone())
    }

    fn lineage(&self) -> Vec<Color> {
        std::iter::successors(Some(self.color), |color| self.parents.get(color).copied()).collect()
    }

    /// The assumptions of the color and its ancestors that it uses. For a contradiction, these
    /// conflict. Those that a trusted step has read are not known.
    pub fn assumptions(&self) -> Vec<Assumption> {
        let lineage = self.lineage();
        self.given.iter().copied().filter(|given| lineage.contains(&given.color)).collect()
    }

    /// The highest color in which this explanation holds.
    pub fn highest_color(&self) -> Color {
        let of_lines = self.lines.iter().filter_map(|line| match line.reason {
            Reason::Cases(color, _) | Reason::Trusted(_, color) | Reason::Analysis(_, color) => {
                Some(color)
            }
            _ => None,
        });
        let of_rules = self.rules.iter().map(|rule| rule.color);
        let lineage = self.lineage();
        let of_given = self.given.iter().map(|given| given.color);
        let needed = of_lines.chain(of_rules).chain(of_given);
        needed.filter(|color| lineage.contains(color)).max().unwrap_or(Color::ROOT)
    }
}
