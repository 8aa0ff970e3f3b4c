//! What the report says first: how much, under which view, how much of it is sharing, and the losses.

use crate::comparison::{Comparison, Metric};
use crate::row::{CLONED, COLORED, DEPTH_FIRST_SUFFIX, Row, Status, UNSHARED, views};
use crate::stats::times;
use crate::table::html;

/// So many of the worst losses are named.
const NAMED_LOSSES: usize = 3;

const DEPTH_FIRST: &str =
    "Each case is visited and dropped, and no terms are pooled, which leaves little to share.";

/// A ratio of clones over colors as a number from 1 up, and the words for its direction.
fn in_words(ratio: f64, metric: Metric) -> (String, &'static str) {
    let words = match metric {
        Metric::Time => ["slower", "faster"],
        Metric::Bytes => ["more peak heap", "less peak heap"],
        Metric::Overhead => ["more e-nodes per assumption", "fewer e-nodes per assumption"],
    };
    let size = ratio.max(1.0 / ratio);
    (format!("{size:.*} times", usize::from(size < 9.95)), words[usize::from(ratio >= 1.0)])
}

/// The three numbers, and the view under which they hold.
pub(crate) fn cards(rows: &[Row], facts: &[(String, String)]) -> String {
    let [rows, _] = &views(rows);
    let gain = Comparison::new(rows, CLONED, COLORED, 1).filter(|gain| !gain.pairs.is_empty());
    let Some(gain) = gain.or_else(|| Comparison::without_assumptions(rows, CLONED, COLORED)) else {
        return String::new();
    };
    let card = |metric: Metric| {
        let spread = gain.spread(metric)?;
        let (number, words) = in_words(spread.geometric_mean, metric);
        let interval = match spread.interval {
            Some(_) => format!("95% interval {}", spread.interval_text()),
            None => "too few families for an interval".into(),
        };
        let (least, count) = (times(spread.quartiles[0]), spread.count);
        Some(format!(
            "<div class=card><b>{number} <span>{words}</span></b>\
             <small>{interval}; the least of {count} problems is {least}</small></div>\n"
        ))
    };
    let cards: String = Metric::ALL.into_iter().filter_map(card).collect();
    let is_cut =
        |pair: &&(&Row, &Row)| matches!(&*pair.1.stop_reason, "steps" | "assumptions" | "enodes");
    let (cut, all) = (gain.pairs.iter().filter(is_cut).count(), gain.pairs.len());
    format!(
        "<div class=cards>{cards}</div>\n<p class=view>Colors against egg clones, on the same work. \
         {} {cut} of {all} runs end at a budget.</p>",
        view(rows, facts)
    )
}

fn time_and_heap(comparison: &Comparison<'_>) -> Option<String> {
    let [time, heap] = [Metric::Time, Metric::Bytes]
        .map(|metric| Some(times(comparison.spread(metric)?.geometric_mean)));
    Some(format!("{} in time and {} in heap", time?, heap?))
}

fn view(rows: &[Row], facts: &[(String, String)]) -> &'static str {
    let says = |name: &str, word: &str| {
        facts.iter().any(|(fact, value)| fact == name && value.contains(word))
    };
    match (says("order", "depth-first"), says("no_pool", "true")) {
        _ if rows.iter().all(|row| row.depth.is_none()) => {
            "Traces, replayed alike on every backend."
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
                worst.len(),
                all.pairs.len(),
                named.join(", ")
            )
        }));
    }
    let failed =
        all.pairs.iter().filter(|(a, b)| a.status == Status::Ok && b.status != Status::Ok).count();
    parts.extend(
        (failed > 0).then(|| format!("On {failed} problems only {} finishes.", all.baseline)),
    );
    (!parts.is_empty()).then(|| parts.join(" "))
}

fn sharing(rows: &[Row]) -> String {
    let parts = [(CLONED, UNSHARED), (UNSHARED, COLORED)];
    match parts.map(|(a, b)| time_and_heap(&Comparison::new(rows, a, b, 1)?)) {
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
    if Comparison::new(main, CLONED, COLORED, 0).is_none() {
        return String::new();
    }
    let mut lines = vec![("Sharing", sharing(main))];
    let gain = |comparison: Option<Comparison<'_>>| time_and_heap(&comparison?);
    lines.extend(gain(Comparison::new(depth_first, CLONED, COLORED, 1)).map(|gain| {
        ("Depth first", format!("{DEPTH_FIRST} Colors then gain {gain}. {}", sharing(depth_first)))
    }));
    let alone = gain(Comparison::without_assumptions(main, CLONED, COLORED));
    lines.extend(alone.map(|gain| ("One context", format!("Without an assumption, {gain}."))));
    let before = lines.len();
    for (title, rows, baseline) in [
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
