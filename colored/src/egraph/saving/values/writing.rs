//! From a value to tokens.

use serde::ser::{self, Serialize};

use super::{MAX_NESTING, Token, ValueError};

pub(in super::super) fn write(value: &impl Serialize) -> Result<Vec<Token>, ValueError> {
    let mut tokens = Vec::new();
    value.serialize(Writer { tokens: &mut tokens, nesting: 0, is_buffered: false })?;
    Ok(tokens)
}

/// Writes one value.
struct Writer<'a> {
    tokens: &'a mut Vec<Token>,
    nesting: usize,
    /// serde will read the value through a buffer, which has no integers of 128 bits.
    is_buffered: bool,
}

/// Writes the parts of a list or a map.
struct Parts<'a> {
    writer: Writer<'a>,
    /// Two for the content of a variant, and otherwise one.
    ends: usize,
    /// The name of a struct, until its first field has been written.
    name: Option<&'static str>,
}

impl<'a> Writer<'a> {
    fn push(self, token: Token) -> Result<(), ValueError> {
        self.tokens.push(token);
        Ok(())
    }

    fn inner(&mut self) -> Result<Writer<'_>, ValueError> {
        if self.nesting == MAX_NESTING {
            return Err(ValueError(format!("a value nests more than {MAX_NESTING} deep")));
        }
        Ok(Writer { tokens: self.tokens, nesting: self.nesting + 1, is_buffered: self.is_buffered })
    }

    fn open(self, variant: Option<&str>, token: Token) -> Result<Parts<'a>, ValueError> {
        self.tokens
            .extend(variant.into_iter().flat_map(|name| [Token::Map, Token::Text(name.into())]));
        self.tokens.push(token);
        Ok(Parts { writer: self, ends: 1 + usize::from(variant.is_some()), name: None })
    }

    fn push_wide(self, token: Token) -> Result<(), ValueError> {
        if self.is_buffered {
            return Err(ValueError(
                "serde cannot read a 128-bit integer in an internally tagged enum".into(),
            ));
        }
        self.push(token)
    }
}

fn signed(value: i128) -> Token {
    value.try_into().map_or(Token::Negative(value), Token::Natural)
}

macro_rules! scalars {
    ($($method:ident($value:ident: $kind:ty) => $token:expr;)*) => {$(
        fn $method(self, $value: $kind) -> Result<(), ValueError> {
            self.push($token)
        }
    )*};
}

impl<'a> ser::Serializer for Writer<'a> {
    type Ok = ();
    type Error = ValueError;
    type SerializeSeq = Parts<'a>;
    type SerializeTuple = Parts<'a>;
    type SerializeTupleStruct = Parts<'a>;
    type SerializeTupleVariant = Parts<'a>;
    type SerializeMap = Parts<'a>;
    type SerializeStruct = Parts<'a>;
    type SerializeStructVariant = Parts<'a>;

    scalars! {
        serialize_bool(value: bool) => Token::Bool(value);
        serialize_i8(value: i8) => signed(value.into());
        serialize_i16(value: i16) => signed(value.into());
        serialize_i32(value: i32) => signed(value.into());
        serialize_i64(value: i64) => signed(value.into());
        serialize_u8(value: u8) => Token::Natural(value.into());
        serialize_u16(value: u16) => Token::Natural(value.into());
        serialize_u32(value: u32) => Token::Natural(value.into());
        serialize_u64(value: u64) => Token::Natural(value.into());
        serialize_f32(value: f32) => Token::F32(value.to_bits());
        serialize_f64(value: f64) => Token::F64(value.to_bits());
        serialize_char(value: char) => Token::Char(value);
        serialize_str(value: &str) => Token::Text(value.into());
        serialize_bytes(value: &[u8]) => Token::Bytes(value.into());
        serialize_unit_struct(_name: &'static str) => Token::Unit;
    }

    fn serialize_i128(self, value: i128) -> Result<(), ValueError> {
        self.push_wide(signed(value))
    }

    fn serialize_u128(self, value: u128) -> Result<(), ValueError> {
        self.push_wide(Token::Natural(value))
    }

    fn serialize_unit(self) -> Result<(), ValueError> {
        self.push(Token::Unit)
    }

    fn serialize_none(self) -> Result<(), ValueError> {
        self.push(Token::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Result<(), ValueError> {
        self.tokens.push(Token::Some);
        value.serialize(self.inner()?)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Result<(), ValueError> {
        value.serialize(self)
    }

    fn serialize_unit_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
    ) -> Result<(), ValueError> {
        self.push(Token::Text(name.into()))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result<(), ValueError> {
        let mut parts = self.open(None, Token::Map)?;
        parts.field(name, value)?;
        parts.close()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts<'a>, ValueError> {
        self.open(None, Token::List)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts<'a>, ValueError> {
        self.open(None, Token::List)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Parts<'a>, ValueError> {
        self.open(None, Token::List)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Parts<'a>, ValueError> {
        self.open(Some(name), Token::List)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts<'a>, ValueError> {
        self.open(None, Token::Map)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Parts<'a>, ValueError> {
        Ok(Parts { name: Some(name), ..self.open(None, Token::Map)? })
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Parts<'a>, ValueError> {
        self.open(Some(name), Token::Map)
    }
}

impl Parts<'_> {
    fn part<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), ValueError> {
        value.serialize(self.writer.inner()?)
    }

    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), ValueError> {
        self.writer.tokens.push(Token::Text(name.into()));
        self.part(value)?;
        // Only a tag is given as a bare `str`. That of a struct is the struct's own name.
        if let Some(own) = self.name.take().filter(|_| std::any::type_name::<T>() == "str") {
            self.writer.is_buffered |= self.writer.tokens.last() != Some(&Token::Text(own.into()));
        }
        Ok(())
    }

    fn close(self) -> Result<(), ValueError> {
        self.writer.tokens.extend(std::iter::repeat_n(Token::End, self.ends));
        Ok(())
    }
}

macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ident)?) => $own:ident),* })*) => {$(
        impl ser::$compound for Parts<'_> {
            type Ok = ();
            type Error = ValueError;

            $(fn $method<T>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), ValueError>
            where
                T: Serialize + ?Sized,
            {
                self.$own($($name,)? value)
            })*

            fn end(self) -> Result<(), ValueError> {
                self.close()
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() => part }
    SerializeTuple { serialize_element() => part }
    SerializeTupleStruct { serialize_field() => part }
    SerializeTupleVariant { serialize_field() => part }
    SerializeMap { serialize_key() => part, serialize_value() => part }
    SerializeStruct { serialize_field(name) => field }
    SerializeStructVariant { serialize_field(name) => field }
}
