//! The remote_bitbang server, on loopback.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};

use wafersim_testing::Waves;

use crate::Desk;

pub struct Server {
    child: Child,
    messages: BufReader<ChildStderr>,
    port: u16,
}

impl Server {
    pub fn start(desk: &Desk, arguments: &str) -> Server {
        let mut child =
            desk.command(&format!("serve {arguments} --port 0")).stderr(Stdio::piped()).spawn().unwrap();
        let (mut messages, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        messages.read_line(&mut line).unwrap();
        let port = line.trim().strip_prefix("listening on 127.0.0.1:").expect(&line).parse().unwrap();
        Server { child, messages, port }
    }

    fn send(&self, requests: &[u8]) -> TcpStream {
        let mut client = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        client.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        client.write_all(requests).unwrap();
        client
    }

    /// Presses Ctrl-C, and returns what the server said.
    pub fn interrupt(&mut self) -> String {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -INT {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
        std::io::read_to_string(&mut self.messages).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn it_outlives_bad_clients_and_leaves_a_whole_trace() {
    let desk = Desk::new();
    let mut server = Server::start(&desk, "designs/transceiver.bsd --vcd a.vcd");
    drop(server.send(b"04260RRRR"));
    drop(server.send(b"GET / HTTP/1.1\r\n\r\n"));

    // Five clocks with TMS high, the way to Shift-DR with levels that repeat, and 32 pipelined reads.
    let requests = ["B", &"26".repeat(5), "04 2266 04 04", &"0R4".repeat(32)].concat();
    let (mut client, mut replies) = (server.send(requests.as_bytes()), [0; 32]);
    client.read_exact(&mut replies).unwrap();
    assert_eq!(replies.iter().rev().fold(0, |code, reply| 2 * code + u32::from(reply - b'0')), 0x2024_5001);

    assert!(server.interrupt().contains("byte 0x47 is no request"));
    assert_eq!(Waves::read(&desk.path("a.vcd")).at("transceiver.tap.state_name", u64::MAX), "Shift-DR");
}

#[test]
fn a_port_in_use_is_refused() {
    let desk = Desk::new();
    let server = Server::start(&desk, "designs/transceiver.bsd");
    desk.refuse(
        &format!("serve designs/transceiver.bsd --port {}", server.port),
        &["cannot listen", "--port"],
    );
}

#[test]
#[ignore = "needs OpenOCD"]
fn openocd_finds_the_chain_and_agrees_with_our_player() {
    let desk = Desk::new();
    let server = Server::start(&desk, "designs/chain.ron");
    desk.run("export designs/chain.ron --svf checks.svf");
    desk.write("wrong.svf", desk.read("testbenches/idcode.svf").replace("(00000042)", "(00000043)"));
    for (file, passes) in [("testbenches/idcode.svf", true), ("checks.svf", true), ("wrong.svf", false)] {
        let script = format!(
            "adapter driver remote_bitbang; remote_bitbang host 127.0.0.1; remote_bitbang port {}; transport select jtag
             reset_config trst_only; gdb_port disabled; tcl_port disabled; telnet_port disabled
             jtag newtap right tap -irlen 5 -expected-id 0x20245001
             jtag newtap mac tap -irlen 4 -expected-id 0x10ac0001
             jtag newtap left tap -irlen 5 -expected-id 0x20245001
             init; svf -quiet {file}; shutdown",
            server.port
        );
        let output =
            Command::new("openocd").args(["-c", &script]).current_dir(desk.path("")).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        for found in [
            "right.tap tap/device found: 0x20245001",
            "mac.tap tap/device found: 0x10ac0001",
            "left.tap tap/device found: 0x20245001",
        ] {
            assert!(log.contains(found) && !log.contains("IR capture error"), "{log}");
        }
        assert_eq!(output.status.success(), passes, "{log}");
        let ours = desk.expect(i32::from(!passes), &format!("run designs/chain.ron {file}")).stdout;
        assert_eq!(
            [log.contains("tdo check error at line 14"), ours.starts_with("line 14,")],
            [!passes; 2],
            "{log}{ours}"
        );
    }
}
