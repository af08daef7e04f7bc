//! `Arrange(…).sites()`: the places of its copies, as records for a generative rule.

use super::{field, receiver};
use crate::compile::{Effect, Usage};
use crate::declare::Declaration;
use crate::error::{Error, Result, nearest};
use crate::grow::native::{Native, NativeClass, class, named};
use crate::grow::{Here, Run, Site};
use crate::value::Value;

/// The variables of [`SITE_VARIABLES`] follow the first six fields.
const SITE: Declaration = Declaration {
    attributes: &[
        field("$columns", "Object"),
        field("x", "double"),
        field("y", "double"),
        field("z", "double"),
        field("scale", "float"),
        field("rotation", "float"),
        field("i", "int"),
        field("n", "int"),
        field("p", "float"),
        field("rnd", "float"),
        field("h", "float"),
        field("slope", "float"),
        field("aspect", "float"),
        field("cover", "int"),
        field("n1", "float"),
        field("n2", "float"),
        field("n3", "float"),
        field("season", "String"),
    ],
    ..named("Site")
};

const SITE_VARIABLES: [Here<'static>; 12] = [
    Here::Index,
    Here::Count,
    Here::Position,
    Here::Random,
    Here::Height,
    Here::Slope,
    Here::Aspect,
    Here::Cover,
    Here::N1,
    Here::N2,
    Here::N3,
    Here::Season,
];

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &named("Arrange"),
        Usage::Plain,
        &[Native::new("Site[] sites()", Effect::Senses, sites)],
    ),
    class(
        &SITE,
        Usage::Plain,
        &[
            Native::pure("String text(String)", column),
            Native::pure("double number(String)", |run, a| {
                let text = column(run, a)?;
                Ok(Value::Double(
                    text.text()
                        .and_then(|text| text.trim().parse().ok())
                        .unwrap_or(f64::NAN),
                ))
            }),
        ],
    ),
];

fn sites(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let sites = run.senses().sites(run, receiver(arguments)?)?;
    let sites = sites
        .iter()
        .map(|site| run.make("Site", &site_fields(site)));
    Ok(Value::array(sites.collect::<Result<_>>()?))
}

fn site_fields(site: &Site) -> Vec<Value> {
    let columns = site.columns.iter().flat_map(|(title, text)| [title, text]);
    let mut fields = vec![Value::array(
        columns.map(|text| text.as_str().into()).collect(),
    )];
    fields.extend(site.origin.to_array().map(Value::Double));
    fields.extend([site.scale, site.rotation].map(Value::Double));
    fields.extend(SITE_VARIABLES.map(|wanted| {
        let variable = site.variables.iter().find(|(what, _)| *what == wanted);
        variable.map(|(_, value)| value.clone()).unwrap_or_default()
    }));
    fields
}

/// The text in a column of a site's row of its tree list.
fn column(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let row = match run.field(&arguments[0], 0) {
        Some(Value::Array(row)) => row.borrow().clone(),
        _ => Vec::new(),
    };
    let title = arguments[1].text().unwrap_or("null");
    let letters = |text: &str| {
        text.to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "")
    };
    let is_alike = |pair: &&[Value]| pair[0].text().map(letters) == Some(letters(title));
    let exact = row.chunks(2).find(|pair| pair[0].same(&arguments[1]));
    if let Some(pair) = exact.or_else(|| row.chunks(2).find(is_alike)) {
        return Ok(pair[1].clone());
    }
    let titles: Vec<&str> = row.iter().step_by(2).filter_map(Value::text).collect();
    let hint = match nearest(title, titles.iter().copied()) {
        Some(near) => format!("did you mean \"{near}\"?"),
        None if titles.is_empty() => "only an Arrange with `points` has columns".to_owned(),
        None => format!("the columns are {}", titles.join(", ")),
    };
    Err(Error::new(format!("this site has no column \"{title}\"")).hint(hint))
}
