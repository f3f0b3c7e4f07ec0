//! The job-array script, on a real one-node Slurm that listens on loopback.
#![cfg(unix)]

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use wafersim_testing::repository;

use crate::Desk;

/// The manual's. Each of its three shards takes some seconds, so that one can be killed while it runs.
const LOT: &str = "designs/wafer.ron --wafers 480";

struct Cluster {
    folder: tempfile::TempDir,
    daemons: Vec<Child>,
}

impl Cluster {
    fn start() -> Cluster {
        let mut cluster = Cluster { folder: tempfile::tempdir().unwrap(), daemons: Vec::new() };
        let dir = cluster.folder.path().display().to_string();
        let user = wafersim_testing::run_tool(cluster.folder.path(), "id", &["-un"]);
        let [control, node] = [(); 2]
            .map(|()| TcpListener::bind("127.0.0.1:0").unwrap())
            .map(|free| free.local_addr().unwrap().port());
        let settings = format!(
            "ClusterName=wafersim SlurmctldHost=localhost(127.0.0.1) SlurmctldPort={control} SlurmdPort={node} \
             CommunicationParameters=NoInAddrAny,NoCtldInAddrAny SlurmUser={user} SlurmdUser={user} \
             AuthType=auth/munge AuthInfo=socket={dir}/socket MpiDefault=none TaskPlugin=task/none \
             ProctrackType=proctrack/linuxproc SelectType=select/cons_tres SelectTypeParameters=CR_CPU \
             SlurmdParameters=config_overrides ReturnToService=2 StateSaveLocation={dir}/state \
             SlurmdSpoolDir={dir}/spool SlurmctldPidFile={dir}/control.pid SlurmdPidFile={dir}/node.pid"
        );
        let nodes = "NodeName=localhost NodeAddr=127.0.0.1 CPUs=2\nPartitionName=all Nodes=ALL Default=YES\n";
        std::fs::write(format!("{dir}/slurm.conf"), format!("{}\n{nodes}", settings.replace(' ', "\n")))
            .unwrap();
        cluster.ask(&format!("mungekey -c -k {dir}/key"));
        cluster.launch(&format!("munged -F -f --key-file {dir}/key --socket {dir}/socket --pid-file {dir}/munge.pid --seed-file {dir}/seed"));
        wait_until("munged listens", || cluster.folder.path().join("socket").exists());
        cluster.launch("slurmctld -D");
        cluster.launch("slurmd -D -N localhost");
        wait_until("the node is idle", || {
            cluster.command("sinfo -h -o %T").output().unwrap().stdout == b"idle\n"
        });
        cluster
    }

    fn command(&self, line: &str) -> Command {
        let (program, arguments) = line.split_once(' ').unwrap();
        let mut command = Command::new(program);
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        command
            .args(arguments.split(' '))
            .env("SLURM_CONF", self.folder.path().join("slurm.conf"))
            .env("PATH", path);
        command
    }

    fn launch(&mut self, line: &str) {
        let daemon = self.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        self.daemons.push(daemon.unwrap_or_else(|error| panic!("cannot run {line}: {error}")));
    }

    fn ask(&self, line: &str) -> String {
        printed(&mut self.command(line))
    }

    fn submit(&self, desk: &Desk) -> String {
        let mut command = self.command("sbatch --parsable --array=0-2");
        command.args(["slurm/lot.sbatch", "3", "shards"]).args(LOT.split(' '));
        printed(command.current_dir(desk.path("")).env("WAFERSIM", env!("CARGO_BIN_EXE_wafersim")))
    }

    fn drain(&self) {
        wait_until("the queue is empty", || self.ask("squeue -h").is_empty());
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for daemon in self.daemons.iter_mut().rev() {
            // A kill would leave slurmctld's helper behind.
            let _ = Command::new("sh").args(["-c", &format!("kill {}", daemon.id())]).status();
            let _ = daemon.wait();
        }
    }
}

fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(300), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[test]
#[ignore = "needs Slurm and munge"]
fn a_job_array_with_a_killed_task_is_rerun_and_merges_exactly() {
    let (desk, cluster) = (Desk::new(), Cluster::start());
    let job = cluster.submit(&desk);
    wait_until("task 1 has started", || desk.path(&format!("wafersim-lot-{job}_1.log")).exists());
    cluster.ask(&format!("scancel --signal=KILL --full {job}_1"));
    cluster.drain();
    desk.refuse("merge shards/0.shard shards/2.shard", &["shard 1/3 is missing"]);
    assert!(!desk.path("shards/1.shard").exists());

    let manual = crate::manual::scripts(&std::fs::read_to_string(repository("docs/lot.md")).unwrap());
    let script = manual.iter().find(|script| script.starts_with("sbatch")).unwrap();
    let rerun = printed(desk.shell(script).env("SLURM_CONF", cluster.folder.path().join("slurm.conf")));
    let (submitted, merged) = rerun.split_once('\n').unwrap();
    let job = submitted.rsplit(' ').next().unwrap();
    let skipped =
        [0, 1, 2].map(|task| desk.read(&format!("wafersim-lot-{job}_{task}.log")).contains("skipped"));
    assert_eq!(skipped, [true, false, true]);
    assert_eq!(merged, desk.run(&format!("lot {LOT}")).trim());
}
