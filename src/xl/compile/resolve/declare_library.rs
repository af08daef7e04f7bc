//! Enters the built-in types and the native library classes into the symbol tables.

use rustc_hash::FxHashMap;

use super::symbols::{
    CallTarget, FieldSymbol, FunctionSource, MethodSymbol, ParameterSymbol, Storage,
};
use crate::base::error::Span;
use crate::xl::compile::program::ir::{Call, Callee, Dispatch, Expr, Function, Stmt};
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::{Compiler, Effect, LibraryClass, NativeId, Primitive, Usage, mode};
use crate::xl::declare::{Attribute, AttributeKind, Declaration};
use crate::xl::graph::{EdgeBits, GROUP, HOLDER, REFERENCE};
use crate::xl::value::{ClassId, Value};

const USER_EDGES: [&str; EdgeBits::USER_TYPES as usize] = [
    "EDGE_0", "EDGE_1", "EDGE_2", "EDGE_3", "EDGE_4", "EDGE_5", "EDGE_6", "EDGE_7", "EDGE_8",
    "EDGE_9", "EDGE_10", "EDGE_11", "EDGE_12", "EDGE_13", "EDGE_14",
];

const EDGES: [(&str, EdgeBits); 8] = [
    ("successor", EdgeBits::SUCCESSOR),
    ("branch", EdgeBits::BRANCH),
    ("refine", EdgeBits::REFINEMENT),
    ("multiply", EdgeBits::MULTIPLY),
    ("child", EdgeBits::CHILD),
    ("SUCCESSOR_EDGE", EdgeBits::SUCCESSOR),
    ("BRANCH_EDGE", EdgeBits::BRANCH),
    ("REFINEMENT_EDGE", EdgeBits::REFINEMENT),
];

const MODES: [(&str, i32); 7] = [
    ("PARALLEL_MODE", mode::PARALLEL),
    (
        "PARALLEL_NON_DETERMINISTIC_MODE",
        mode::PARALLEL_NON_DETERMINISTIC,
    ),
    ("SEQUENTIAL_MODE", mode::SEQUENTIAL),
    (
        "SEQUENTIAL_NON_DETERMINISTIC_MODE",
        mode::SEQUENTIAL_NON_DETERMINISTIC,
    ),
    ("MODE_MASK", mode::MASK),
    ("EXCLUDE_DELETED_FLAG", mode::EXCLUDE_DELETED),
    ("INTERPRETIVE_FLAG", mode::INTERPRETIVE),
];

#[derive(Default)]
struct ClassLayouts {
    /// For each class name, the declaration that defines its fields, and its index if it is a
    /// built-in.
    chosen: FxHashMap<&'static str, (&'static Declaration, Option<usize>)>,
    /// The classes laid out so far, superclasses before their subclasses.
    done: Vec<(ClassId, &'static Declaration)>,
}

/// The parsed signature of a native member.
struct Signature {
    is_static: bool,
    /// Empty for a constructor.
    returns: &'static str,
    name: &'static str,
    /// Absent for a constant.
    parameters: Option<Vec<&'static str>>,
}

impl Signature {
    fn parse(text: &'static str) -> Signature {
        let rest = text.strip_prefix("static ");
        let (head, parameters) = match rest.unwrap_or(text).rsplit_once('(') {
            Some((head, list)) => (head, Some(split_types(list.trim_end_matches(')')))),
            None => (rest.unwrap_or(text), None),
        };
        let (returns, name) = head.rsplit_once(' ').unwrap_or(("", head));
        Signature {
            is_static: rest.is_some(),
            returns,
            name,
            parameters,
        }
    }
}

/// Splits a list of types at the commas outside angle brackets.
fn split_types(list: &'static str) -> Vec<&'static str> {
    let mut depth = 0;
    let parts = list.split(|c| {
        depth += i32::from(c == '<') - i32::from(c == '>');
        c == ',' && depth == 0
    });
    parts
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect()
}

impl Compiler<'_> {
    pub(crate) fn declare_library(
        &mut self,
        built_ins: &[&'static Declaration],
        natives: &[LibraryClass],
    ) {
        for name in ["Root", "(reference)", "(group)"] {
            self.add_class(name, None);
        }
        self.well_known.object = self.predefine("Object");
        // If several entries have the same name, prefer one with a base or attributes to define the
        // layout.
        let classes = natives
            .iter()
            .filter(|class| class.usage != Usage::SitesMixin);
        let mut declarations: Vec<_> = classes.clone().map(|class| class.declaration).collect();
        declarations.sort_by_key(|it| it.base.is_none() && it.attributes.is_empty());
        let mut layouts = ClassLayouts::default();
        let numbered = built_ins
            .iter()
            .enumerate()
            .map(|(index, &it)| (it, Some(index)));
        let all = numbered.chain(declarations.iter().map(|&it| (it, None)));
        for entry in all.clone() {
            layouts.chosen.entry(entry.0.name).or_insert(entry);
        }
        for (declaration, _) in all {
            self.lay_out(declaration, &mut layouts);
        }
        self.find_well_known_classes();
        for class in classes {
            self.apply_usage_and_interfaces(class);
        }
        for (class, declaration) in layouts.done {
            self.declare_attributes(class, declaration);
        }
        let with_sites: Vec<_> = built_ins
            .iter()
            .copied()
            .filter(|it| it.has_sites)
            .collect();
        let members = natives
            .iter()
            .flat_map(|class| class.members.iter().map(move |member| (class, member)));
        for (index, (class, &(signature, effect))) in members.enumerate() {
            let is_mixin = class.usage == Usage::SitesMixin;
            let owners = if is_mixin {
                &with_sites[..]
            } else {
                &[class.declaration]
            };
            for owner in owners {
                let callee = Callee::Native(NativeId(index as u32));
                self.declare_member(self.predefined[owner.name], signature, callee, effect);
            }
        }
        self.declare_edge_and_mode_constants();
    }

    fn predefine(&mut self, name: &'static str) -> ClassId {
        if let Some(&class) = self.predefined.get(name) {
            return class;
        }
        let class = self.add_class(name, None);
        if !self.predefined.is_empty() {
            self.inherit(class, self.well_known.object);
        }
        self.predefined.insert(name, class);
        class
    }

    fn lay_out(
        &mut self,
        declaration: &'static Declaration,
        layouts: &mut ClassLayouts,
    ) -> ClassId {
        if let Some(&class) = self.predefined.get(declaration.name) {
            return class;
        }
        let chosen = layouts.chosen.get(declaration.name).copied();
        let (declaration, built_in) = chosen.unwrap_or((declaration, None));
        let base = declaration.base.map(|base| self.lay_out(base, layouts));
        let class = self.predefine(declaration.name);
        if let Some(base) = base {
            self.inherit(class, base);
        }
        let record = self.class_mut(class);
        record.declaration = Some(declaration);
        record.is_node |= declaration.name == "Node";
        record.built_in = built_in.or(record.built_in);
        for attribute in declaration.attributes {
            let default = attribute.default.value();
            record.has_array_default |= matches!(default, Value::Array(_));
            record.field_names.push(attribute.name.to_owned());
            record.defaults.push(default);
        }
        record.attribute_count = record.defaults.len();
        layouts.done.push((class, declaration));
        class
    }

    fn find_well_known_classes(&mut self) {
        self.well_known.string = self.predefine("String");
        self.well_known.class = self.predefine("Class");
        self.well_known.node = self.predefine("Node");
        self.well_known.axiom = self.predefine("Axiom");
        self.well_known.throwable = self.predefine("Throwable");
        self.well_known.enumeration = self.predefine("Enum");
        self.well_known.boxes = Primitive::ALL.map(|(_, _, name)| self.predefine(name));
        for class in [HOLDER, REFERENCE, GROUP] {
            self.inherit(class, self.well_known.node);
            self.class_mut(class).built_in = None;
        }
    }

    fn apply_usage_and_interfaces(&mut self, library: &LibraryClass) {
        let class = self.predefined[library.declaration.name];
        if library.usage == Usage::Imported && !self.imported.contains(&class) {
            self.imported.push(class);
        }
        if !matches!(library.usage, Usage::Plain | Usage::Imported) {
            self.scope_mut(class).usage = library.usage;
        }
        for name in library.implements {
            let interface = self.predefine(name);
            for subclass in (0..self.classes.len() as u32).map(ClassId) {
                if self.is_subclass(subclass, class) {
                    self.implement(subclass, interface);
                }
            }
        }
    }

    fn declare_attributes(&mut self, class: ClassId, declaration: &'static Declaration) {
        let first = self.class(class).attribute_count - declaration.attributes.len();
        for (index, attribute) in declaration.attributes.iter().enumerate() {
            let ty = match attribute.kind {
                AttributeKind::Typed(name) => self.library_type(name),
                AttributeKind::Choice(_) => self.string_type(),
                AttributeKind::Flexible => Type::FLOAT,
            };
            let storage = Storage::Instance((first + index) as u32);
            let field = FieldSymbol {
                ty,
                storage,
                attribute: Some(attribute),
            };
            self.scope_mut(class).fields.insert(attribute.name, field);
            if !attribute.name.starts_with('$') {
                self.declare_accessors(class, attribute, field);
            }
        }
        for method in declaration.methods {
            self.declare_member(
                class,
                method.signature,
                Callee::BuiltIn(method),
                Effect::Mutates,
            );
        }
        let mut positional_fields = Vec::new();
        for names in declaration.constructors.iter().chain([&&[][..]]) {
            let fields = names.iter().filter_map(|name| self.field(class, name));
            let fields: Vec<FieldSymbol> = fields.collect();
            let parameters = fields.iter().map(attribute_parameter).collect();
            let store_fields =
                Callee::StoreFields(fields.iter().filter_map(FieldSymbol::index).collect());
            self.add_constructor(MethodSymbol::new(
                class,
                parameters,
                CallTarget::Call(store_fields),
            ));
            positional_fields.push(fields);
        }
        let longest = positional_fields
            .iter()
            .rev()
            .max_by_key(|fields| fields.len());
        let indices = longest.into_iter().flatten().filter_map(FieldSymbol::index);
        self.class_mut(class).parameters = indices.map(|index| index as usize).collect();
        self.scope_mut(class).positional_fields = positional_fields;
    }

    fn declare_accessors(&mut self, class: ClassId, attribute: &Attribute, field: FieldSymbol) {
        let getter = MethodSymbol {
            returns: field.ty,
            ..MethodSymbol::new(class, Vec::new(), CallTarget::Get(field))
        };
        if field.ty == Type::BOOLEAN {
            self.add_method(accessor("is", attribute.name), getter.clone());
        }
        self.add_method(accessor("get", attribute.name), getter);
        let setter = MethodSymbol::new(
            class,
            vec![attribute_parameter(&field)],
            CallTarget::Set(field),
        );
        self.add_method(accessor("set", attribute.name), setter);
    }

    fn declare_member(
        &mut self,
        class: ClassId,
        text: &'static str,
        callee: Callee,
        effect: Effect,
    ) {
        let signature = Signature::parse(text);
        let Some(types) = &signature.parameters else {
            return self.declare_constant(class, &signature, callee);
        };
        let parameters: Vec<_> = types
            .iter()
            .map(|name| self.library_parameter(name))
            .collect();
        let mut method = MethodSymbol {
            is_variadic: types.last().is_some_and(|name| name.ends_with("...")),
            is_generator: signature.returns.ends_with('*'),
            is_static: signature.is_static,
            effect,
            ..MethodSymbol::new(class, parameters, CallTarget::Call(callee))
        };
        if signature.returns.is_empty() {
            // An explicit constructor takes precedence over one that the declaration implies.
            self.add_constructor(method);
            return self.scope_mut(class).constructors.rotate_right(1);
        }
        method.returns = self.library_type(signature.returns.trim_end_matches('*'));
        if !method.is_static {
            method.selector = Some(self.selector(signature.name, &method.parameters));
        }
        self.add_method(signature.name, method);
        // An explicit method takes precedence over a generated getter or setter.
        if let Some(overloads) = self.scopes[class.0 as usize]
            .methods
            .get_mut(signature.name)
        {
            overloads.sort_by_key(|id| {
                !matches!(self.methods[id.0 as usize].target, CallTarget::Call(_))
            });
        }
    }

    fn declare_constant(&mut self, class: ClassId, signature: &Signature, callee: Callee) {
        let ty = self.library_type(signature.returns);
        let global = self.add_global(class, signature.name, ty);
        let call = Call {
            callee,
            dispatch: Dispatch::Static,
            arguments: Vec::new(),
            span: Span::default(),
        };
        self.scope_mut(class).is_library = true;
        let function = self.add_function(class, FunctionSource::Precompiled);
        let symbol = &mut self.functions[function.0 as usize];
        symbol.code = Function {
            slots: 0,
            body: vec![Stmt::Return(Expr::Call(Box::new(call)))],
        };
        self.globals[global.0 as usize].initializer = Some(function);
    }

    fn declare_edge_and_mode_constants(&mut self) {
        let class = self.predefine("Graph");
        self.imported.push(class);
        let library = self.predefine("Library");
        let user = (0..)
            .zip(USER_EDGES)
            .map(|(n, name)| (name, EdgeBits::user(n)));
        let edges = user.chain(EDGES).map(|(name, bits)| (name, bits.0 as i32));
        for (name, value) in edges.chain(MODES) {
            for owner in [class, library] {
                let global = self.add_global(owner, name, Type::INT);
                self.globals[global.0 as usize].constant = Some(Value::Int(value));
            }
        }
    }

    fn library_parameter(&mut self, text: &'static str) -> ParameterSymbol<'static> {
        let ty = match text.strip_suffix("...").or(text.strip_suffix('*')) {
            Some(element) => self.library_type(element).array(1),
            None => self.library_type(text),
        };
        ParameterSymbol {
            collects_generator: text.ends_with('*'),
            ..ParameterSymbol::new("", ty)
        }
    }

    /// Resolves a type in a native signature. An undeclared class becomes a class without members.
    fn library_type(&mut self, text: &'static str) -> Type {
        if let Some(element) = text.strip_suffix("[]") {
            return self.library_type(element).array(1);
        }
        if let Some((name, list)) = text.strip_suffix('>').and_then(|text| text.split_once('<')) {
            let arguments = split_types(list)
                .into_iter()
                .map(|name| self.library_type(name));
            let arguments = arguments.collect();
            let class = self.predefine(name);
            return self.parameterized_type(class, arguments);
        }
        match text {
            "E" | "K" => Type::of(BaseType::TypeParameter(0)),
            "V" => Type::of(BaseType::TypeParameter(1)),
            _ => Type::keyword(text).unwrap_or_else(|| Type::class(self.predefine(text))),
        }
    }
}

impl FieldSymbol {
    /// The index among an instance's fields, or `None` for a static field.
    pub(crate) fn index(&self) -> Option<u32> {
        match self.storage {
            Storage::Instance(index) => Some(index),
            Storage::Global(_) => None,
        }
    }

    /// The type of the values that may be assigned to the field.
    pub(crate) fn accepts(&self) -> Type {
        match self.attribute {
            Some(attribute) if attribute.kind == AttributeKind::Flexible => Type::FLEXIBLE,
            _ => self.ty,
        }
    }
}

fn attribute_parameter(field: &FieldSymbol) -> ParameterSymbol<'static> {
    let name = field.attribute.map_or("", |attribute| attribute.name);
    ParameterSymbol {
        attribute: field.attribute,
        ..ParameterSymbol::new(name, field.accepts())
    }
}

/// The name of a field's getter or setter.
pub(crate) fn accessor(verb: &str, field: &str) -> String {
    let mut letters = field.chars();
    let initial = letters.next().into_iter().flat_map(char::to_uppercase);
    verb.chars().chain(initial).chain(letters).collect()
}
