//! What the report says first: how much, under which view, how much of it is sharing, and the losses.

use crate::comparison::{Comparison, Metric};
use crate::row::{CLONED, COLORED, Row, Status, UNSHARED};
use crate::stats::times;
use crate::table::html;

/// So many of the worst losses are named.
const NAMED_LOSSES: usize = 3;

fn cards(comparison: &Comparison<'_>) -> String {
    let card = |metric: Metric| {
        let spread = comparison.spread(metric)?;
        let interval = spread
            .interval
            .map_or(String::new(), |_| format!("95% interval {}; ", spread.interval_text()));
        Some(format!(
            "<div class=card><b>{}</b>{}, clones over colors<small>{interval}least {}; {} problems</small></div>\n",
            times(spread.geometric_mean),
            metric.name(),
            times(spread.quartiles[0]),
            spread.count,
        ))
    };
    Metric::ALL.into_iter().filter_map(card).collect()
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
        _ if facts.is_empty() => "Unknown: the results came without their settings.",
        (false, false) => {
            "The paper's, which favours colors: every open case is kept, and related goals pool their terms."
        }
        (false, true) => "Every open case is kept, and the root holds only the goal's own terms.",
        (true, false) => "Each case is visited and dropped, and related goals pool their terms.",
        (true, true) => {
            "The least favourable to colors: each case is visited and dropped, and no terms are pooled."
        }
    }
}

fn losses(all: &Comparison<'_>) -> String {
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
    parts.extend((failed > 0).then(|| format!("On {failed} problems only clones finish.")));
    if parts.is_empty() {
        format!("On none of these {} problems.", all.pairs.len())
    } else {
        parts.join(" ")
    }
}

pub(crate) fn headline(rows: &[Row], facts: &[(String, String)]) -> String {
    let Some(all) = Comparison::new(rows, CLONED, COLORED, 0) else { return String::new() };
    let [gain, engine, sharing] = [(CLONED, COLORED), (CLONED, UNSHARED), (UNSHARED, COLORED)]
        .map(|(a, b)| Comparison::new(rows, a, b, 1));
    let alone = Comparison::without_assumptions(rows, CLONED, COLORED);
    let sharing = match [engine, sharing].map(|part| time_and_heap(&part?)) {
        [Some(engine), Some(sharing)] => format!("Sharing gives {sharing}. Our engine without it gives {engine}."),
        _ if rows.iter().any(|row| row.backend == UNSHARED) => "Not measured: no problem with an assumption finished on unshared.".into(),
        _ => "Not measured in this run. Add unshared to --backend to tell sharing from the speed of the engine.".into(),
    };
    let mut lines = vec![("View", view(rows, facts).into()), ("Sharing", sharing)];
    lines.extend(
        alone
            .as_ref()
            .and_then(time_and_heap)
            .map(|text| ("One context", format!("Without an assumption, {text}."))),
    );
    lines.push(("Colors lose", losses(&all)));
    let lines: String = lines
        .iter()
        .map(|(title, text)| format!("<li><b>{title}.</b> {}</li>\n", html(text)))
        .collect();
    let cards = gain
        .filter(|gain| !gain.pairs.is_empty())
        .or(alone)
        .map_or(String::new(), |gain| cards(&gain));
    format!("<div class=cards>{cards}</div>\n<ul>\n{lines}</ul>")
}
