//! From tokens to a value.

use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::{MAX_NESTING, Token, ValueError};

pub(in super::super) fn read<T: DeserializeOwned>(tokens: &[Token]) -> Result<T, ValueError> {
    TokenReader::new(tokens, &[0]).whole()
}

/// The number of ways to read [`Token::Parentheses`]: two around a value, times three around none.
pub(super) const GUESSES: usize = 6;

pub(super) struct TokenReader<'a> {
    tokens: &'a [Token],
    nesting: usize,
    /// How to read parentheses where the type does not tell. The list repeats.
    guesses: &'a [usize],
    /// How many have been read in that way, around a value and around none.
    guessed: [usize; 2],
}

fn malformed<T>() -> Result<T, ValueError> {
    Err(ValueError("a value has other parts than its type".into()))
}

impl<'a> TokenReader<'a> {
    pub fn new(tokens: &'a [Token], guesses: &'a [usize]) -> Self {
        Self { tokens, nesting: 0, guesses, guessed: [0; 2] }
    }

    pub fn whole<T: DeserializeOwned>(&mut self) -> Result<T, ValueError> {
        let value = T::deserialize(&mut *self)?;
        if self.tokens.is_empty() { Ok(value) } else { malformed() }
    }

    pub fn has_guessed(&self) -> bool {
        self.guessed != [0; 2]
    }

    fn next(&mut self) -> Result<&'a Token, ValueError> {
        self.tokens.split_off_first().map_or_else(malformed, Ok)
    }

    fn skips(&mut self, token: &Token) -> bool {
        self.tokens.first() == Some(token) && self.next().is_ok()
    }

    fn is_at_end(&self) -> bool {
        self.tokens.first() == Some(&Token::End)
    }

    fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, ValueError>,
    ) -> Result<T, ValueError> {
        // The content of a variant lies in a map, which the writer does not count.
        if self.nesting > 2 * MAX_NESTING {
            return Err(ValueError("a value nests too deep".into()));
        }
        self.nesting += 1;
        let value = read(self)?;
        self.nesting -= 1;
        Ok(value)
    }

    fn up_to_end<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, ValueError>,
    ) -> Result<T, ValueError> {
        let value = self.nested(read)?;
        if self.skips(&Token::End) { Ok(value) } else { malformed() }
    }

    /// Reads what parentheses hold in the way that `read` says, or any other value as it comes.
    fn with_hint<V: Visitor<'a>>(
        &mut self,
        visitor: V,
        read: impl FnOnce(V, &mut Self) -> Result<V::Value, ValueError>,
    ) -> Result<V::Value, ValueError> {
        match self.skips(&Token::Parentheses) {
            true => self.up_to_end(|inner| read(visitor, inner)),
            false => self.deserialize_any(visitor),
        }
    }

    fn guess<V: Visitor<'a>>(&mut self, visitor: V) -> Result<V::Value, ValueError> {
        let is_empty = self.is_at_end();
        let guessed = &mut self.guessed[usize::from(is_empty)];
        let guess = self.guesses[*guessed % self.guesses.len()];
        *guessed += 1;
        match (is_empty, guess % 2, guess / 2) {
            (false, 0, _) => self.deserialize_any(visitor),
            (true, _, 0) => visitor.visit_unit(),
            (true, _, 1) => visitor.visit_map(self),
            _ => visitor.visit_seq(self),
        }
    }
}

macro_rules! hints {
    ($($method:ident($($kind:ty),*) => $read:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $kind,)* visitor: V) -> Result<V::Value, ValueError> {
            self.with_hint(visitor, $read)
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut TokenReader<'de> {
    type Error = ValueError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueError> {
        match *self.next()? {
            Token::Unit => visitor.visit_unit(),
            Token::None => visitor.visit_none(),
            Token::Some => self.nested(|inner| visitor.visit_some(inner)),
            Token::Bool(value) => visitor.visit_bool(value),
            Token::Natural(value) => match value.try_into() {
                Ok(narrow) => visitor.visit_u64(narrow),
                Err(_) => visitor.visit_u128(value),
            },
            Token::Negative(value) => match value.try_into() {
                Ok(narrow) => visitor.visit_i64(narrow),
                Err(_) => visitor.visit_i128(value),
            },
            Token::F32(bits) => visitor.visit_f32(f32::from_bits(bits)),
            Token::F64(bits) => visitor.visit_f64(f64::from_bits(bits)),
            Token::Char(value) => visitor.visit_char(value),
            Token::Text(ref value) => visitor.visit_borrowed_str(value),
            Token::Bytes(ref value) => visitor.visit_borrowed_bytes(value),
            Token::List => self.up_to_end(|inner| visitor.visit_seq(inner)),
            Token::Map => self.up_to_end(|inner| visitor.visit_map(inner)),
            Token::Parentheses => self.up_to_end(|inner| inner.guess(visitor)),
            Token::End => malformed(),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        match self.skips(&Token::Parentheses) {
            true => self.up_to_end(|inner| visitor.visit_newtype_struct(inner)),
            false => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        match self.next()? {
            Token::Text(name) => visitor.visit_enum(name.as_str().into_deserializer()),
            Token::Map => self.up_to_end(|inner| visitor.visit_enum(inner)),
            _ => malformed(),
        }
    }

    hints! {
        deserialize_unit() => |visitor, _| visitor.visit_unit();
        deserialize_unit_struct(&'static str) => |visitor, _| visitor.visit_unit();
        deserialize_tuple(usize) => |visitor, inner| visitor.visit_seq(inner);
        deserialize_tuple_struct(&'static str, usize) => |visitor, inner| visitor.visit_seq(inner);
        deserialize_struct(&'static str, &'static [&'static str]) => |visitor, inner| visitor.visit_map(inner);
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        option seq map identifier ignored_any
    }
}

impl<'de> de::SeqAccess<'de> for TokenReader<'de> {
    type Error = ValueError;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, ValueError> {
        (!self.is_at_end()).then(|| seed.deserialize(self)).transpose()
    }
}

impl<'de> de::MapAccess<'de> for TokenReader<'de> {
    type Error = ValueError;

    fn next_key_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, ValueError> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<T::Value, ValueError> {
        seed.deserialize(self)
    }
}

impl<'de> de::EnumAccess<'de> for &mut TokenReader<'de> {
    type Error = ValueError;
    type Variant = Self;

    fn variant_seed<T: DeserializeSeed<'de>>(
        self,
        seed: T,
    ) -> Result<(T::Value, Self), ValueError> {
        Ok((seed.deserialize(&mut *self)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut TokenReader<'de> {
    type Error = ValueError;

    fn unit_variant(self) -> Result<(), ValueError> {
        de::Deserialize::deserialize(self)
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(
        self,
        seed: T,
    ) -> Result<T::Value, ValueError> {
        match self.skips(&Token::Parentheses) {
            true => self.up_to_end(|inner| seed.deserialize(inner)),
            false => seed.deserialize(self),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        self.deserialize_tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueError> {
        self.deserialize_struct("", fields, visitor)
    }
}
