//! Traces whose necessary work is proportional to `n`.

fn each(text: &mut String, n: usize, line: impl Fn(usize) -> String) {
    text.extend((0..n).map(|i| line(i) + "\n"));
}

/// Many products share a factor, and a rule has that factor twice.
pub fn hub(text: &mut String, n: usize) {
    *text += "(rewrite (add (mul ?a ?b) (mul ?a ?c)) (mul ?a (add ?b ?c)))\n";
    each(text, n, |i| format!("(add root (add (mul k b{i}) (mul k c{i})))"));
    *text += "(run 2)\n";
}

/// The products come to share their factor only by an assumption.
pub fn hub_in_color(text: &mut String, n: usize) {
    *text += "(rewrite (add (mul ?a ?b) (mul ?a ?c)) (mul ?a (add ?b ?c)))\n";
    each(text, n, |i| format!("(add root (add (mul j b{i}) (mul k c{i})))"));
    *text += "(run 2) (branch same root) (union same j k) (run 2)\n";
}

/// Two large classes under one node, joined on a variable.
pub fn fat_classes(text: &mut String, n: usize) {
    *text += "(rewrite (pair (left ?x) (right ?x)) (both ?x))\n";
    each(text, n, |i| format!("(union root l (left x{i})) (union root r (right x{i}))"));
    *text += "(add root (pair l r)) (run 2)\n";
}

/// A condition with one bound variable, among many true facts.
pub fn many_facts(text: &mut String, n: usize) {
    *text +=
        "(rule ((= ?m (div ?x ?x)) (= (lt ?low ?x) true) (= (lt zero ?low) true)) ((= ?m one)))\n";
    each(text, n, |i| format!("(add root (div x{i} x{i})) (union root (lt y{i} x{i}) true)"));
    each(text, n, |i| format!("(union root (lt zero y{i}) true)"));
    *text += "(run 2)\n";
}

/// A cyclic query on a star.
pub fn triangles(text: &mut String, n: usize) {
    *text += "(rule ((edge ?a ?b) (edge ?b ?c) (edge ?c ?a)) ((triangle ?a ?b ?c)))\n";
    each(text, n, |i| format!("(add root (edge centre v{i}) (edge v{i} centre))"));
    *text += "(add root (edge v0 v1)) (run 2)\n";
}

/// Rules that start alike and differ in one constant.
pub fn many_rules(text: &mut String, n: usize) {
    each(text, n, |i| format!("(rewrite (call (apply f{i} ?x)) (result{i} ?x))"));
    each(text, n, |i| format!("(add root (call (apply f{i} a)))"));
    *text += "(run 2)\n";
}

/// Rules that differ only in the constant of their condition.
pub fn many_guards(text: &mut String, n: usize) {
    each(text, n, |i| {
        format!("(rule ((= ?m (call ?x)) (= (kind ?x) k{i})) ((= ?m (result{i} ?x))))")
    });
    each(text, n, |i| format!("(add root (call a{i})) (union root (kind a{i}) k{i})"));
    *text += "(run 2)\n";
}

/// The root keeps changing in places that no color touches.
pub fn idle_colors(text: &mut String, n: usize) {
    *text += "(rewrite (ite true ?x ?y) ?x)\n";
    each(text, n, |i| {
        format!("(add root (ite p{i} a{i} b{i})) (branch c{i} root) (union c{i} p{i} true)")
    });
    *text += "(run 2)\n";
    each(text, n, |i| {
        format!("(add root (other z{i})) (run 2) (equal c{i} (ite p{i} a{i} b{i}) a{i})")
    });
}

/// The same below a color that keeps changing.
pub fn idle_siblings(text: &mut String, n: usize) {
    *text += "(rewrite (ite true ?x ?y) ?x) (branch up root)\n";
    each(text, n, |i| {
        format!("(add up (ite p{i} a{i} b{i})) (branch c{i} up) (union c{i} p{i} true)")
    });
    *text += "(run 2)\n";
    each(text, n, |i| {
        format!("(add up (other z{i})) (run 2) (equal c{i} (ite p{i} a{i} b{i}) a{i})")
    });
}

/// The root keeps learning facts, in the class of `true` that every color touches.
pub fn true_root(text: &mut String, n: usize) {
    *text += "(rewrite (ite true ?x ?y) ?x) (add root true)\n";
    each(text, n, |i| {
        format!("(add root (ite p{i} a{i} b{i})) (branch c{i} root) (union c{i} p{i} true)")
    });
    *text += "(run 2)\n";
    each(text, n, |i| {
        format!("(add root (ite q{i} d{i} e{i})) (run 2) (union root q{i} true) (run 2)")
    });
}

/// Each new term of the root meets the assumption of one color among many.
pub fn one_of_many(text: &mut String, n: usize) {
    *text += "(rule ((= ?m (abs ?x)) (= (positive ?x) true)) ((= ?m ?x)))\n";
    *text += "(rewrite (when true ?x) ?x)\n";
    each(text, n, |i| format!("(branch c{i} root) (union c{i} (positive k{i}) true)"));
    *text += "(run 2)\n";
    each(text, n, |i| {
        let term = format!("(when (positive k{i}) (abs k{i}))");
        format!("(add root {term}) (run 3) (equal c{i} {term} k{i})")
    });
}

/// Two colors with large differences are asked and changed in turn.
pub fn hopping_pair(text: &mut String, n: usize) {
    *text += "(branch red root) (branch blue root)\n";
    each(text, n, |i| format!("(add root (f a{i}) (f b{i}))"));
    each(text, n, |i| {
        format!(
            "(union red a{i} b{i}) (equal red (f a{i}) (f b{i})) \
        (union blue a{i} b{i}) (equal blue (f a{i}) (f b{i}))"
        )
    });
}

/// Each change is followed by steps.
pub fn hopping_steps(text: &mut String, n: usize) {
    *text += "(rewrite (f ?x ?x) (g ?x)) (branch red root) (branch blue root)\n";
    each(text, n, |i| format!("(add root (f a{i} b{i}))"));
    each(text, n, |i| {
        format!(
            "(union red a{i} b{i}) (run 2) (equal red (f a{i} b{i}) (g a{i})) \
        (union blue a{i} b{i}) (run 2) (equal blue (f a{i} b{i}) (g b{i}))"
        )
    });
}

/// The root gets the terms only when the colors need them.
pub fn hopping_root(text: &mut String, n: usize) {
    *text += "(branch red root) (branch blue root)\n";
    each(text, n, |i| {
        format!(
            "(add root (f a{i}) (f b{i})) (union red a{i} b{i}) (equal red (f a{i}) (f b{i})) \
        (union blue a{i} b{i}) (equal blue (f a{i}) (f b{i}))"
        )
    });
}

/// Every change of the root touches a small part of one large color.
pub fn woken_color(text: &mut String, n: usize) {
    *text += "(rewrite (f ?x ?x) (g ?x)) (branch red root)\n";
    each(text, n, |i| format!("(add root a{i} b{i}) (union red a{i} b{i})"));
    each(text, n, |i| {
        format!("(add root (f a{i} b{i})) (run 2) (equal red (f a{i} b{i}) (g a{i}))")
    });
}

/// Cases are opened, run and closed, one after another.
pub fn short_lived(text: &mut String, n: usize) {
    *text += "(rewrite (ite true ?x ?y) ?x) (add root (ite p a b))\n";
    each(text, n, |i| {
        format!(
            "(branch c{i} root) (union c{i} p true) (run 2) \
        (equal c{i} (ite p a b) a) (close c{i})"
        )
    });
}
