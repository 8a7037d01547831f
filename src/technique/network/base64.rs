//! Lists of numbers as Base64, for `#[serde(with)]`.

pub mod bytes {
    use ::base64::{Engine, engine::general_purpose::STANDARD};
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(bytes: &[u8], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<u8>, D::Error> {
        STANDARD.decode(String::deserialize(input)?).map_err(D::Error::custom)
    }
}

/// Little-endian float32.
pub mod floats {
    use serde::{Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(values: &[f32], out: S) -> Result<S::Ok, S::Error> {
        super::bytes::serialize(&Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes())), out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<f32>, D::Error> {
        let bytes = super::bytes::deserialize(input)?;
        let (words, rest) = bytes.as_chunks();
        let values: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
        let is_sane = rest.is_empty() && values.iter().all(|value| value.abs() < 1e6);
        is_sane.then_some(values).ok_or_else(|| D::Error::custom("a weight is out of range"))
    }
}
