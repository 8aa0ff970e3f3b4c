//! Assumed data of every form that serde has, in saved e-graphs.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::marker::PhantomData;

use colored_egraph::{Analysis, Color, ColoredEGraph, LoadError, SaveError, View};
use egg::{DidMerge, Id, SymbolLang};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Keeps the first value that a class is given.
struct Holder<T, const NAME: u8 = 0>(PhantomData<T>);

impl<T: Clone + Debug, const NAME: u8> Analysis<SymbolLang> for Holder<T, NAME> {
    type Data = Option<T>;

    fn make(_: &View<'_, SymbolLang, Self>, _: &SymbolLang) -> Option<T> {
        None
    }

    fn merge(&self, a: &mut Option<T>, b: Option<T>) -> DidMerge {
        egg::merge_option(a, b, |_, _| DidMerge(false, false))
    }
}

fn save<T: Clone + Debug + Serialize>(value: &T) -> Result<Vec<u8>, SaveError> {
    let mut egraph = ColoredEGraph::new(Holder::<T>(PhantomData));
    let x = egraph.add(Color::ROOT, SymbolLang::leaf("x"));
    egraph.assume_data(Color::ROOT, x, Some(value.clone()));
    let mut bytes = Vec::new();
    egraph.save(&mut bytes).map(|()| bytes)
}

fn load<T: Clone + Debug + DeserializeOwned, const NAME: u8>(bytes: &[u8]) -> Result<T, LoadError> {
    let egraph = ColoredEGraph::load(bytes, Holder::<T, NAME>(PhantomData))?;
    Ok(egraph.data(Color::ROOT, Id::from(0)).unwrap())
}

/// The file that format 2 has for the same e-graph.
fn in_format_2<T: Clone + Debug + Serialize>(value: &T) -> Vec<u8> {
    let text = |text: String| ciborium::Value::Text(text);
    let ron = ron::Options::default().with_recursion_limit(1024);
    let mut file = save(value).unwrap();
    let mut body: BTreeMap<String, ciborium::Value> = ciborium::from_reader(&file[32..]).unwrap();
    body.remove("data_type");
    body.insert(
        "operators".into(),
        vec![text(ron.to_string(&SymbolLang::leaf("x")).unwrap())].into(),
    );
    let root = body.get_mut("colors").unwrap().as_array_mut().unwrap()[0].as_map_mut().unwrap();
    let data = &mut root.iter_mut().find(|field| field.0.as_text() == Some("data")).unwrap().1;
    data.as_array_mut().unwrap()[0].as_array_mut().unwrap()[1] =
        text(ron.to_string(&Some(value)).unwrap());

    file.truncate(32);
    ciborium::into_writer(&body, &mut file).unwrap();
    let length = file.len() as u64 - 32;
    let checksum = crc32fast::hash(&file[32..]);
    file[16..32].copy_from_slice(
        &[&2_u32.to_le_bytes()[..], &checksum.to_le_bytes(), &length.to_le_bytes()].concat(),
    );
    file
}

#[track_caller]
fn assert_comes_back<T: Clone + Debug + Serialize + DeserializeOwned>(value: &T, file: &[u8]) {
    assert_eq!(format!("{:?}", load::<T, 0>(file).unwrap()), format!("{value:?}"));
}

#[track_caller]
fn assert_survives_both_formats<T: Clone + Debug + Serialize + DeserializeOwned>(value: T) {
    assert_comes_back(&value, &save(&value).unwrap());
    assert_comes_back(&value, &in_format_2(&value));
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Bits(u8);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Shape {
    Dot,
    Line(Bits),
    Pair(i8, char),
    Empty {},
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Everything {
    bits: Bits,
    single: (u8,),
    maybe: Option<Option<()>>,
    shapes: Vec<Shape>,
    text: String,
    ratio: f64,
}

fn everything() -> Everything {
    Everything {
        bits: Bits(3),
        single: (4,),
        maybe: Some(None),
        shapes: vec![Shape::Dot, Shape::Pair(-1, '\''), Shape::Empty {}, Shape::Line(Bits(5))],
        text: "a \"(b,\\".into(),
        ratio: -0.1,
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Flattened {
    #[serde(flatten)]
    rest: Everything,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "is")]
enum Tagged {
    Any { all: Everything },
    Huge { value: u128 },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Word(String),
    Any(Everything),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Tower {
    Ground,
    Floor(Box<Tower>),
}

fn tower(floors: usize) -> Tower {
    (0..floors).fold(Tower::Ground, |below, _| Tower::Floor(below.into()))
}

#[test]
fn values_come_back_from_both_formats_however_serde_buffers_them() {
    assert_survives_both_formats(everything());
    assert_survives_both_formats(Flattened { rest: everything() });
    assert_survives_both_formats(Tagged::Any { all: everything() });
    assert_survives_both_formats(vec![Untagged::Any(everything()), Untagged::Word("w".into())]);
    assert_survives_both_formats((
        i128::MIN,
        u128::MAX,
        f64::NAN,
        -0.0_f32,
        BTreeMap::from([((1, 2), ())]),
    ));
    assert_survives_both_formats(tower(600));
}

#[test]
fn any_name_can_be_saved() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    #[serde(rename = "a::b")]
    enum Odd {
        #[serde(rename = ">=")]
        AtLeast {
            #[serde(rename = "$of")]
            bound: u8,
        },
    }
    let value = Odd::AtLeast { bound: 1 };
    assert_comes_back(&value, &save(&value).unwrap());
}

#[test]
fn what_could_not_be_loaded_is_not_saved() {
    assert!(save(&Tagged::Huge { value: 1 }).unwrap_err().to_string().contains("128-bit"));
    assert!(save(&tower(1024)).unwrap_err().to_string().contains("nests"));
    assert_comes_back(&tower(1023), &save(&tower(1023)).unwrap());
}

#[test]
fn another_analysis_opens_a_file_only_if_it_has_the_same_type_of_data() {
    for file in [save(&7_u8).unwrap(), in_format_2(&7_u8)] {
        assert_eq!(load::<u8, 1>(&file).unwrap(), 7);
        assert!(load::<String, 1>(&file).is_err());
    }
    let error = load::<u32, 1>(&save(&7_u8).unwrap()).unwrap_err().to_string();
    assert!(error.ends_with("`Option<u8>` and not `Option<u32>`"), "{error}");
}
