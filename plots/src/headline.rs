//! What the report says first: how much, under which view, how much of it is sharing, and the losses.

use crate::backend::{CLONED, COLORED, TUNED, UNSHARED};
use crate::comparison::{Comparison, Metric};
use crate::row::{DEPTH_FIRST_SUFFIX, Row, Status, views};
use crate::stats::times;
use crate::table::html;

/// So many of the worst losses are named.
const NAMED_LOSSES: usize = 3;

const DEPTH_FIRST: &str =
    "Each case is visited and dropped, and no terms are pooled, which leaves little to share.";

/// A ratio of clones over colors as a number from 1 up, and the words for its direction.
fn in_words(ratio: f64, metric: Metric) -> (String, &'static str) {
    let words = match metric {
        Metric::Bytes => ["more peak heap", "less peak heap"],
        Metric::Overhead => ["more e-nodes per assumption", "fewer e-nodes per assumption"],
        _ => ["slower", "faster"],
    };
    let size = ratio.max(1.0 / ratio);
    (format!("{size:.*} times", usize::from(size < 9.95)), words[usize::from(ratio >= 1.0)])
}

/// The three numbers against the strongest egg that was measured, with the paper's baseline beside
/// them, and the view under which they hold.
pub(crate) fn cards(rows: &[Row], facts: &[(String, String)]) -> String {
    let [rows, _] = &views(rows);
    let [tuned, cloned] = [TUNED, CLONED].map(|it| Comparison::preferably_split(rows, it, COLORED));
    let Some(gain) = tuned.as_ref().or(cloned.as_ref()) else { return String::new() };
    let card = |metric: Metric| {
        let spread = gain.spread(metric)?;
        let (number, words) = in_words(spread.geometric_mean, metric);
        let beside = tuned.as_ref().and(cloned.as_ref()).and_then(|it| it.spread(metric));
        let beside = beside.map_or(String::new(), |spread| {
            let (number, words) = in_words(spread.geometric_mean, metric);
            format!("<p>{number} {words} than {CLONED}</p>")
        });
        let interval = match spread.interval {
            Some(_) => format!("95% interval {}", spread.interval_text()),
            None => "too few families for an interval".into(),
        };
        let least =
            format!("the least of {} problems is {}", spread.count, times(spread.quartiles[0]));
        Some(format!(
            "<div class=card><b>{number} <span>{words} than {}</span></b>\
             <small>{interval}; {least}</small>{beside}</div>\n",
            gain.baseline
        ))
    };
    let cards: String = Metric::MAIN.into_iter().filter_map(card).collect();
    let is_cut =
        |pair: &&(&Row, &Row)| matches!(&*pair.1.stop_reason, "steps" | "assumptions" | "enodes");
    let baselines = match tuned {
        Some(_) => {
            "cloned-tuned is the strongest egg that we can build, and cloned is the paper's baseline."
        }
        None => {
            "This run lacks cloned-tuned, the strongest egg, against which the gain in time is smaller."
        }
    };
    format!(
        "<div class=cards>{cards}</div>\n<p class=view>Colors against egg clones, on the same work. \
         {baselines} {} {} of {} runs end at a budget.</p>",
        view(rows, facts),
        gain.pairs.iter().filter(is_cut).count(),
        gain.pairs.len()
    )
}

fn time_and_heap(comparison: &Comparison<'_>) -> Option<String> {
    let [time, heap] = [Metric::Time, Metric::Bytes]
        .map(|metric| Some(times(comparison.spread(metric)?.geometric_mean)));
    Some(format!("{} in time and {} in heap", time?, heap?))
}

/// The gain over each of the two baselines that `compare` has one for.
fn over_both<'a>(compare: impl Fn(&'static str) -> Option<Comparison<'a>>) -> Option<String> {
    let over = |baseline| Some(format!("{} over {baseline}", time_and_heap(&compare(baseline)?)?));
    [TUNED, CLONED]
        .into_iter()
        .filter_map(over)
        .reduce(|first, second| format!("{first}, and {second}"))
}

fn view(rows: &[Row], facts: &[(String, String)]) -> &'static str {
    let says = |name: &str, word: &str| {
        facts.iter().any(|(fact, value)| fact == name && value.contains(word))
    };
    match (says("order", "depth-first"), says("no_pool", "true")) {
        _ if rows.iter().all(|row| row.depth.is_none()) => {
            "Traces, replayed alike on every backend."
        }
        _ if says("as_traces", "true") => {
            "The prover's operations were recorded, and replayed without the prover."
        }
        _ if rows.iter().all(|row| row.suite.ends_with(DEPTH_FIRST_SUFFIX)) => DEPTH_FIRST,
        _ if facts.is_empty() => "The results came without their settings.",
        (false, false) => {
            "Every open case is kept, and related goals pool their terms, which favours colors."
        }
        (false, true) => "Every open case is kept, and the root holds only the goal's own terms.",
        (true, false) => "Each case is visited and dropped, and related goals pool their terms.",
        (true, true) => DEPTH_FIRST,
    }
}

fn losses(all: &Comparison<'_>) -> Option<String> {
    let mut parts = Vec::new();
    for metric in [Metric::Time, Metric::Bytes] {
        let ratio = |&(a, b): &(&Row, &Row)| Some((metric.of(a)? / metric.of(b)?, a.title()));
        let mut worst: Vec<(f64, String)> =
            all.pairs.iter().filter_map(ratio).filter(|loss| loss.0 < 1.0).collect();
        worst.sort_by(|a, b| a.0.total_cmp(&b.0));
        let named: Vec<String> = worst
            .iter()
            .take(NAMED_LOSSES)
            .map(|(ratio, title)| format!("{title} ({})", times(*ratio)))
            .collect();
        parts.extend((!worst.is_empty()).then(|| {
            format!(
                "In {} on {} of {} problems, most on {}.",
                metric.name(),
                all.losses(metric),
                all.problems(),
                named.join(", ")
            )
        }));
    }
    let failed = all.count(|a, b| a.status == Status::Ok && b.status != Status::Ok);
    parts.extend(
        (failed > 0).then(|| format!("On {failed} problems only {} finishes.", all.baseline)),
    );
    (!parts.is_empty()).then(|| parts.join(" "))
}

fn sharing(rows: &[Row]) -> String {
    let engine = over_both(|baseline| Comparison::new(rows, baseline, UNSHARED, 1));
    let sharing = Comparison::new(rows, UNSHARED, COLORED, 1).and_then(|it| time_and_heap(&it));
    match [engine, sharing] {
        [Some(engine), Some(sharing)] => {
            format!("Sharing gives {sharing}. Our engine without it gives {engine}.")
        }
        _ if rows.iter().any(|row| row.backend == UNSHARED) => {
            "Not measured: no problem with an assumption finished on unshared.".into()
        }
        _ => "Not measured in this run. Add unshared to --backend to tell sharing from the engine."
            .into(),
    }
}

/// What qualifies the three numbers.
pub(crate) fn findings(rows: &[Row]) -> String {
    let [main, depth_first] = &views(rows);
    if [TUNED, CLONED].iter().all(|it| Comparison::new(main, it, COLORED, 0).is_none()) {
        return String::new();
    }
    let mut lines = vec![("Sharing", sharing(main))];
    lines.extend(over_both(|it| Comparison::new(depth_first, it, COLORED, 1)).map(|gain| {
        ("Depth first", format!("{DEPTH_FIRST} Colors then gain {gain}. {}", sharing(depth_first)))
    }));
    let alone = over_both(|it| Comparison::without_assumptions(main, it, COLORED));
    lines.extend(alone.map(|gain| ("One context", format!("Without an assumption, {gain}."))));
    let before = lines.len();
    for (title, rows, baseline) in [
        ("Colors lose to the strongest egg", main, TUNED),
        ("Depth first, colors lose to the strongest egg", depth_first, TUNED),
        ("Colors lose to clones", main, CLONED),
        ("Depth first, colors lose to clones", depth_first, CLONED),
        ("Colors lose to our engine without sharing", main, UNSHARED),
        ("Depth first, colors lose to our engine without sharing", depth_first, UNSHARED),
    ] {
        let found = Comparison::new(rows, baseline, COLORED, 0).and_then(|all| losses(&all));
        lines.extend(found.map(|text| (title, text)));
    }
    if lines.len() == before {
        lines.push(("Losses", "This run has none. Try --order depth-first --no-pool.".into()));
    }
    let item =
        |(title, text): &(&str, String)| format!("<li><b>{title}.</b> {}</li>\n", html(text));
    let items: String = lines.iter().map(item).collect();
    format!("<h2>Where the gain comes from, and where colors lose</h2>\n<ul>\n{items}</ul>")
}
