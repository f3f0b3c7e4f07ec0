//! `BOUNDARY_REGISTER`.

use rustc_hash::FxHashSet;
use wafersim_standard::{BoundaryCell, CellRole, CellType, Disable, Function};

use super::entity::Entity;
use super::tokens::Cursor;
use crate::{Diagnostic, Span, did_you_mean};

const LONGEST_REGISTER: usize = 1 << 18;

pub(super) const FUNCTIONS: [(&str, Function); 9] = [
    ("input", Function::Input),
    ("clock", Function::Clock),
    ("observe_only", Function::ObserveOnly),
    ("output2", Function::Output2),
    ("output3", Function::Output3),
    ("control", Function::Control),
    ("controlr", Function::ControlR),
    ("bidir", Function::Bidir),
    ("internal", Function::Internal),
];

pub(super) fn read(entity: &Entity, warnings: &mut Vec<Diagnostic>) -> Result<Vec<BoundaryCell>, Diagnostic> {
    if let Some(segments) = entity.attribute("BOUNDARY_SEGMENT") {
        let error =
            entity.source.error(segments.span.clone(), "a boundary register in segments is not supported");
        return Err(error.help("list the cells of the wanted segments in one BOUNDARY_REGISTER"));
    }
    let length = entity.required("BOUNDARY_LENGTH")?.count(1, LONGEST_REGISTER)?;
    let attribute = entity.required("BOUNDARY_REGISTER")?;
    let mut reader = Reader {
        entity,
        cells: vec![None; length],
        controls: Vec::new(),
        foreign: FxHashSet::default(),
        warnings,
    };
    attribute.string()?.cursor().each(|cursor| reader.read_line(cursor))?;

    let present = |(number, cell): (usize, Option<BoundaryCell>)| {
        let missing = || entity.source.error(attribute.span.clone(), format!("cell {number} is missing"));
        cell.ok_or_else(|| {
            missing().help(format!("BOUNDARY_LENGTH is {length}, so list cells 0 to {}", length - 1))
        })
    };
    let mut cells = reader.cells.into_iter().enumerate().map(present).collect::<Result<Vec<_>, _>>()?;
    for (number, span) in reader.controls {
        if cells[number].output_role().is_none() {
            let message = format!("cell {number} is not listed as a control cell, and is taken as one");
            warnings.extend(
                (warnings.len() < crate::MOST_WARNINGS).then(|| entity.source.warning(span, message)),
            );
            cells[number].roles.push(CellRole {
                function: Function::Control,
                pin: None,
                safe: None,
                disable: None,
            });
        }
    }
    Ok(cells)
}

struct Reader<'a> {
    entity: &'a Entity<'a>,
    cells: Vec<Option<BoundaryCell>>,
    /// Each cell that is named as a driver's control, and where.
    controls: Vec<(usize, Span)>,
    foreign: FxHashSet<String>,
    warnings: &'a mut Vec<Diagnostic>,
}

impl Reader<'_> {
    /// `7 (BC_1, D(3), output3, X, 9, 0, Z)`.
    fn read_line(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        let (number, span) = (self.cell_number(cursor)?, cursor.last.clone());
        cursor.expect("(")?;
        let cell_type = self.cell_type(cursor)?;
        cursor.expect(",")?;
        let pin = if cursor.eat("*") { None } else { Some(self.entity.pin(cursor)?) };
        cursor.expect(",")?;
        let name = cursor.word()?;
        let &(_, function) =
            FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
                let help = did_you_mean(
                    name,
                    FUNCTIONS.map(|function| function.0),
                    "use one of the standard's functions",
                );
                cursor.error_before(format!("unknown cell function `{name}`")).help(help)
            })?;
        cursor.expect(",")?;
        let safe = cursor.pattern(1)?.0[0];
        let disable = if cursor.eat(",") { self.disable(cursor)? } else { None };
        cursor.expect(")")?;

        let pin = pin.filter(|_| !function.is_control() && function != Function::Internal);
        let role = CellRole { function, pin, safe, disable: disable.filter(|_| function.drives_pin()) };
        let cell = self.cells[number].get_or_insert(BoundaryCell { cell_type, roles: Vec::new() });
        if !cell.roles.contains(&role) {
            cell.roles.push(role);
        }
        if cell.roles.len() > 2
            || cell.roles.len() == 2 && (cell.input_role().is_none() || cell.output_role().is_none())
        {
            let error = cursor
                .source
                .error(span, format!("cell {number} is listed again with a role that it cannot also have"));
            return Err(
                error.help("only an input and a control or output may share a cell; check the number")
            );
        }
        Ok(())
    }

    fn cell_number(&self, cursor: &mut Cursor) -> Result<usize, Diagnostic> {
        match cursor.number()? {
            number if number < self.cells.len() => Ok(number),
            number => Err(cursor
                .error_before(format!("there is no cell {number}"))
                .help(format!("BOUNDARY_LENGTH is {}, and cells count from 0", self.cells.len()))),
        }
    }

    fn cell_type(&mut self, cursor: &mut Cursor) -> Result<CellType, Diagnostic> {
        let name = cursor.word()?.to_uppercase();
        let standard = |name: &str| CellType::ALL.into_iter().find(|cell_type| cell_type.name() == name);
        if let Some(cell_type) = standard(&name) {
            return Ok(cell_type);
        }
        // Each AC_n of IEEE 1149.6 is BC_n with an AC test mode.
        let stand_in = name
            .strip_prefix("AC_")
            .and_then(|number| standard(&format!("BC_{number}")))
            .unwrap_or(CellType::Bc0);
        if self.warnings.len() < crate::MOST_WARNINGS && self.foreign.insert(name.clone()) {
            let message =
                format!("the cell type {name} comes from another package; {} stands in", stand_in.name());
            self.warnings.push(cursor.error_before(message).into_warning());
        }
        Ok(stand_in)
    }

    /// `9, 0, Z`, or what the 2013 form says of an undriven input.
    fn disable(&mut self, cursor: &mut Cursor) -> Result<Option<Disable>, Diagnostic> {
        if cursor.rest.get(1).is_some_and(|after| after.text == ")") {
            return cursor.word().map(|_| None);
        }
        let cell = self.cell_number(cursor)?;
        self.controls.push((cell, cursor.last.clone()));
        cursor.expect(",")?;
        let value = cursor.pattern(1)?.0[0];
        let value = value
            .ok_or_else(|| cursor.error_before("a disable value cannot be X".into()).help("write 0 or 1"))?;
        cursor.expect(",")?;
        let pull = match cursor.word()?.to_uppercase().as_str() {
            "WEAK0" | "PULL0" => Some(false),
            "WEAK1" | "PULL1" => Some(true),
            _ => None,
        };
        Ok(Some(Disable { cell, value, pull }))
    }
}
