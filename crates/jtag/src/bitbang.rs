//! A server for OpenOCD's remote_bitbang protocol: one byte a request, one client at a time.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use wafersim_netlist::Logic;

use crate::{Bench, BenchError, TCK_PERIOD};

/// How long the server waits for a client before it looks whether it should stop.
const POLL: Duration = Duration::from_millis(20);

/// Something that a server's user may want to know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServerEvent {
    /// A client has connected from this address.
    Connected(SocketAddr),
    /// The client has quit or vanished.
    Disconnected,
    /// The client sent this byte, which is no request, and was dropped.
    Junk(u8),
    /// Drivers have begun to fight over this wire.
    Contention(String),
}

impl Bench {
    /// Serves clients one after another until `stop` is set. The devices keep their state between them.
    ///
    /// # Errors
    /// If the simulation fails, or the target has no TAP.
    pub fn serve(
        &mut self,
        listener: &TcpListener,
        stop: &AtomicBool,
        tell: &mut dyn FnMut(ServerEvent),
    ) -> Result<(), BenchError> {
        self.tap()?;
        listener
            .set_nonblocking(true)
            .map_err(|error| BenchError::Step(format!("cannot listen: {error}"), "try again".into()))?;
        while !stop.load(Ordering::Relaxed) {
            let Ok((client, address)) = listener.accept() else {
                std::thread::sleep(POLL);
                continue;
            };
            tell(ServerEvent::Connected(address));
            let ending = self.converse(client, stop, tell)?;
            self.tap()?.set_trst(false);
            tell(ending);
        }
        Ok(())
    }

    fn converse(
        &mut self,
        mut client: TcpStream,
        stop: &AtomicBool,
        tell: &mut dyn FnMut(ServerEvent),
    ) -> Result<ServerEvent, BenchError> {
        let settings = [
            client.set_nonblocking(false),
            client.set_nodelay(true),
            client.set_read_timeout(Some(POLL)),
            client.set_write_timeout(Some(POLL)),
        ];
        let is_pause =
            |kind| matches!(kind, ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted);
        let (mut requests, mut replies) = (vec![0; 1 << 14], Vec::new());
        let mut ending = settings.iter().any(Result::is_err).then_some(ServerEvent::Disconnected);
        // Every reply leaves before the next read, which may block.
        while (ending.is_none() || !replies.is_empty()) && !stop.load(Ordering::Relaxed) {
            let is_replying = !replies.is_empty();
            match if is_replying { client.write(&replies) } else { client.read(&mut requests) } {
                Err(error) if is_pause(error.kind()) => {}
                Ok(0) | Err(_) => break,
                Ok(count) if is_replying => drop(replies.drain(..count)),
                Ok(count) => ending = self.answer(&requests[..count], &mut replies, tell)?,
            }
        }
        Ok(ending.unwrap_or(ServerEvent::Disconnected))
    }

    /// Acts on requests, and says if one of them ends the conversation.
    fn answer(
        &mut self,
        requests: &[u8],
        replies: &mut Vec<u8>,
        tell: &mut dyn FnMut(ServerEvent),
    ) -> Result<Option<ServerEvent>, BenchError> {
        let pins = self.tap()?.pins().clone();
        for &request in requests {
            match request {
                b'0'..=b'7' => {
                    let level = |bit: u8| Logic::from(request >> bit & 1 == 1);
                    self.drive(
                        &[(pins.tck, level(2)), (pins.tms, level(1)), (pins.tdi, level(0))],
                        TCK_PERIOD / 2,
                    )?;
                    self.watch_contention()?;
                    let wires = self.log.failures.drain(..).filter_map(|(_, failure)| failure.pin);
                    wires.for_each(|wire| tell(ServerEvent::Contention(wire)));
                }
                b'R' => replies.push(if self.tap()?.tdo()? == Logic::Zero { b'0' } else { b'1' }),
                b'r'..=b'u' => {
                    self.tap()?.set_trst(request >= b't');
                    self.simulator().advance(TCK_PERIOD / 2)?;
                }
                b'Q' => return Ok(Some(ServerEvent::Disconnected)),
                // The light, the sleeps, and the line ends of a person who is typing.
                b'B' | b'b' | b'Z' | b'z' | b'\n' | b'\r' | b' ' => {}
                junk => return Ok(Some(ServerEvent::Junk(junk))),
            }
        }
        Ok(None)
    }
}
