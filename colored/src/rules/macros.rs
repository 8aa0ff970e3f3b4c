//! The macros that write rules.

/// Writes a [`Rewrite`](crate::Rewrite), as [`egg::rewrite!`] does.
///
/// After the two sides come any number of conditions `when "pattern" = "pattern"` or
/// `when "pattern" != "pattern"`, then any number of guards `if closure`. A condition holds where both
/// patterns are present and equal, or [assumed distinct](crate::Rewrite::when_distinct); it
/// adds nothing. `<=>` gives a `Vec` of both directions, each with all conditions and guards.
///
/// ```
/// use colored_egraph::{Rewrite, rewrite};
/// use egg::{SymbolLang, Var};
///
/// let x: Var = "?x".parse().unwrap();
/// let mut rules: Vec<Rewrite<SymbolLang>> = vec![
///     rewrite!("zero"; "(* ?x 0)" => "0"),
///     rewrite!("abs"; "(abs ?x)" => "?x" when "(< 0 ?x)" = "true"),
///     rewrite!("cancel"; "(/ ?x ?x)" => "1" if move |egraph, _, subst| {
///         egraph.nodes(subst[x]).any(|node: SymbolLang| node.op.as_str() == "pi")
///     }),
///     rewrite!("which"; "(color)" => { |egraph, _, _| egraph.color().index().to_string().parse().ok() }),
/// ];
/// rules.extend(rewrite!("double"; "(* ?x 2)" <=> "(+ ?x ?x)"));
/// assert_eq!(rules.len(), 6);
/// ```
///
/// # Panics
/// If a pattern does not parse or the rule is not valid, with the name of the rule and the cause.
#[macro_export]
macro_rules! rewrite {
    ($name:expr; $lhs:literal => $rhs:literal $(when $a:literal $relation:tt $b:literal)* $(if $($rest:tt)+)?) => {
        $crate::__guard!($crate::__private::rewrite(&$name, $lhs, $rhs, &[$(($a, $crate::__is_equality!($relation), $b)),*]); []; $($($rest)+)?)
    };
    ($name:expr; $lhs:literal => { $rhs:expr } $(when $a:literal $relation:tt $b:literal)* $(if $($rest:tt)+)?) => {
        $crate::__guard!($crate::__private::computed(&$name, $lhs, &[$(($a, $crate::__is_equality!($relation), $b)),*], $rhs); []; $($($rest)+)?)
    };
    ($name:expr; $lhs:literal <=> $rhs:literal $($rest:tt)*) => {
        ::std::vec![
            $crate::rewrite!($name; $lhs => $rhs $($rest)*),
            $crate::rewrite!(::std::format!("{}-rev", $name); $rhs => $lhs $($rest)*),
        ]
    };
}

/// Writes a [`Rewrite`](crate::Rewrite) with several premises and conclusions, as [`egg::multi_rewrite!`] does.
///
/// Each side is a list of patterns or equalities, separated by commas. Guards may follow.
///
/// ```
/// use colored_egraph::{Rewrite, multi_rewrite};
///
/// let injective: Rewrite<egg::SymbolLang> =
///     multi_rewrite!("injective"; "?v = (cons ?a ?b), ?v = (cons ?c ?d)" => "?a = ?c, ?b = ?d");
/// ```
///
/// # Panics
/// If a pattern does not parse or the rule is not valid, with the name of the rule and the cause.
#[macro_export]
macro_rules! multi_rewrite {
    ($name:expr; $lhs:literal => $rhs:literal $(if $($rest:tt)+)?) => {
        $crate::__guard!($crate::__private::multi_rewrite(&$name, $lhs, $rhs); []; $($($rest)+)?)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __is_equality {
    (=) => {
        true
    };
    (!=) => {
        false
    };
}

/// Cuts a list of guards at each `if`, which may not follow an `expr` fragment.
#[doc(hidden)]
#[macro_export]
macro_rules! __guard {
    ($rewrite:expr; [];) => { $rewrite };
    ($rewrite:expr; [$($guard:tt)+];) => { $rewrite.with_guard($($guard)+) };
    ($rewrite:expr; [$($guard:tt)+]; if $($rest:tt)+) => {
        $crate::__guard!($rewrite.with_guard($($guard)+); []; $($rest)+)
    };
    ($rewrite:expr; [$($guard:tt)*]; $next:tt $($rest:tt)*) => {
        $crate::__guard!($rewrite; [$($guard)* $next]; $($rest)*)
    };
}

/// What the macros call. It is no part of the interface.
#[allow(missing_docs)]
pub mod macro_support {
    use std::fmt;

    use congruence::{Fact, Rule};
    use egg::{FromOp, Id, PatternAst, Subst};

    use crate::analysis::{Analysis, View};
    use crate::rules::patterns::read_plain;
    use crate::rules::rewrite::Rewrite;

    #[track_caller]
    fn checked<T>(
        name: &impl fmt::Display,
        result: Result<T, impl fmt::Debug + fmt::Display>,
    ) -> T {
        match result {
            Ok(value) => value,
            Err(error) => panic!("in the rule {name}: {error}"),
        }
    }

    fn parse<L: FromOp>(name: &impl fmt::Display, text: &str) -> PatternAst<L> {
        if let Some(pattern) = read_plain(text) {
            return pattern;
        }
        // egg's parser stops after the first term, which would drop the rest without a word.
        let parsed = match outside_parentheses(text.trim(), char::is_whitespace).len() {
            1 => text.parse().map_err(|error| format!("cannot parse `{text}`: {error:?}")),
            _ => Err(format!("`{text}` is not a single pattern")),
        };
        checked(name, parsed)
    }

    fn outside_parentheses(text: &str, separates: fn(char) -> bool) -> Vec<&str> {
        let mut depth = 0;
        let mut quoted = false;
        let is_cut = |c| {
            quoted ^= c == '"';
            depth += if quoted { 0 } else { i32::from(c == '(') - i32::from(c == ')') };
            depth == 0 && !quoted && separates(c)
        };
        text.split(is_cut).collect()
    }

    /// Two patterns, and between them whether they must be equal or else distinct.
    type Condition<'a> = (&'a str, bool, &'a str);

    fn conditions<L: FromOp>(name: &impl fmt::Display, when: &[Condition<'_>]) -> Vec<Fact<L>> {
        let equalities = when.iter().filter(|(_, is_equality, _)| *is_equality);
        equalities.map(|(a, _, b)| Fact::Equal(parse(name, a), parse(name, b))).collect()
    }

    fn with_disequalities<L: FromOp, N: Analysis<L>>(
        mut rewrite: Rewrite<L, N>,
        when: &[Condition<'_>],
    ) -> Rewrite<L, N> {
        let name = &rewrite.name();
        for (a, _, b) in when.iter().filter(|(_, is_equality, _)| !is_equality) {
            rewrite = checked(name, rewrite.when_distinct(parse(name, a), parse(name, b)));
        }
        rewrite
    }

    pub fn rewrite<L: FromOp, N: Analysis<L>>(
        name: &impl fmt::Display,
        lhs: &str,
        rhs: &str,
        when: &[Condition<'_>],
    ) -> Rewrite<L, N> {
        let rule = Rule::conditional(parse(name, lhs), parse(name, rhs), conditions(name, when));
        with_disequalities(Rewrite::from_rule(name.to_string(), checked(name, rule)), when)
    }

    pub fn computed<L: FromOp, N: Analysis<L>>(
        name: &impl fmt::Display,
        lhs: &str,
        when: &[Condition<'_>],
        rhs: impl Fn(&View<'_, L, N>, Id, &Subst) -> Option<PatternAst<L>> + Send + Sync + 'static,
    ) -> Rewrite<L, N> {
        let rewrite =
            Rewrite::computed(name.to_string(), parse(name, lhs), conditions(name, when), rhs);
        with_disequalities(checked(name, rewrite), when)
    }

    pub fn multi_rewrite<L: FromOp, N: Analysis<L>>(
        name: &impl fmt::Display,
        lhs: &str,
        rhs: &str,
    ) -> Rewrite<L, N> {
        let facts = |side| {
            let mut facts = Vec::new();
            for fact in outside_parentheses(side, |c| c == ',') {
                match outside_parentheses(fact, |c| c == '=')[..] {
                    [pattern] => facts.push(Fact::Present(parse(name, pattern))),
                    ref chain => facts.extend(
                        chain
                            .windows(2)
                            .map(|pair| Fact::Equal(parse(name, pair[0]), parse(name, pair[1]))),
                    ),
                }
            }
            facts
        };
        Rewrite::from_rule(name.to_string(), checked(name, Rule::new(facts(lhs), facts(rhs))))
    }
}
