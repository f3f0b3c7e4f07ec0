//! A chip of a multi-chip module, whose boundary cells double as pattern generators and as an R-MISR.
//!
//! Under SELFTEST the boundary register captures nothing: a scan exchanges seeds for signatures, and each
//! clock in Run-Test/Idle is one pattern. Under any other instruction it is an ordinary boundary register.

use std::ops::Range;

use wafersim_netlist::{BuildError, Builder, Direction, Net, Netlist};
use wafersim_standard::CellType::Bc1;
use wafersim_standard::{BoundaryCell, Device, Disable, Function, Port, PortBit, PortMode, Register};

use crate::boundary_cell::Overlay;
use crate::chip::Chip;
use crate::die::{bare_device, standard_instructions};
use crate::ptpg::{CascadeControls, Component, cascade, cascade_seed};
use crate::rmisr::{GlobalShare, feedback_taps, reconfigurable_misr};
use crate::{DieOptions, ExtraInstruction, Polynomial};

/// A shorter LFSR would repeat within a test, so dummy cells make it up.
const SHORTEST_LFSR: usize = 16;

/// The bits of the CONFIG register from TDO: these flags, then each P-TPG component's cascade
/// multiplexer, the cut, and for each input whether the MISR takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    /// The generators step.
    Generate,
    /// They run in the performance mode, and not as shift registers.
    Performance,
    /// The plain LFSR is part of the module's.
    GlobalLfsr,
    /// The MISR is part of the module's.
    GlobalMisr,
}

impl Flag {
    /// How many there are.
    pub const COUNT: usize = 4;
}

/// A bus that a chip drives.
#[derive(Clone, Debug)]
pub struct DrivenBus {
    /// Its width.
    pub width: usize,
    /// Whether it has a control cell.
    pub is_three_state: bool,
    /// Its P-TPG. With none, it shares the chip's plain LFSR.
    pub cascade: Vec<Component>,
}

/// A chip's interconnect. Its ports are `in_0` and so on for its inputs, and `out_0` for its first bus.
#[derive(Clone, Debug)]
pub struct ChipPlan {
    /// Its name.
    pub name: String,
    /// Its inputs, which are the first cells of its ring.
    pub inputs: usize,
    /// The cells of its ring, dummy ones included.
    pub ring: usize,
    /// Its buses.
    pub buses: Vec<DrivenBus>,
}

impl ChipPlan {
    /// The stages of its plain LFSR.
    pub fn lfsr_length(&self) -> usize {
        match self.buses.iter().filter(|bus| bus.cascade.is_empty()).map(|bus| bus.width).sum() {
            0 => 0,
            outputs => SHORTEST_LFSR.max(outputs),
        }
    }

    /// Its P-TPG components.
    pub fn components(&self) -> impl Iterator<Item = &Component> {
        self.buses.iter().flat_map(|bus| &bus.cascade)
    }

    /// The cells of its plain LFSR. The ring's come before them.
    pub fn lfsr_cells(&self) -> Range<usize> {
        self.ring..self.ring + self.lfsr_length()
    }

    /// For each bus, the cells of its P-TPG.
    fn cascade_cells(&self) -> Vec<Range<usize>> {
        let mut end = self.lfsr_cells().end;
        let cells = |bus: &DrivenBus| {
            let start = end;
            end += if bus.cascade.is_empty() { 0 } else { cascade_seed(bus.cascade.len()).len() };
            start..end
        };
        self.buses.iter().map(cells).collect()
    }

    /// How many cells have a second job: the ring's, the plain LFSR's and the P-TPGs'.
    fn self_test_cells(&self) -> usize {
        self.cascade_cells().last().map_or(self.ring, |cells| cells.end)
    }

    /// For each bus, its control cell, if it has one. These come last.
    fn control_cells(&self) -> Vec<Option<usize>> {
        let mut numbers = self.self_test_cells()..;
        self.buses.iter().map(|bus| numbers.by_ref().take(usize::from(bus.is_three_state)).next()).collect()
    }

    fn describe(&self) -> Device {
        let length = Flag::COUNT + self.components().count() + self.ring + self.inputs;
        let private = |name: &str, register| ExtraInstruction {
            name: name.into(),
            register,
            captures: None,
            is_private: true,
        };
        let instructions = vec![
            private("SELFTEST", Register::Boundary),
            private("CONFIG", Register::User { name: "CONFIG".into(), length }),
        ];
        let options = DieOptions { name: self.name.clone(), instructions, ..DieOptions::default() };
        let mut device = bare_device(&options);
        device.instructions = standard_instructions(&options, device.ir_length(), None);

        let (cascades, controls) = (self.cascade_cells(), self.control_cells());
        device.boundary =
            vec![BoundaryCell::new(Bc1, Function::Internal, None, None); self.self_test_cells()];
        for input in 0..self.inputs {
            device.boundary[input] = BoundaryCell::new(
                Bc1,
                Function::Input,
                Some(PortBit { port: device.ports.len(), position: 0 }),
                None,
            );
            device.ports.push(Port { name: format!("in_{input}"), mode: PortMode::In, range: None });
        }
        let mut plain = self.lfsr_cells();
        for (index, (bus, (mut cells, control))) in
            self.buses.iter().zip(cascades.into_iter().zip(controls)).enumerate()
        {
            let disable = control.map(|cell| Disable { cell, value: false, pull: None });
            let (function, port) =
                (if control.is_some() { Function::Output3 } else { Function::Output2 }, device.ports.len());
            let cells = if bus.cascade.is_empty() { &mut plain } else { &mut cells };
            for (position, cell) in (0..bus.width).zip(cells) {
                device.boundary[cell] =
                    BoundaryCell::new(Bc1, function, Some(PortBit { port, position }), disable);
            }
            device.boundary.extend(control.map(|_| BoundaryCell::new(Bc1, Function::Control, None, None)));
            device.ports.push(Port {
                name: format!("out_{index}"),
                mode: PortMode::Out,
                range: Some((bus.width as i32 - 1, 0)),
            });
        }
        device
    }

    /// A chip with the same pins and boundary scan alone, to measure the overhead against.
    ///
    /// # Errors
    /// If the result is not a valid netlist.
    pub fn without_self_test(&self) -> Result<Netlist, BuildError> {
        let mut device = self.describe();
        let is_needed =
            |cell: &BoundaryCell| cell.roles.iter().any(|role| role.function != Function::Internal);
        // The control cells come after all that are dropped.
        let dropped = device.boundary.iter().filter(|cell| !is_needed(cell)).count();
        device.boundary.retain(is_needed);
        device
            .boundary
            .iter_mut()
            .flat_map(|cell| &mut cell.roles)
            .flat_map(|role| &mut role.disable)
            .for_each(|disable| disable.cell -= dropped);
        device.instructions.retain(|instruction| !instruction.is_private);
        crate::coreless_device(&device)
    }

    /// Builds the chip. Each of `lfsr` and `misr` is the module's polynomial and the stages before this
    /// chip's. For each it has the pins `lfsr_in`, `lfsr_feedback` and `lfsr_out`, and likewise `misr_in`.
    ///
    /// # Errors
    /// If the result is not a valid netlist.
    pub fn build(
        &self,
        lfsr: (&Polynomial, usize),
        misr: (&Polynomial, usize),
    ) -> Result<(Device, Netlist), BuildError> {
        let device = self.describe();
        let mut builder = Builder::new(&device.entity);
        let b = &mut builder;
        let (cascades, [active, compacting, generating]) = (self.cascade_cells(), [(); 3].map(|()| b.wire()));
        let overlay = |cell: usize| Overlay {
            active,
            step: if cell < self.ring { compacting } else { generating },
            next: b.wire(),
            output: b.wire(),
        };
        let overlays: Vec<Overlay> = (0..self.self_test_cells()).map(overlay).collect();
        let mut chip = Chip::begin(b, &device, None, &overlays);
        chip.tie_core(b);
        let (stages, mut config) = (chip.stages.clone(), Vec::new());
        let length = device.instruction("CONFIG").map_or(0, |config| device.length_of(&config.register));
        chip.logic.data_register(b, "CONFIG", false, |b, control, logic| {
            config = crate::register::holding_register(b, control, logic.tdi, length);
            config[0]
        });
        let (flags, rest) = config.split_at(Flag::COUNT);
        let (mut cascaded, rest) = rest.split_at(self.components().count());
        let (cut, is_taken) = rest.split_at(self.ring);
        let performance = flags[Flag::Performance as usize];

        let inputs = b.part("controller", "bist_controller", |b| {
            let selftest = chip.logic.active("SELFTEST").unwrap_or(performance);
            let running = b.and([selftest, chip.logic.tap.run_test_idle]);
            let stepping = b.and([running, flags[Flag::Generate as usize]]);
            for (name, wire, net) in [
                ("active", active, selftest),
                ("compacting", compacting, running),
                ("generating", generating, stepping),
            ] {
                b.assign(wire, net);
                b.output(name, wire);
            }
            let pins = device.boundary.iter().filter_map(|cell| cell.input_role()?.pin);
            pins.zip(is_taken).map(|(pin, &is_taken)| b.and([chip.pin(pin), is_taken])).collect::<Vec<Net>>()
        });
        let share = |b: &mut Builder, name: &str, (polynomial, offset), flag: Flag, last: Net| {
            b.output(&format!("{name}_out"), last);
            GlobalShare {
                polynomial,
                offset,
                enable: flags[flag as usize],
                serial_in: b.input(&format!("{name}_in")),
                feedback: b.input(&format!("{name}_feedback")),
            }
        };
        let (mut next, mut outputs) = (Vec::new(), stages.clone());
        if self.ring > 0 {
            let global = share(b, "misr", misr, Flag::GlobalMisr, stages[self.ring - 1]);
            next = reconfigurable_misr(b, &stages[..self.ring], &inputs, cut, &global);
        }
        // The LFSR shifts against the MISRs' direction, or equal errors on neighbouring nets would cancel.
        let plain: Vec<Net> = stages[self.lfsr_cells()].iter().rev().copied().collect();
        if let Some(&last) = plain.last() {
            let global = share(b, "lfsr", lfsr, Flag::GlobalLfsr, last);
            next.extend(plain_lfsr(b, &plain, &global, performance).into_iter().rev());
        }
        let serial_in = b.constant(false);
        for (index, (bus, cells)) in
            self.buses.iter().zip(cascades).enumerate().filter(|(_, (_, cells))| !cells.is_empty())
        {
            let controls = CascadeControls {
                performance,
                serial_in,
                cascaded: cascaded.split_off(..bus.cascade.len()).unwrap_or_default(),
            };
            let (own_next, weighted) =
                cascade(b, &format!("ptpg_{index}"), &bus.cascade, &stages[cells.clone()], &controls);
            next.extend(own_next);
            outputs[cells.start..][..weighted.len()].copy_from_slice(&weighted);
        }
        for ((overlay, next), output) in overlays.iter().zip(next).zip(outputs) {
            b.assign(overlay.next, next);
            b.assign(overlay.output, output);
        }
        chip.finish(b);
        Ok((device, builder.finish()?))
    }
}

fn plain_lfsr(b: &mut Builder, stages: &[Net], global: &GlobalShare, performance: Net) -> Vec<Net> {
    b.part("lfsr", "boundary_lfsr", |b| {
        b.vector("stages", stages, Some(Direction::Input));
        let performance = b.port("performance", performance);
        let taps = feedback_taps(b, stages, global, performance).into_iter().enumerate();
        let next: Vec<Net> = taps
            .map(|(stage, taps)| {
                b.xor(taps.into_iter().chain(stage.checked_sub(1).map(|before| stages[before])))
            })
            .collect();
        b.vector("next", &next, Some(Direction::Output));
        next
    })
}
