//! `Arrange(…).sites()`: the positions of an `Arrange`'s copies, as records for a generative rule.

use std::rc::Rc;

use super::{field, receiver};
use crate::base::error::Result;
use crate::xl::compile::{Effect, Usage};
use crate::xl::declare::Declaration;
use crate::xl::grow::eval::native::{Native, NativeClass, class, named};
use crate::xl::grow::{ArrangeSite, Here, Run, TreeListCells, missing_column};
use crate::xl::value::Value;

/// The class `Site`. After the first seven, its fields hold [`SITE_VARIABLES`] in order.
const SITE: Declaration = Declaration {
    attributes: &[
        field("$list", "int"),
        field("$row", "int"),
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
        &named("(sites)"),
        Usage::SitesMixin,
        &[Native::new("Site[] sites()", Effect::QueriesScene, sites)],
    ),
    class(
        &SITE,
        Usage::Plain,
        &[
            Native::pure("String text(String)", |run, a| column(run, a, Here::Text)),
            Native::pure("double number(String)", |run, a| {
                column(run, a, Here::Number)
            }),
            Native::pure("double number(String, double)", |run, a| {
                let number = column(run, a, Here::NumberOr)?;
                Ok(if number.is_null() {
                    a[2].clone()
                } else {
                    number
                })
            }),
        ],
    ),
];

/// The tree lists that sites have come from. A site's `$list` is an index from 1, or 0 for none.
#[derive(Default)]
struct SiteTreeLists(Vec<Rc<dyn TreeListCells>>);

impl SiteTreeLists {
    fn number(&mut self, list: &Rc<dyn TreeListCells>) -> usize {
        let known = self.0.iter().position(|known| Rc::ptr_eq(known, list));
        1 + known.unwrap_or_else(|| {
            self.0.push(list.clone());
            self.0.len() - 1
        })
    }
}

fn sites(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let sites = run.senses().sites(run, receiver(arguments)?)?;
    let sites = sites.iter().map(|site| {
        let fields = site_fields(site, run.library_state());
        run.make("Site", &fields)
    });
    Ok(Value::array(sites.collect::<Result<_>>()?))
}

fn site_fields(site: &ArrangeSite, tree_lists: &mut SiteTreeLists) -> Vec<Value> {
    let listed = site.row.as_ref();
    let list_and_row = listed.map_or([0, 0], |(list, row)| [tree_lists.number(list), *row]);
    let mut fields = list_and_row
        .map(|number| Value::Int(number as i32))
        .to_vec();
    fields.extend(site.origin.to_array().map(Value::Double));
    fields.extend([site.scale, site.rotation].map(Value::Double));
    fields.extend(SITE_VARIABLES.map(|wanted| {
        let variable = site.variables.iter().find(|(member, _)| *member == wanted);
        variable.map(|(_, value)| value.clone()).unwrap_or_default()
    }));
    fields
}

/// Reads a cell of a site's row in its tree list. The second argument names the column.
fn column<'t>(
    run: &mut Run<'_, '_>,
    arguments: &'t [Value],
    query: fn(&'t str) -> Here<'t>,
) -> Result<Value> {
    let span = run.span();
    let cell_query = query(arguments[1].text().ok_or_else(|| run.null_error(span))?);
    let [list, row] = [0, 1].map(|index| {
        let field = run.field(&arguments[0], index);
        field.unwrap_or_default().int() as usize
    });
    let Some(list) = run
        .library_state::<SiteTreeLists>()
        .0
        .get(list.wrapping_sub(1))
        .cloned()
    else {
        return missing_column(cell_query);
    };
    let cell = list.cell(row, cell_query)?;
    for warning in list.take_warnings() {
        run.job().warn(warning.at(span));
    }
    Ok(cell)
}
