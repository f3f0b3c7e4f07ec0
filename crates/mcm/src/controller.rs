//! The at-speed test and its diagnosis: detect, find the chips, then halve the suspects.
//!
//! The controller knows only the signatures that it scans out of the module, and those that the same
//! scans give on a module with no defect.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use wafersim_jtag::{Bench, BenchError, Scan, Step, Value};
use wafersim_netlist::Logic;
use wafersim_parts::{Flag, cascade_seed, halves};
use wafersim_standard::{Bits, hex};

use crate::Module;
use crate::module::{Chip, middle};

/// Whether a register is each chip's own or runs through all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Reach {
    /// Each chip's own.
    Local,
    /// One through all chips.
    #[default]
    Global,
}

impl Reach {
    fn name(self) -> &'static str {
        match self {
            Reach::Local => "local",
            Reach::Global => "global",
        }
    }
}

/// What the generators do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum GeneratorMode {
    /// Pseudo-random patterns, with a P-TPG's activity where a bus has one.
    #[default]
    Performance,
    /// A 1 walks through each generator.
    Catastrophic,
}

/// How the at-speed test is run.
#[derive(Clone, Copy, Debug)]
pub struct Procedure {
    /// Patterns in each run of the performance mode.
    pub patterns: u64,
    /// What the generators do.
    pub mode: GeneratorMode,
    /// The plain LFSRs' reach, in every run.
    pub lfsr: Reach,
    /// The MISRs' reach while detecting.
    pub misr: Reach,
    /// Whether, after a failure, each chip also generates alone.
    pub is_incremental: bool,
    /// Draws the plain LFSRs' first states.
    pub seed: u64,
}

/// One run, and what came out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestStep {
    /// `detect`, `incremental`, `chips` or `halve`.
    pub purpose: &'static str,
    /// The run in words.
    pub description: String,
    /// Its signatures.
    pub signatures: Vec<Signature>,
}

/// One MISR after one run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Signature {
    /// `module`, a chip, or a chip's half such as `cpu A`.
    pub misr: String,
    /// Its first cell in its ring.
    pub first_cell: usize,
    /// Its length.
    pub cells: usize,
    /// In a halving, the first and last suspect net that it takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suspects: Option<[String; 2]>,
    /// The fault-free value, in hexadecimal.
    pub golden: String,
    /// The value scanned out.
    pub seen: String,
    /// Whether the two are equal.
    pub pass: bool,
}

/// What the at-speed test found.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    /// Whether every signature was right.
    pub pass: bool,
    /// Each run.
    pub steps: Vec<TestStep>,
    /// The chips that received something wrong.
    pub faulty_chips: Vec<usize>,
    /// The chips whose generating alone gave a wrong signature.
    pub suspect_drivers: Vec<usize>,
    /// The nets of each unit that a fault was placed in.
    pub nets: Vec<usize>,
    /// The runs with cut rings. All faulty chips are cut in the same runs.
    pub reconfigurations: usize,
}

/// One run's settings.
struct Run {
    /// Which of each three-state bus's drivers is on.
    turn: usize,
    lfsr: Reach,
    misr: Reach,
    only_generator: Option<usize>,
    /// For each chip, where its ring is cut, and which input cells it takes.
    rings: Vec<(Option<usize>, Bits)>,
}

/// For each chip, its ring after a run: golden, and as seen.
type Rings = Vec<[Bits; 2]>;

/// A tester on a module and on its fault-free twin.
pub struct Controller<'a> {
    /// The module.
    pub module: &'a Module,
    /// How to test it.
    pub procedure: Procedure,
    /// The fault-free module, then the one under test.
    pub benches: [&'a mut Bench; 2],
}

impl Controller<'_> {
    /// Runs the whole test, once for each turn of the three-state drivers.
    ///
    /// # Errors
    /// If the simulation fails.
    pub fn diagnose(&mut self) -> Result<Diagnosis, BenchError> {
        let (module, mut found) = (self.module, Diagnosis { pass: true, ..Diagnosis::default() });
        let safe: Bits =
            module.golden.chain.0.iter().rev().flat_map(|(_, device)| device.safe_boundary()).collect();
        self.both(&[Step::Reset, Step::Instruction("PRELOAD".into()), Step::ScanDr(Scan::new(&safe[..]))])?;
        let turns = module.plan.buses.iter().map(|bus| bus.from.len()).max().unwrap_or(1);
        for turn in 0..turns {
            // A net that an earlier turn has named would only fail again.
            let unnamed =
                |chip: &Chip| (None, chip.nets.iter().map(|net| !found.nets.contains(net)).collect());
            let (lfsr, misr, rings) =
                (self.procedure.lfsr, self.procedure.misr, module.chips.iter().map(unnamed).collect());
            let mut run = Run { turn, lfsr, misr, only_generator: None, rings };
            let of_turn = if turns > 1 {
                format!(", three-state driver {} of {turns}", turn + 1)
            } else {
                String::new()
            };
            if self.whole_rings("detect", &of_turn, &run, &mut found)?.is_empty() {
                continue;
            }
            found.pass = false;
            for driver in (0..module.chips.len())
                .filter(|&chip| self.procedure.is_incremental && !module.chips[chip].buses.is_empty())
                .collect::<Vec<_>>()
            {
                let alone =
                    Run { lfsr: Reach::Local, only_generator: Some(driver), rings: run.rings.clone(), ..run };
                let failed = self.whole_rings(
                    "incremental",
                    &format!(", {} alone generating", module.plan.chips[driver].0),
                    &alone,
                    &mut found,
                )?;
                found.suspect_drivers.extend((!failed.is_empty()).then_some(driver));
            }
            run.misr = Reach::Local;
            let faulty = self.whole_rings("chips", &of_turn, &run, &mut found)?;
            self.halve(run, &faulty, &mut found)?;
            found.faulty_chips.extend(faulty);
        }
        for list in [&mut found.faulty_chips, &mut found.suspect_drivers, &mut found.nets] {
            list.sort_unstable();
            list.dedup();
        }
        Ok(found)
    }

    /// A run with no ring cut. Returns the chips whose cells differ.
    fn whole_rings(
        &mut self,
        purpose: &'static str,
        detail: &str,
        run: &Run,
        found: &mut Diagnosis,
    ) -> Result<Vec<usize>, BenchError> {
        let rings = self.run(run)?;
        let signatures = match run.misr {
            Reach::Global => vec![signature(
                "module".into(),
                &[0, 1].map(|side| rings.iter().flat_map(|ring| ring[side].iter().by_vals()).collect()),
            )],
            Reach::Local => {
                let named = self.module.plan.chips.iter().zip(&rings).filter(|(_, ring)| !ring[0].is_empty());
                named.map(|((name, _), ring)| signature(name.clone(), ring)).collect()
            }
        };
        let description = format!("{} LFSR, {} MISR{detail}", run.lfsr.name(), run.misr.name());
        found.steps.push(TestStep { purpose, description, signatures });
        Ok((0..rings.len()).filter(|&chip| rings[chip][0] != rings[chip][1]).collect())
    }

    /// Cuts each faulty chip's ring in the middle of its suspects, and follows every half that fails.
    /// Only the suspects are taken in, so that a fault elsewhere cannot be blamed on them.
    fn halve(&mut self, mut run: Run, faulty: &[usize], found: &mut Diagnosis) -> Result<(), BenchError> {
        let (chips, names, open) = (&self.module.chips, self.module.plan.net_names(), run.rings.clone());
        let mut suspects: Vec<Vec<Range<usize>>> = vec![Vec::new(); chips.len()];
        faulty.iter().for_each(|&chip| suspects[chip].push(0..chips[chip].units.len()));
        loop {
            let mut halved = Vec::new();
            for (index, chip) in chips.iter().enumerate() {
                while let Some(unit) = suspects[index].pop_if(|units| units.len() == 1) {
                    found.nets.extend(&chip.nets[chip.units[unit.start].clone()]);
                }
                let Some(units) = suspects[index].pop() else { continue };
                let (cells, ring) =
                    (chip.units[units.start].start..chip.units[units.end - 1].end, chip.plan.ring);
                let cut = (chip.units[middle(&units)].start + ring - ring / 2) % ring;
                run.rings[index] = (
                    Some(cut),
                    open[index]
                        .1
                        .iter()
                        .enumerate()
                        .map(|(cell, is_open)| *is_open && cells.contains(&cell))
                        .collect(),
                );
                halved.push((index, cut, [units.start..middle(&units), middle(&units)..units.end]));
            }
            if halved.is_empty() {
                return Ok(());
            }
            let (rings, mut signatures) = (self.run(&run)?, Vec::new());
            for (index, cut, parts) in halved {
                let (chip, mut first_cell) = (&chips[index], cut);
                for ((half, length), units) in ["A", "B"].into_iter().zip(halves(chip.plan.ring)).zip(parts) {
                    let cells = rings[index].each_ref().map(|ring| {
                        ring.iter().cycle().map(|bit| *bit).skip(first_cell).take(length).collect()
                    });
                    let ends = [chip.units[units.start].start, chip.units[units.end - 1].end - 1]
                        .map(|cell| names[chip.nets[cell]].clone());
                    signatures.push(Signature {
                        first_cell,
                        suspects: Some(ends),
                        ..signature(format!("{} {half}", chip.plan.name), &cells)
                    });
                    suspects[index].extend((cells[0] != cells[1]).then_some(units));
                    first_cell = (first_cell + length) % chip.plan.ring;
                }
            }
            found.reconfigurations += 1;
            found.steps.push(TestStep {
                purpose: "halve",
                description: format!("reconfiguration {}", found.reconfigurations),
                signatures,
            });
        }
    }

    fn both(&mut self, steps: &[Step]) -> Result<(), BenchError> {
        self.benches.iter_mut().try_for_each(|bench| bench.run_steps(steps))
    }

    fn run(&mut self, run: &Run) -> Result<Rings, BenchError> {
        let (chips, mut random) = (&self.module.chips, ChaCha8Rng::seed_from_u64(self.procedure.seed));
        let config: Bits = (0..chips.len()).rev().flat_map(|chip| self.config(chip, run)).collect();
        let seeds: Vec<Bits> = (0..chips.len()).map(|chip| self.seeds(chip, run, &mut random)).collect();
        let load: Bits = seeds.iter().rev().flat_map(|seeds| seeds.iter().by_vals()).collect();
        let patterns = match self.procedure.mode {
            GeneratorMode::Performance => self.procedure.patterns,
            GeneratorMode::Catastrophic => {
                seeds.iter().zip(chips).map(|(seeds, chip)| seeds.len() - chip.plan.ring).max().unwrap_or(0)
                    as u64
                    + 2
            }
        };
        // The read-out loads the same seeds again, so no driver is switched on or off by it.
        let [config, load] = [config, load].map(|bits| Step::ScanDr(Scan::new(&bits[..])));
        // Leaving Run-Test/Idle is the last pattern.
        self.both(&[
            Step::Instruction("CONFIG".into()),
            config,
            Step::Instruction("SELFTEST".into()),
            load.clone(),
            Step::Idle(patterns - 1),
        ])?;
        let scanned: [Value; 2] = [self.benches[0].run_step(&load)?, self.benches[1].run_step(&load)?];
        let mut end: usize = seeds.iter().map(Bits::len).sum();
        let ring = |(chip, seeds): (&Chip, &Bits)| {
            end -= seeds.len();
            scanned.each_ref().map(|bits| {
                bits.bits()[end..][..chip.plan.ring].iter().map(|&bit| bit == Logic::One).collect()
            })
        };
        Ok(chips.iter().zip(&seeds).map(ring).collect())
    }

    fn config(&self, index: usize, run: &Run) -> Bits {
        let (plan, (cut, taken)) = (&self.module.chips[index].plan, &run.rings[index]);
        let mut bits = Bits::repeat(false, Flag::COUNT);
        bits.set(Flag::Generate as usize, run.only_generator.is_none_or(|only| only == index));
        bits.set(Flag::Performance as usize, self.procedure.mode == GeneratorMode::Performance);
        bits.set(Flag::GlobalLfsr as usize, run.lfsr == Reach::Global);
        bits.set(Flag::GlobalMisr as usize, run.misr == Reach::Global);
        bits.extend(plan.components().map(|component| component.cascade.is_some()));
        bits.extend((0..plan.ring).map(|cell| Some(cell) == *cut));
        bits.extend_from_bitslice(taken);
        bits
    }

    /// A chip's boundary register at the start of a run: an empty ring, seeds, and this turn's enables.
    fn seeds(&self, index: usize, run: &Run, random: &mut ChaCha8Rng) -> Bits {
        let (chip, walks) = (&self.module.chips[index], self.procedure.mode == GeneratorMode::Catastrophic);
        let mut bits = Bits::repeat(false, chip.plan.ring);
        let first_stage = chip.plan.lfsr_cells().end.wrapping_sub(1);
        bits.extend(
            chip.plan.lfsr_cells().map(|cell| random.random::<bool>() && !walks || cell == first_stage),
        );
        for bus in chip.plan.buses.iter().filter(|bus| !bus.cascade.is_empty()) {
            bits.extend(
                cascade_seed(bus.cascade.len())
                    .into_iter()
                    .enumerate()
                    .map(|(stage, bit)| bit && (!walks || stage == 0)),
            );
        }
        let shared =
            chip.buses.iter().map(|&bus| &self.module.plan.buses[bus].from).filter(|from| from.len() > 1);
        bits.extend(shared.map(|from| from[run.turn % from.len()] == index));
        bits
    }
}

fn signature(misr: String, [golden, seen]: &[Bits; 2]) -> Signature {
    Signature {
        misr,
        first_cell: 0,
        cells: golden.len(),
        suspects: None,
        golden: hex(golden),
        seen: hex(seen),
        pass: golden == seen,
    }
}
