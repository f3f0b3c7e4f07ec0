//! The boundary register, as BSDL's `BOUNDARY_REGISTER` describes it.

use crate::PortBit;

/// The standard's cell designs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names are the standard's")]
pub enum CellType {
    Bc0,
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6,
    Bc7,
    Bc8,
    Bc9,
    Bc10,
}

impl CellType {
    /// BC_0 to BC_10.
    pub const ALL: [CellType; 11] = {
        use CellType::*;
        [Bc0, Bc1, Bc2, Bc3, Bc4, Bc5, Bc6, Bc7, Bc8, Bc9, Bc10]
    };

    /// The BSDL name, such as `BC_1`.
    pub fn name(self) -> String {
        format!("BC_{}", self as usize)
    }
}

/// What a cell does for its pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// Observes an input, and can drive the core in its place.
    Input,
    /// Observes a system clock.
    Clock,
    /// Observes any pin.
    ObserveOnly,
    /// Supplies a two-state output.
    Output2,
    /// Supplies a three-state output.
    Output3,
    /// Enables one or more drivers.
    Control,
    /// The same, and goes to the disable value in Test-Logic-Reset.
    ControlR,
    /// Both supplies and observes a bidirectional pin.
    Bidir,
    /// Belongs to no pin.
    Internal,
}

impl Function {
    /// Whether the cell supplies its pin's driver.
    pub fn drives_pin(self) -> bool {
        matches!(self, Function::Output2 | Function::Output3 | Function::Bidir)
    }

    /// Whether the cell enables drivers.
    pub fn is_control(self) -> bool {
        matches!(self, Function::Control | Function::ControlR)
    }
}

/// How a driver is turned off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Disable {
    /// The number of the cell that controls it. An open-drain output names itself.
    pub cell: usize,
    /// The value in that cell that turns it off.
    pub value: bool,
    /// The level that the pin is then pulled to, if any.
    pub pull: Option<bool>,
}

/// One line of `BOUNDARY_REGISTER`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellRole {
    /// What the cell does.
    pub function: Function,
    /// The pin that it does it for.
    pub pin: Option<PortBit>,
    /// The value to load when a test has no use for the cell.
    pub safe: Option<bool>,
    /// How the pin's driver is turned off.
    pub disable: Option<Disable>,
}

/// One bit of the boundary register.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoundaryCell {
    /// Its design.
    pub cell_type: CellType,
    /// One role, or two where an input is merged with a control or an output.
    pub roles: Vec<CellRole>,
}

impl BoundaryCell {
    /// A cell with one role and no safe value.
    pub fn new(
        cell_type: CellType,
        function: Function,
        pin: Option<PortBit>,
        disable: Option<Disable>,
    ) -> Self {
        BoundaryCell { cell_type, roles: vec![CellRole { function, pin, safe: None, disable }] }
    }

    /// The role in which it observes a pin and does not drive it.
    pub fn input_role(&self) -> Option<&CellRole> {
        let observes =
            |function| matches!(function, Function::Input | Function::Clock | Function::ObserveOnly);
        self.roles.iter().find(|role| observes(role.function))
    }

    /// The role in which it supplies or enables a driver.
    pub fn output_role(&self) -> Option<&CellRole> {
        self.roles.iter().find(|role| role.function.drives_pin() || role.function.is_control())
    }
}
