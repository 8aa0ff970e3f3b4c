//! No bundled goal is false, and no false variation of one is proved.

use fastrand::Rng;
use prover::{Settings, Verdict};
use suites::{Source, Suite, bundled, smt};

use crate::evaluator::{Goal, Tree, goals};
use crate::{Backend, prover_backends};

fn bundled_goals() -> Vec<Goal> {
    bundled::names().flat_map(|name| goals(bundled::source(name).unwrap().text())).collect()
}

/// The evaluator recurses once for each unit of fuel, at worst.
fn with_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(64 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn no_bundled_goal_has_a_counterexample() {
    with_large_stack(|| {
        let goals = bundled_goals();
        assert!(goals.len() >= 150);
        for goal in goals {
            let samples: Vec<bool> = goal.samples(200).collect();
            assert!(samples.len() >= 50, "{} could hardly be evaluated", goal.name);
            assert!(!samples.contains(&false), "{} is false", goal.name);
        }
    });
}

fn subterms(tree: &Tree) -> Vec<&Tree> {
    std::iter::once(tree).chain(tree.items()[1..].iter().flat_map(subterms)).collect()
}

fn replaced(tree: &Tree, old: &Tree, new: &Tree) -> Tree {
    match tree {
        _ if std::ptr::eq(tree, old) => new.clone(),
        Tree::List(items) => {
            Tree::List(items.iter().map(|item| replaced(item, old, new)).collect())
        }
        atom => atom.clone(),
    }
}

/// Puts one subterm of the claim in the place of another. The sorts may not fit.
fn mutant(goal: &Goal, random: &mut Rng) -> Goal {
    let terms = subterms(&goal.claim);
    let [old, new] = [(); 2].map(|()| *random.choice(&terms).unwrap());
    Goal { claim: replaced(&goal.claim, old, new), ..goal.clone() }
}

#[test]
fn no_false_mutant_is_proved_on_any_backend() {
    with_large_stack(|| {
        let (random, mut checked) = (&mut Rng::with_seed(0), 0);
        let mut settings = Settings::experiment(2);
        (settings.max_assumptions, settings.max_nodes, settings.induction_depth) = (50, 500, 2);
        for goal in bundled_goals() {
            let false_mutant = (0..30).map(|_| mutant(&goal, random)).find_map(|mutant| {
                let theory = smt::read(&Source::new("mutant.smt2", mutant.text())).ok()?;
                let is_false = mutant.samples(40).any(|holds| !holds);
                is_false.then(|| (mutant.claim, theory.problem(0)))
            });
            let Some((claim, problem)) = false_mutant else { continue };
            checked += 1;
            for backend in prover_backends() {
                let mut graph = backend.for_prover(false).unwrap();
                let outcome = prover::attempt(&problem, &settings, &mut *graph, || ());
                assert_eq!(outcome.verdict, Verdict::Unknown, "{claim} on {backend:?}");
            }
            if checked % 4 == 0 {
                let new_backend = || Backend::Colored.for_prover(false).unwrap();
                let outcome = prover::prove(&problem, &[], new_backend, |_| {});
                assert_eq!(outcome.verdict, Verdict::Unknown, "{claim} in the full search");
            }
        }
        assert!(checked >= 120, "only {checked} mutants were false");
    });
}

/// Each goal has a scope of its own, in which the names of two sorts may have changed places.
#[test]
fn no_false_mutant_is_proved_in_a_pool_with_true_goals_and_reused_names() {
    with_large_stack(|| {
        let (random, mut checked) = (&mut Rng::with_seed(1), 0);
        let mut settings = Settings::experiment(2);
        (settings.max_assumptions, settings.max_nodes) = (50, 1000);
        for goals in bundled_goals().chunks(6) {
            let (mut text, mut is_false) = (String::new(), Vec::new());
            for goal in goals {
                let is_read = |mutant: &Goal| smt::read(&Source::new("m", mutant.text())).is_ok();
                let mutants: Vec<Goal> = (0..10).map(|_| mutant(goal, random)).collect();
                let wrong =
                    mutants.iter().find(|m| is_read(m) && m.samples(40).any(|holds| !holds));
                for (goal, fails) in [(goal, false)].into_iter().chain(wrong.map(|m| (m, true))) {
                    let sorts = goal.declarations.iter().filter(|d| d.head() == "declare-datatype");
                    let sorts: Vec<&str> = sorts.map(|d| d.items()[1].head()).collect();
                    let [a, b] = [(); 2].map(|()| *random.choice(&sorts).unwrap_or(&"none"));
                    let spaced = goal.text().replace('(', "( ").replace(')', " ) ");
                    let swap = |word| {
                        if word == a {
                            b
                        } else if word == b {
                            a
                        } else {
                            word
                        }
                    };
                    let words: Vec<&str> = spaced.split(' ').map(swap).collect();
                    text += &format!("(push) {} (pop)", words.join(" "));
                    is_false.push(fails);
                }
            }
            let suite = Suite::new(vec![crate::theory(&text)]);
            for goal in (0..is_false.len()).filter(|&goal| is_false[goal]) {
                let problem = suite.problem(0, goal);
                let store = &problem.store;
                for term in store.subterms(problem.pool.iter().copied()) {
                    let sorts = store[term].args.iter().map(|&arg| store.head(arg).result);
                    assert!(sorts.eq(store.head(term).args.iter().copied()), "ill-sorted: {text}");
                }
                let mut graph = Backend::Colored.for_prover(false).unwrap();
                let outcome = prover::attempt(&problem, &settings, &mut *graph, || ());
                assert_eq!(outcome.verdict, Verdict::Unknown, "goal {goal} of {text}");
                checked += usize::from(problem.pool.len() > 1);
            }
        }
        assert!(checked >= 60, "only {checked} false goals had a pool");
    });
}

#[test]
fn exploration_finds_the_same_true_lemmas_on_clones_and_colors() {
    with_large_stack(|| {
        let (_, source) = bundled::theories().find(|theory| theory.0 == "lists").unwrap();
        let problem = smt::read_axioms(&source).unwrap().problem(0);
        let [(lemmas, sizes), on_clones] = [Backend::Colored, Backend::Cloned].map(|backend| {
            let lemmas = std::cell::RefCell::new(Vec::new());
            let note = |discovery| {
                if let prover::Discovery::Lemma(lemma) = discovery {
                    lemmas.borrow_mut().push(lemma);
                }
            };
            let mut found =
                prover::explore(&problem, 4, || backend.for_prover(false).unwrap(), note);
            let sizes: Vec<_> =
                found.conditions.iter().map(|pair| found.backend.size(pair.1)).collect();
            (lemmas.take(), sizes)
        });
        assert_eq!((&lemmas, &sizes), (&on_clones.0, &on_clones.1));
        assert!(lemmas.iter().any(|lemma| lemma.contains("(=> ")));
        assert!(lemmas.iter().any(|lemma| {
            ["(filter-p (filter-q", "(filter-q (filter-p"].iter().all(|side| lemma.contains(side))
        }));
        let claims: String =
            lemmas.iter().map(|lemma| format!("(assert (! (not {lemma}) :named lemma))")).collect();
        for goal in goals(&format!("{}{claims}", source.text())) {
            let samples: Vec<bool> = goal.samples(100).collect();
            assert!(samples.len() >= 50 && !samples.contains(&false), "{}", goal.claim);
        }
    });
}
