//! The small XML documents of the WAP protocol.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, Event};

use crate::domain::Fields;
use crate::wire::form;

const MAX_DEPTH: usize = 8;
const MAX_ELEMENTS: usize = 256;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum XmlError {
    #[error("the XML is malformed")]
    Malformed,
    #[error("the XML has a DOCTYPE, which could define entities")]
    Doctype,
    #[error("the XML has more than {MAX_DEPTH} levels or {MAX_ELEMENTS} elements")]
    TooLarge,
    #[error("the XML's root is not <{0}>")]
    WrongRoot(&'static str),
    #[error("the XML repeats an element")]
    Repeated,
}

#[derive(Clone, Debug, Default)]
pub struct Element {
    name: String,
    pub text: String,
    children: Vec<Element>,
}

impl Element {
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    /// Each child's text. A repeat is refused: Alipay echoes the subject unescaped, so a subject
    /// could smuggle in a second `<total_fee>`.
    pub fn fields(self) -> Result<Fields, XmlError> {
        let count = self.children.len();
        let fields: Fields =
            self.children.into_iter().map(|child| (child.name, child.text)).collect();
        (fields.len() == count).then_some(fields).ok_or(XmlError::Repeated)
    }
}

/// The `encoding` of the XML declaration, if there is one.
pub fn declared_charset(bytes: &[u8]) -> Option<String> {
    let end = bytes.iter().position(|&b| b == b'>')?;
    let declaration = std::str::from_utf8(bytes.get(..=end)?.trim_ascii_start()).ok()?;
    match Reader::from_str(declaration).read_event().ok()? {
        Event::Decl(declaration) => Some(declaration.encoding()?.ok()?.into_owned()),
        _ => None,
    }
}

/// A document's text, in the encoding that it declares.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    form::decode(bytes, declared_charset(bytes).as_deref())
}

pub fn parse(bytes: &[u8], root: &'static str) -> Result<Element, XmlError> {
    parse_text(&decode(bytes), root)
}

pub fn parse_text(text: &str, root: &'static str) -> Result<Element, XmlError> {
    let mut reader = Reader::from_str(text);
    // Alipay has signed documents with a bare `&` in the subject.
    reader.config_mut().allow_dangling_amp = true;
    reader.config_mut().expand_empty_elements = true;

    let mut current = Element::default();
    let mut ancestors = Vec::new();
    let mut elements = 0;
    loop {
        match reader.read_event().map_err(|_| XmlError::Malformed)? {
            Event::Start(tag) => {
                elements += 1;
                if ancestors.len() == MAX_DEPTH || elements > MAX_ELEMENTS {
                    return Err(XmlError::TooLarge);
                }
                let name = tag.name().into_inner().to_owned();
                ancestors
                    .push(std::mem::replace(&mut current, Element { name, ..Element::default() }));
            }
            Event::End(_) => {
                let parent = ancestors.pop().ok_or(XmlError::Malformed)?;
                let finished = std::mem::replace(&mut current, parent);
                current.children.push(finished);
            }
            Event::Text(text) => current.text.push_str(&text),
            Event::CData(text) => current.text.push_str(&text),
            Event::GeneralRef(reference) => current.text.push_str(&resolve(&reference)),
            Event::DocType(_) => return Err(XmlError::Doctype),
            Event::Eof => break,
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
        }
    }
    match current.children.pop() {
        Some(only) if ancestors.is_empty() && current.children.is_empty() => {
            if only.name == root {
                Ok(only)
            } else {
                Err(XmlError::WrongRoot(root))
            }
        }
        _ => Err(XmlError::Malformed),
    }
}

/// The children of a flat document.
pub fn parse_flat(bytes: &[u8], root: &'static str) -> Result<Fields, XmlError> {
    parse(bytes, root)?.fields()
}

/// What is not one of XML's own references is a bare `&` that happens to precede a `;`.
fn resolve(reference: &BytesRef) -> String {
    let name: &str = reference;
    match (reference.resolve_char_ref(), resolve_xml_entity(name)) {
        (Ok(Some(character)), _) => character.to_string(),
        (_, Some(text)) => text.to_owned(),
        _ => format!("&{name};"),
    }
}

/// Writes a flat document. Nothing is escaped, since Alipay neither writes nor accepts escapes:
/// the caller keeps `&`, `<` and `>` out of the values.
pub fn flat<'a>(root: &str, children: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let element = |name: &str, text: &str| format!("<{name}>{text}</{name}>");
    element(root, &children.into_iter().map(|(name, text)| element(name, text)).collect::<String>())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::examples::seeded;

    #[test]
    fn a_bare_ampersand_is_read_as_itself() {
        for subject in ["A&B", "R&D; more", "&", "a && b;", "&#x;"] {
            let xml = flat("notify", [("subject", subject), ("total_fee", "1.00")]);
            let fields = parse_flat(xml.as_bytes(), "notify").unwrap();
            assert_eq!(
                (fields["subject"].as_str(), fields["total_fee"].as_str()),
                (subject, "1.00")
            );
        }
    }

    #[test]
    fn escapes_and_the_declared_encoding_are_honoured() {
        let xml = b"<?xml version=\"1.0\" encoding=\"GBK\"?>\n<a><b>\xB2\xE8&amp;&#65;</b><c/></a>";
        assert_eq!(parse_flat(xml, "a").unwrap()["b"], "茶&A");
    }

    #[test]
    fn hostile_documents_are_refused() {
        let deep = "<a>".repeat(9) + &"</a>".repeat(9);
        for (xml, error) in [
            ("<a><s>x</s><fee>9</fee><s></s><fee>1</fee></a>", XmlError::Repeated),
            ("<!DOCTYPE a [<!ENTITY e \"x\">]><a><b>&e;</b></a>", XmlError::Doctype),
            ("<a><fee>9</fee></a><a><fee>1</fee></a>", XmlError::Malformed),
            ("<a><b>1</b>", XmlError::Malformed),
            ("<b></b>", XmlError::WrongRoot("a")),
            (&deep, XmlError::TooLarge),
        ] {
            assert_eq!(parse_flat(xml.as_bytes(), "a"), Err(error), "{xml}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn no_input_panics(
            xml in "(</?[ab]/?>|<\\?xml encoding='(gbk|utf-16)'\\?>|<!\\[CDATA\\[|]]>|<!--|[<>&;#x0]|\\PC){0,24}",
        ) {
            if let Ok(root) = parse(xml.as_bytes(), "a") {
                prop_assert_eq!(root.name, "a");
            }
        }
    }
}
