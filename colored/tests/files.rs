//! Saved e-graphs, whole and damaged, and the export of one color.

use colored_egraph::{Color, ColoredEGraph, LoadError};
use egg::{Id, Language, SymbolLang};

type EGraph = ColoredEGraph<SymbolLang>;

/// Saved from [`example`]. They are never made again: they show that old files still open.
const FORMAT_1: &[u8] = include_bytes!("format-1.egraph");
const FORMAT_2: &[u8] = include_bytes!("format-2.egraph");
const FORMAT_3: &[u8] = include_bytes!("format-3.egraph");

fn example() -> (EGraph, [Color; 2], [Id; 3]) {
    let mut egraph = EGraph::default().with_explanations_enabled();
    let [x, term] = ["x", "(f x)"].map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    let [gone, blue] = [(); 2].map(|()| egraph.branch(Color::ROOT));
    egraph.add(gone, SymbolLang::leaf("lost"));
    egraph.close(gone);
    let y = egraph.add(blue, SymbolLang::leaf("y"));
    egraph.union(blue, term, y);
    egraph.retain(blue, y, SymbolLang::is_leaf);
    egraph.assume_distinct(blue, x, y);
    (egraph, [gone, blue], [x, term, y])
}

#[test]
fn a_file_of_format_1_opens_whole() {
    assert_is_the_example(EGraph::load(FORMAT_1, ()).unwrap());
}

#[test]
fn files_of_formats_2_and_3_open_whole_and_explain() {
    for file in [FORMAT_2, FORMAT_3] {
        let loaded = EGraph::load(file, ()).unwrap();
        let (mut saved, [_, blue], _) = example();
        let [term, y] = ["(f x)", "y"].map(|text| text.parse().unwrap());
        saved.rebuild();
        let why =
            |egraph: &EGraph| egraph.explain_equivalence(blue, &term, &y).unwrap().to_string();
        assert_eq!(why(&loaded), why(&saved));
        assert_is_the_example(loaded);
    }
}

fn assert_is_the_example(mut loaded: EGraph) {
    let (_, [gone, blue], [x, term, y]) = example();
    assert!(!loaded.is_open(gone) && !loaded.is_contradictory(blue));
    assert_eq!(loaded.nodes(blue, term), [SymbolLang::leaf("y")]);
    assert_eq!(loaded.nodes(Color::ROOT, term), [SymbolLang::new("f", vec![x])]);
    loaded.union(blue, x, y);
    loaded.rebuild();
    assert!(loaded.is_contradictory(blue));
}

#[test]
fn every_cut_and_every_changed_bit_is_an_error() {
    let mut bytes = Vec::new();
    example().0.save(&mut bytes).unwrap();
    for at in 0..bytes.len() {
        assert!(EGraph::load(&bytes[..at], ()).is_err(), "cut at {at}");
        for bit in 0..8 {
            let mut changed = bytes.clone();
            changed[at] ^= 1 << bit;
            assert!(EGraph::load(&changed[..], ()).is_err(), "bit {bit} of byte {at}");
        }
    }
    bytes[16] = 4;
    assert!(matches!(EGraph::load(&bytes[..], ()), Err(LoadError::Version(4))));
}

#[test]
fn nonsense_under_a_right_checksum_never_panics() {
    let (mut bytes, mut refused) = (Vec::new(), 0);
    example().0.save(&mut bytes).unwrap();
    for (at, value) in
        (32..bytes.len()).flat_map(|at| (0..24).chain([0xf4, 0xf5]).map(move |value| (at, value)))
    {
        let mut changed = bytes.clone();
        changed[at] = value;
        let checksum = crc32fast::hash(&changed[32..]);
        changed[20..24].copy_from_slice(&checksum.to_le_bytes());
        match EGraph::load(&changed[..], ()) {
            Ok(loaded) => loaded.colors().for_each(|color| {
                assert_eq!(loaded.classes(color).len(), loaded.size(color).classes);
                if loaded.are_explanations_enabled() {
                    loaded.explain_contradiction(color);
                }
            }),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 1000);
}

#[test]
fn an_export_has_the_classes_of_its_color_and_marks_what_is_hidden() {
    let (egraph, [_, blue], [_, term, _]) = example();
    let exported = egraph.to_serialized(blue, &[term]);
    let members =
        exported.classes()[&exported.root_eclasses[0]].nodes.iter().map(|id| &exported[id]);
    let described = |node: &egraph_serialize::Node| {
        (
            node.op.clone(),
            node.subsumed,
            node.children.iter().map(|id| exported[id].op.clone()).collect::<String>(),
        )
    };
    assert_eq!(
        members.map(described).collect::<Vec<_>>(),
        [("y".into(), false, "".into()), ("f".into(), true, "x".into())]
    );
}

#[test]
fn costs_roots_and_hidden_nodes_survive_the_way_out_and_back() {
    let (mut egraph, [_, blue], [x, term, _]) = example();
    let cycle = egraph.add(blue, SymbolLang::new("g", vec![x, term]));
    egraph.union(blue, cycle, term);
    egraph.rebuild();
    let cost = |node: &SymbolLang| if node.op.as_str() == "y" { 9.0 } else { 0.5 };
    let file = egraph.to_serialized_with_costs(blue, &[term, x], cost);

    let read = EGraph::from_serialized(&file, ()).unwrap();
    assert_eq!(read.egraph.size(Color::ROOT), egraph.size(blue));
    assert_eq!(read.egraph.nodes(Color::ROOT, read.roots[0]).len(), 2);
    let costs = read.costs.in_color(&read.egraph, Color::ROOT);
    let (total, nodes, tops) = read.egraph.extract_shared_all(Color::ROOT, &read.roots, &costs);
    assert_eq!(
        (total, Vec::from_iter(tops.iter().map(|&top| nodes[top].op.as_str()))),
        (9.5, vec!["y", "x"])
    );
}

#[test]
fn a_missing_child_is_an_error_and_a_root_without_a_term_is_named() {
    let read = |child: &str| {
        let mut file = egraph_serialize::EGraph::default();
        let (op, eclass, cost) = ("f".into(), "loop".into(), 1_u8.into());
        file.add_node(
            "n",
            egraph_serialize::Node {
                op,
                children: vec![child.into()],
                eclass,
                cost,
                subsumed: false,
            },
        );
        file.root_eclasses.push("loop".into());
        EGraph::from_serialized(&file, ())
    };
    assert_eq!(
        read("gone").unwrap_err().to_string(),
        "node `n`: its child `gone` is not in the file"
    );
    assert_eq!(read("n").unwrap().lost_roots, ["loop"]);
}
