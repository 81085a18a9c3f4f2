//! Filling in a page's form as a browser would: each field starts with the value that the page gave it.

use std::collections::BTreeMap;

use super::{Console, PASSWORD, Reply, try_send};

/// As a change, it leaves a box unticked.
pub const UNTICKED: &str = "-";

#[derive(Clone)]
pub struct PageForm {
    /// Below `/console`.
    pub path: String,
    /// `None` for a box that is not ticked, and for a file.
    pub fields: BTreeMap<String, Option<String>>,
    files: Vec<(String, Vec<u8>)>,
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let value = tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?;
    Some(unescape(value))
}

pub fn unescape(html: &str) -> String {
    let marks = [
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#38;", "&"),
        ("&amp;", "&"),
    ];
    marks.iter().fold(html.to_owned(), |text, (escaped, plain)| text.replace(escaped, plain))
}

impl Reply {
    /// The first form whose HTML has these words.
    #[track_caller]
    pub fn form(&self, words: &str) -> PageForm {
        let html = self.between("<form ", "</form>").into_iter().find(|it| it.contains(words));
        let html = html.unwrap_or_else(|| panic!("no form has {words}: {}", self.words()));
        let mut fields = BTreeMap::new();
        let mut select = String::new();
        for tag in html.split('<').map(|rest| rest.split('>').next().unwrap()) {
            let value = attribute(tag, "value");
            let Some(name) = attribute(tag, "name") else {
                if tag.starts_with("option")
                    && (tag.ends_with(" selected") || !fields.contains_key(&select))
                {
                    fields.insert(select.clone(), value);
                }
                continue;
            };
            match attribute(tag, "type").as_deref() {
                _ if tag.starts_with("select") => select = name,
                Some("checkbox" | "radio") if tag.contains(" checked") => {
                    fields.insert(name, value.or(Some("on".into())));
                }
                Some("checkbox" | "radio" | "file") => drop(fields.entry(name).or_insert(None)),
                _ => drop(fields.insert(name, Some(value.unwrap_or_default()))),
            }
        }
        let action = attribute(html.split('>').next().unwrap(), "action").unwrap_or_default();
        PageForm { path: action.replacen("/console", "", 1), fields, files: Vec::new() }
    }

    /// What a reader sees of a console page.
    pub fn words(&self) -> String {
        let main = self.between("<main", "</main>").concat();
        let texts =
            main.split('<').map(|part| part.split_once('>').map_or("", |(_, text)| text.trim()));
        unescape(&Vec::from_iter(texts.filter(|text| !text.is_empty())).join("|"))
    }

    /// The value that a page offers for copying under this name.
    #[track_caller]
    pub fn copyable(&self, name: &str) -> String {
        let found =
            self.between(&format!(">{name}</span><pre tabindex=\"0\" class=\"whole\">"), "</pre>");
        unescape(found.first().unwrap_or_else(|| panic!("no {name} to copy: {}", self.words())))
    }

    /// The faults that stand beside fields.
    pub fn faults(&self) -> Vec<String> {
        self.between("<span class=\"fault\">", "<").into_iter().map(unescape).collect()
    }
}

impl PageForm {
    #[track_caller]
    pub fn with(mut self, changes: &[(&str, &str)]) -> Self {
        for (name, value) in changes {
            let field = self.fields.get_mut(*name).unwrap_or_else(|| panic!("no field {name}"));
            *field = (*value != UNTICKED).then(|| value.to_string());
        }
        self
    }

    #[track_caller]
    pub fn with_file(mut self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        assert!(self.fields.contains_key(&format!("{name}.file")), "{name} takes no file");
        self.files.push((format!("{name}.file"), content.into()));
        self
    }

    /// For a form that is sent to its page's own address.
    pub fn at(self, path: &str) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    pub fn value(&self, name: &str) -> &str {
        self.fields[name].as_deref().unwrap_or(UNTICKED)
    }

    /// Ready to be sent by this operator, to the instance that they use.
    pub fn request(&self, console: &Console) -> reqwest::RequestBuilder {
        let request = console.request("POST", &self.path);
        let filled = self.fields.iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
        if self.files.is_empty() {
            return request.form(&Vec::from_iter(filled));
        }
        let typed = filled.map(|(name, value)| (name, value.as_bytes()));
        let mut body = Vec::new();
        for (name, content) in typed.chain(self.files.iter().map(|(name, file)| (name, &file[..])))
        {
            body.extend(
                format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").bytes(),
            );
            body.extend([content, b"\r\n"].concat());
        }
        body.extend(b"--x--\r\n");
        request.header("content-type", "multipart/form-data; boundary=x").body(body)
    }
}

impl Console {
    pub async fn form(&self, path: &str, words: &str) -> PageForm {
        self.get(path).await.expect(200).form(words)
    }

    /// Gives the password again if it is asked for.
    pub async fn submit(&self, form: &PageForm) -> Reply {
        self.try_submit(form).await.unwrap()
    }

    pub async fn try_submit(&self, form: &PageForm) -> reqwest::Result<Reply> {
        let reply = try_send(form.request(self)).await?;
        if !(reply.text.contains("id=\"confirm\"") && reply.text.contains("type=\"password\"")) {
            return Ok(reply);
        }
        let confirmation = reply.form("id=\"confirm\"").with(&[("password", PASSWORD)]);
        try_send(confirmation.at(&form.path).request(self)).await
    }

    /// Sends a page's form, which must be taken, and gives the page that follows.
    pub async fn save(&self, path: &str, words: &str, changes: &[(&str, &str)]) -> Reply {
        self.follow(self.submit(&self.form(path, words).await.with(changes)).await).await
    }

    /// The button for this action.
    pub async fn button(&self, path: &str, action: &str) -> PageForm {
        self.form(path, &format!("name=\"action\" value=\"{action}\"")).await
    }

    pub async fn tap(&self, path: &str, action: &str) -> Reply {
        self.follow(self.submit(&self.button(path, action).await).await).await
    }

    pub async fn follow(&self, reply: Reply) -> Reply {
        assert_eq!(reply.status, 303, "{}", reply.words());
        self.get(reply.header("location").split_once("/console").unwrap().1).await.expect(200)
    }
}
