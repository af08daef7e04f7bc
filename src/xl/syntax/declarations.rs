//! The grammar of files, modules, classes, methods and variables.

use super::ast::{
    Annotation, Base, Block, Class, ClassKind, Declarator, Import, Member, MemberKind, Method,
    Modifiers, ModuleParameter, Name, Parameter, Type, Unit, Variables, Visibility,
};
use super::lexer::TokenKind;
use super::parser::{Failed, Parsed, Parser};
use crate::base::error::Diagnostic;

impl Parser<'_> {
    pub(super) fn unit(&mut self) -> Parsed<Unit> {
        let mut unit = Unit::default();
        self.each(Self::at_end, |parser| {
            let start = parser.at;
            if parser.sees("import") {
                unit.imports.push(parser.import()?);
            } else if parser.sees("package") {
                parser.import()?;
            } else if parser.sees_top_rule() {
                let rule = MemberKind::Rule(Box::new(parser.rule()?));
                unit.members.push(parser.spanned(start, rule));
            } else {
                unit.members.push(parser.member()?);
            }
            Ok(())
        })?;
        unit.span = self.since(0);
        Ok(unit)
    }

    fn sees_top_rule(&self) -> bool {
        !self.sees_modifier() && !self.sees_class() && self.sees_rule()
    }

    fn import(&mut self) -> Parsed<Import> {
        self.at += 1;
        let is_static = self.eat("static");
        let mut path = vec![self.name()?];
        let mut wildcard = false;
        while !wildcard && self.eat(".") {
            wildcard = self.eat("*");
            if !wildcard {
                path.push(self.name()?);
            }
        }
        self.semicolon()?;
        Ok(Import {
            is_static,
            path,
            wildcard,
        })
    }

    pub(super) fn class_body(&mut self) -> Parsed<Vec<Member>> {
        let opener = self.at;
        self.expect("{", "the fields and methods go between { and }")?;
        self.members(opener)
    }

    fn members(&mut self, opener: usize) -> Parsed<Vec<Member>> {
        let members = self.each(Self::at_closer, Self::member)?;
        self.close(opener, "}")?;
        Ok(members)
    }

    fn member(&mut self) -> Parsed<Member> {
        let start = self.at;
        let kind = self.nested(Self::member_kind)?;
        Ok(self.spanned(start, kind))
    }

    fn member_kind(&mut self) -> Parsed<MemberKind> {
        let modifiers = self.modifiers()?;
        if self.sees_class() {
            return Ok(MemberKind::Class(Box::new(self.class(modifiers)?)));
        }
        if self.sees("{") {
            return Ok(MemberKind::Initializer {
                is_static: modifiers.is_static,
                body: self.block()?,
            });
        }
        let type_parameters = self.type_parameters()?;
        let returns = match self.after_type(self.at) {
            _ if self.sees_constructor() => None,
            Some(next) if self.kind(next) == TokenKind::Word || self.spells(next, "*") => {
                Some(self.ty()?)
            }
            _ => return Err(self.no_member(&modifiers)),
        };
        let generator = self.eat("*");
        if let Some(ty) = &returns
            && !self.spells(self.at + 1, "(")
            && !self.sees("operator")
        {
            let variables = self.variables(modifiers, ty)?;
            self.semicolon()?;
            return Ok(MemberKind::Field(variables));
        }
        Ok(MemberKind::Method(Box::new(Method {
            modifiers,
            type_parameters,
            returns,
            generator,
            name: self.method_name()?,
            parameters: self.list(["(", ")"], Self::parameter)?,
            body: self.method_body()?,
        })))
    }

    fn sees_constructor(&self) -> bool {
        let has_body = self.partner(self.at + 1).is_some_and(|closer| {
            self.spells(closer + 1, "{") || self.spells(closer + 1, "throws")
        });
        self.is_name(self.at) && self.spells(self.at + 1, "(") && has_body
    }

    fn no_member(&mut self, modifiers: &Modifiers) -> Failed {
        let is_assignment = self.operator_at(self.at + 1) == Some("=");
        // About as far as a short left side reaches.
        const NEAR: usize = 24;
        let mut ahead = (self.at..self.at + NEAR).take_while(|&at| {
            !matches!(self.written(at), ";" | "}" | "") && !self.spells(at, "==>")
        });
        let has_wrong_arrow = ahead.any(|at| self.spells(at, "=>") || self.spells(at, "->"));
        let hint = match self.written(self.at) {
            ")" | "]" | "}" => "it closes nothing, so remove it",
            "[" => "a block of rules belongs to a method: `public void run() [ … ]`",
            "for" | "if" | "while" => "statements belong in a method, or on a rule's right side",
            _ if self.sees_rule() && !modifiers.annotations.is_empty() => {
                "a rule takes no annotation; write `@Steps(5) public void run() [ … ]`"
            }
            _ if self.sees_rule() => {
                "a module's own rule follows its body: `module A { … } ==> B;`"
            }
            _ if has_wrong_arrow => "the arrow of a rule is ==>",
            _ if is_assignment => "give its type first, as in `const float height = 2;`",
            _ => "to draw something, write a rule such as `Axiom ==> F(1) Sphere(0.2);`",
        };
        self.expected("a rule, a module, a variable or a method", hint)
    }

    fn method_name(&mut self) -> Parsed<Name> {
        let mut name = self.name()?;
        if name.text == "operator" {
            let is_symbol = |kind| matches!(kind, TokenKind::Mark(mark) if mark != b'(');
            while is_symbol(self.kind(self.at)) || self.sees("in") {
                let part = self.word();
                name.text.push_str(&part.text);
                name.span = name.span.to(part.span);
            }
        }
        Ok(name)
    }

    fn method_body(&mut self) -> Parsed<Option<Block>> {
        if self.eat("throws") {
            self.type_list()?;
        }
        if self.eat(";") {
            Ok(None)
        } else if self.sees("[") {
            let rules = self.statement()?;
            Ok(Some(Block {
                statements: vec![rules],
            }))
        } else if self.sees("{") {
            self.block().map(Some)
        } else {
            let hint = "put statements between { and }, or rules between [ and ]";
            Err(self.expected("the method's body", hint))
        }
    }

    pub(super) fn parameter(&mut self) -> Parsed<Parameter> {
        self.modifiers()?;
        let mut ty = self.parameter_type()?;
        let variadic = self.eat("...");
        ty.kind.dimensions = ty.kind.dimensions.saturating_add(variadic.into());
        let name = self.name()?;
        self.dimensions(&mut ty);
        if self.operator_at(self.at) == Some("=") {
            let fault = Diagnostic::new("only a module's parameters can have defaults");
            return Err(self.fail(
                fault.hint("remove it; a second method with fewer parameters can supply the value"),
            ));
        }
        Ok(Parameter { ty, name, variadic })
    }

    fn parameter_type(&mut self) -> Parsed<Type> {
        let is_alone = matches!(self.written(self.at + 1), "," | ")" | "=");
        if self.is_name(self.at) && is_alone {
            let fault = Diagnostic::new("this parameter has no type");
            return Err(self.fail(fault.hint("write its type first, as in `float length`")));
        }
        self.ty()
    }

    pub(super) fn variables(&mut self, modifiers: Modifiers, ty: &Type) -> Parsed<Variables> {
        let mut declarators = vec![self.declarator(ty.clone())?];
        while self.eat(",") {
            // Each has a copy of the type, so a short text can take much memory.
            self.checkpoint()?;
            declarators.push(self.declarator(ty.clone())?);
        }
        Ok(Variables {
            modifiers,
            declarators,
        })
    }

    /// A declaration in a place where a comma ends it.
    pub(super) fn one_variable(&mut self) -> Parsed<Variables> {
        let modifiers = self.modifiers()?;
        let ty = self.ty()?;
        Ok(Variables {
            modifiers,
            declarators: vec![self.declarator(ty)?],
        })
    }

    fn declarator(&mut self, mut ty: Type) -> Parsed<Declarator> {
        let name = self.name()?;
        self.dimensions(&mut ty);
        let value = self.eat_operator("=").then(|| self.expression());
        let value = value.transpose()?;
        Ok(Declarator { ty, name, value })
    }

    pub(super) fn sees_modifier(&self) -> bool {
        match self.written(self.at) {
            "@" | "public" | "protected" | "private" | "static" | "final" | "const" => true,
            "abstract" | "synchronized" => true,
            "global" | "transient" | "volatile" | "native" | "strictfp" => {
                self.kind(self.at + 1) == TokenKind::Word
            }
            _ => false,
        }
    }

    pub(super) fn modifiers(&mut self) -> Parsed<Modifiers> {
        let mut modifiers = Modifiers::default();
        while self.sees_modifier() {
            match self.word().text.as_str() {
                "@" => modifiers.annotations.push(self.annotation()?),
                "public" => modifiers.visibility = Visibility::Public,
                "protected" => modifiers.visibility = Visibility::Protected,
                "private" => modifiers.visibility = Visibility::Private,
                "static" | "global" => modifiers.is_static = true,
                "final" => modifiers.is_final = true,
                "const" => (modifiers.is_static, modifiers.is_final) = (true, true),
                "abstract" => modifiers.is_abstract = true,
                _ => {}
            }
        }
        Ok(modifiers)
    }

    /// What follows an `@`.
    fn annotation(&mut self) -> Parsed<Annotation> {
        let start = self.at - 1;
        let mut name = self.name()?;
        while self.eat(".") {
            name = self.name()?;
        }
        let arguments = self.sees("(").then(|| self.arguments()).transpose()?;
        Ok(Annotation {
            name,
            arguments: arguments.unwrap_or_default(),
            span: self.since(start),
        })
    }

    pub(super) fn sees_class(&self) -> bool {
        self.sees_any(&["class", "interface"])
            || (self.sees_any(&["module", "enum"]) && self.kind(self.at + 1) == TokenKind::Word)
    }

    pub(super) fn class(&mut self, modifiers: Modifiers) -> Parsed<Class> {
        let kind = match self.word().text.as_str() {
            "module" => ClassKind::Module,
            "interface" => ClassKind::Interface,
            "enum" => ClassKind::Enum,
            _ => ClassKind::Class,
        };
        let mut class = Class {
            modifiers,
            kind,
            name: self.name()?,
            type_parameters: self.type_parameters()?,
            parameters: Vec::new(),
            base: None,
            interfaces: Vec::new(),
            constants: Vec::new(),
            members: Vec::new(),
            instantiation: None,
        };
        if kind == ClassKind::Module && self.sees("(") {
            class.parameters = self.list(["(", ")"], Self::module_parameter)?;
        }
        if kind != ClassKind::Interface && self.eat("extends") {
            class.base = Some(self.base()?);
        }
        if self.eat("implements") || (kind == ClassKind::Interface && self.eat("extends")) {
            class.interfaces = self.type_list()?;
        }
        match kind {
            ClassKind::Module => self.module_body(&mut class)?,
            ClassKind::Enum => self.enum_body(&mut class)?,
            ClassKind::Class | ClassKind::Interface => class.members = self.class_body()?,
        }
        Ok(class)
    }

    fn module_parameter(&mut self) -> Parsed<ModuleParameter> {
        self.modifiers()?;
        let has_type = !self.sees("super");
        let mut ty = has_type.then(|| self.parameter_type()).transpose()?;
        let inherited = self.eat("super");
        if inherited {
            self.expect(".", "name the inherited field, as in `super.length`")?;
        }
        let name = self.name()?;
        if let Some(ty) = &mut ty {
            self.dimensions(ty);
        }
        let default = self.eat_operator("=").then(|| self.expression());
        Ok(ModuleParameter {
            ty,
            inherited,
            name,
            default: default.transpose()?,
        })
    }

    fn base(&mut self) -> Parsed<Base> {
        let ty = self.element_type()?;
        let arguments = self.sees("(").then(|| self.arguments()).transpose()?;
        let mut with = Vec::new();
        while self.eat(".") {
            with.extend(self.list(["(", ")"], Self::expression)?);
        }
        Ok(Base {
            ty,
            arguments,
            with,
        })
    }

    fn module_body(&mut self, module: &mut Class) -> Parsed<()> {
        let has_body = self.sees("{");
        if has_body {
            module.members = self.class_body()?;
        }
        if self.eat_operator("==>") {
            module.instantiation = Some(self.right_side()?);
        } else if self.sees_any(&["=", "->", "-->", "::>"]) {
            return Err(self.expected("`==>`", "a module is drawn by `module A ==> F(1);`"));
        } else if !has_body {
            self.semicolon()?;
        }
        Ok(())
    }

    fn enum_body(&mut self, class: &mut Class) -> Parsed<()> {
        let opener = self.at;
        self.expect("{", "write `enum Stage { BUD, FLOWER }`")?;
        while self.is_name(self.at) {
            let name = self.word();
            let arguments = self.sees("(").then(|| self.arguments()).transpose()?;
            class.constants.push((name, arguments.unwrap_or_default()));
            if !self.eat(",") {
                break;
            }
        }
        class.members = self.members(opener)?;
        Ok(())
    }
}
