//! Plays SVF.

use wafersim_formats::svf::{Command, PinAction};
use wafersim_standard::ScanPath;
use wafersim_standard::TapState::{self, PauseDr, PauseIr, TestLogicReset};

use crate::bench::observed;
use crate::{Bench, BenchError, TCK_PERIOD};

impl Bench {
    /// Plays one command.
    ///
    /// # Errors
    /// If the simulation fails, or the target lacks a TAP or a pin.
    pub fn play(&mut self, command: &Command) -> Result<(), BenchError> {
        match command {
            Command::Scan { path, segments, end } => {
                let starts = [0, segments[0].length, segments[0].length + segments[1].length];
                let bit = |position: usize| {
                    let part = usize::from(position >= starts[1]) + usize::from(position >= starts[2]);
                    segments[part].bit(position - starts[part])
                };
                let (mut ignore, compares) = (|_| (), segments.iter().any(|segment| segment.tdo.is_some()));
                self.scan(
                    (*path, starts[2] + segments[2].length, *end),
                    bit,
                    compares.then_some(&mut ignore),
                )?;
            }
            Command::RunTest { state, cycles, end } => {
                let tap = self.tap()?;
                tap.go_to(*state)?;
                tap.wait(*cycles)?;
                tap.go_to(*end)?;
            }
            Command::State(path) => self.walk(path)?,
            Command::Trst(asserted) => {
                let tap = self.tap()?;
                tap.set_trst(*asserted);
                tap.simulator.advance(if *asserted { TCK_PERIOD } else { 0 })?;
            }
            Command::Pio { pins, actions } => self.parallel_vector(pins, actions)?,
        }
        Ok(self.watch_contention()?)
    }

    fn walk(&mut self, path: &[TapState]) -> Result<(), BenchError> {
        let tap = self.tap()?;
        match *path {
            [TestLogicReset] => (0..5).try_for_each(|_| tap.clock(true, true))?,
            // From a pause state to itself, SVF's default path goes round through Update and Capture.
            [goal @ (PauseDr | PauseIr)] if goal == tap.state() => {
                let path = if goal == PauseDr { ScanPath::Data } else { ScanPath::Instruction };
                tap.go_to(path.states()[0])?;
                tap.go_to(goal)?;
            }
            [goal] if goal != tap.state() => tap.go_to(goal)?,
            _ => path.iter().try_for_each(|&next| tap.clock(tap.state().next(true) == next, true))?,
        }
        Ok(())
    }

    /// Drives all pins, and then compares.
    fn parallel_vector(&mut self, names: &[String], actions: &[PinAction]) -> Result<(), BenchError> {
        let mut changes = Vec::new();
        for (name, action) in names.iter().zip(actions) {
            if let PinAction::Drive(value) = *action {
                let side = |pin: &wafersim_netlist::Pin| {
                    pin.input.or(pin.output.filter(|_| value.level().is_none()))
                };
                changes.extend(self.pins(name, side, "driven")?.into_iter().map(|(_, net)| (net, value)));
            }
        }
        self.drive(&changes, TCK_PERIOD)?;
        for (name, action) in names.iter().zip(actions) {
            if let PinAction::Expect(level) = *action {
                for (name, net) in self.pins(name, observed, "observed")? {
                    self.expect_pin(&name, net, level.into())?;
                }
            }
        }
        Ok(())
    }
}
