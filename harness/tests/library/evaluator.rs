//! Tests the goals of a bundled file on random values. It reads the text itself, and so shares no
//! code with the prover or the reader.

use std::collections::HashMap;
use std::fmt;
use std::hash::BuildHasher;

use fastrand::Rng;

/// Syntax, and also values: a constructor alone or with its fields, `true`, `false` or a numeral.
#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Tree {
    Atom(String),
    List(Vec<Tree>),
}

use Tree::{Atom, List};

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atom(name) => f.write_str(name),
            List(items) => {
                write!(f, "({})", items.iter().map(Tree::to_string).collect::<Vec<_>>().join(" "))
            }
        }
    }
}

impl Tree {
    pub fn items(&self) -> &[Tree] {
        match self {
            Atom(_) => std::slice::from_ref(self),
            List(items) => items,
        }
    }

    pub fn head(&self) -> &str {
        match self.items().first() {
            Some(Atom(name)) => name,
            _ => "",
        }
    }
}

fn atom(value: impl ToString) -> Tree {
    Atom(value.to_string())
}

fn parse(text: &str) -> Vec<Tree> {
    let code: Vec<&str> = text.lines().map(|line| line.split(';').next().unwrap()).collect();
    let mut stack = vec![Vec::new()];
    for token in code.join(" ").replace('(', " ( ").replace(')', " ) ").split_whitespace() {
        let done = match token {
            "(" => {
                stack.push(Vec::new());
                continue;
            }
            ")" => List(stack.pop().unwrap()),
            _ => atom(token),
        };
        stack.last_mut().unwrap().push(done);
    }
    stack.pop().unwrap()
}

#[derive(Clone)]
pub struct Goal {
    pub name: String,
    pub declarations: Vec<Tree>,
    pub variables: Tree,
    pub claim: Tree,
}

pub fn goals(text: &str) -> Vec<Goal> {
    let (mut declarations, mut goals) = (Vec::new(), Vec::new());
    for command in parse(text) {
        match command.head() {
            "reset-assertions" => declarations.clear(),
            "set-logic" | "push" | "pop" | "check-sat" => {}
            "assert" => {
                let [_, negated, _, name] = command.items()[1].items() else { panic!("{command}") };
                let [_, variables, claim] = negated.items()[1].items() else { panic!("{command}") };
                let (variables, claim) = (variables.clone(), claim.clone());
                goals.push(Goal {
                    name: name.to_string(),
                    declarations: declarations.clone(),
                    variables,
                    claim,
                });
            }
            _ => declarations.push(command),
        }
    }
    goals
}

type Scope<'a> = HashMap<&'a str, Tree>;

/// One interpretation of the functions that have no definition.
struct Model<'a> {
    declarations: &'a [Tree],
    seed: u64,
    fuel: u32,
}

impl<'a> Model<'a> {
    fn declared(&self, name: &str) -> Option<&'a [Tree]> {
        self.declarations.iter().map(Tree::items).find(|items| items[1].head() == name)
    }

    fn constructors(&self) -> impl Iterator<Item = &'a Tree> + use<'a> {
        let datatypes = self.declarations.iter().filter(|d| d.head() == "declare-datatype");
        datatypes.flat_map(|datatype| datatype.items()[2].items())
    }

    /// The bundled datatypes list a constructor that does not recurse first.
    fn value(&self, sort: &str, depth: u32, random: &mut Rng) -> Tree {
        match sort {
            "Bool" => atom(random.bool()),
            "Int" => atom(random.i64(-3..4)),
            _ => {
                let all = self.declared(sort).unwrap()[2].items();
                let stops = depth == 0 || random.u32(..3) == 0;
                let chosen = if stops { &all[0] } else { &all[all.len() - 1] }.items();
                let fields = chosen[1..].iter().map(|field| {
                    self.value(field.items()[1].head(), depth.saturating_sub(1), random)
                });
                List(std::iter::once(chosen[0].clone()).chain(fields).collect())
            }
        }
    }

    fn holds(&mut self, term: &'a Tree, scope: &Scope<'a>) -> Option<bool> {
        Some(self.eval(term, scope)?.head().parse().unwrap())
    }

    /// `None` if it takes too long, divides by zero, or applies a selector to the wrong constructor.
    fn eval(&mut self, term: &'a Tree, scope: &Scope<'a>) -> Option<Tree> {
        self.fuel = self.fuel.checked_sub(1)?;
        match (term.head(), &term.items()[1..]) {
            (name, []) if scope.contains_key(name) => Some(scope[name].clone()),
            ("ite", [test, then, otherwise]) => {
                let branch = if self.holds(test, scope)? { then } else { otherwise };
                self.eval(branch, scope)
            }
            ("match", [subject, cases]) => {
                let value = self.eval(subject, scope)?;
                let case = cases.items().iter().find(|case| case.items()[0].head() == value.head());
                let [pattern, body] = case.unwrap().items() else { panic!("{term}") };
                let mut scope = scope.clone();
                scope.extend(
                    pattern.items().iter().map(Tree::head).zip(value.items().to_vec()).skip(1),
                );
                self.eval(body, &scope)
            }
            (name, args) => {
                let args = args.iter().map(|arg| self.eval(arg, scope)).collect::<Option<_>>()?;
                self.apply(name, args)
            }
        }
    }

    fn apply(&mut self, name: &str, args: Vec<Tree>) -> Option<Tree> {
        let is_true = |value: &Tree| value.head() == "true";
        let number = |at: usize| args[at].head().parse::<i128>().unwrap();
        Some(match (name, self.declared(name)) {
            ("true" | "false", _) => atom(name),
            ("not", _) => atom(!is_true(&args[0])),
            ("and", _) => atom(args.iter().all(is_true)),
            ("or", _) => atom(args.iter().any(is_true)),
            ("=>", _) => {
                atom(is_true(&args[args.len() - 1]) || !args[..args.len() - 1].iter().all(is_true))
            }
            ("=", _) => atom(args[0] == args[1]),
            ("distinct", _) => atom(args[0] != args[1]),
            ("<", _) => atom(number(0) < number(1)),
            ("<=", _) => atom(number(0) <= number(1)),
            ("-", _) if args.len() == 1 => atom(-number(0)),
            ("-", _) => atom(number(0).checked_sub(number(1))?),
            ("+", _) => atom(number(0).checked_add(number(1))?),
            ("*", _) => atom(number(0).checked_mul(number(1))?),
            ("div", _) => atom(number(0).checked_div_euclid(number(1))?),
            ("mod", _) => atom(number(0).checked_rem_euclid(number(1))?),
            _ if name.parse::<i128>().is_ok() => atom(name),
            (_, Some([_, _, parameters, _, body])) => {
                self.eval(body, &parameters.items().iter().map(Tree::head).zip(args).collect())?
            }
            (_, Some([_, _, _, sort])) => {
                let hasher = std::hash::BuildHasherDefault::<fnv::FnvHasher>::default();
                self.value(
                    sort.head(),
                    2,
                    &mut Rng::with_seed(hasher.hash_one((self.seed, name, args))),
                )
            }
            _ if self.constructors().any(|constructor| constructor.head() == name) => {
                List(std::iter::once(atom(name)).chain(args).collect())
            }
            _ => {
                let built = self.constructors().find(|c| c.head() == args[0].head()).unwrap();
                args[0].items()[built.items().iter().position(|field| field.head() == name)?]
                    .clone()
            }
        })
    }
}

impl Goal {
    /// The truth of the claim on each of some random values for which it could be worked out.
    pub fn samples(&self, count: u64) -> impl Iterator<Item = bool> + '_ {
        (0..count).filter_map(|seed| {
            let mut model = Model { declarations: &self.declarations, seed, fuel: 3000 };
            let random = &mut Rng::with_seed(seed);
            let variables = self.variables.items().iter();
            let depth = 1 + seed as u32 % 4;
            let scope = variables
                .map(|v| (v.head(), model.value(v.items()[1].head(), depth, random)))
                .collect();
            model.holds(&self.claim, &scope)
        })
    }

    /// The truth of the claim at values in the form `x = 1, y = (- 2)`.
    pub fn at(&self, values: &str) -> Option<bool> {
        let items = parse(&values.replace(',', " "));
        let mut model = Model { declarations: &self.declarations, seed: 0, fuel: 100_000 };
        let value = |item| model.eval(item, &Scope::new());
        let values: Vec<Tree> =
            items.iter().skip(2).step_by(3).map(value).collect::<Option<_>>()?;
        model.holds(&self.claim, &items.iter().step_by(3).map(Tree::head).zip(values).collect())
    }

    pub fn text(&self) -> String {
        let declarations: String = self.declarations.iter().map(Tree::to_string).collect();
        format!("{declarations}(prove (forall {} {}))", self.variables, self.claim)
    }
}
