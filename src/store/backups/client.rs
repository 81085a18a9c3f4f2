//! Running `pg_dump` or `pg_restore`.

use std::fs::File;
use std::process::Stdio;

use tokio::io::AsyncReadExt;
use tokio::process::{Child, ChildStdout, Command};
use tokio::task::JoinHandle;

use crate::config::Server;
use crate::store::private::programs;
use crate::store::{DatabaseProblem, Error, Result};

const MAX_COMPLAINT_BYTES: usize = 1000;

/// It is killed if it is dropped.
pub struct Client {
    program: &'static str,
    child: Child,
    complaints: JoinHandle<Vec<u8>>,
}

/// The installed copies of a program, oldest first.
pub async fn installed(program: &'static str, server: &Server) -> Vec<(u32, Command)> {
    let server = server.clone();
    let found = tokio::task::spawn_blocking(move || programs::clients(program, &server)).await;
    found.into_iter().flatten().map(|(major, command)| (major, command.into())).collect()
}

impl Client {
    pub fn start(
        program: &'static str,
        mut command: Command,
        input: Option<File>,
    ) -> Result<(Self, ChildStdout)> {
        command.stdin(input.map_or_else(Stdio::null, Stdio::from)).kill_on_drop(true);
        let started = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = started.map_err(|error| failed(program, error))?;
        let pipes = child.stdout.take().zip(child.stderr.take());
        let (output, mut errors) = pipes.ok_or_else(|| failed(program, "it has no output"))?;
        let complaints = tokio::spawn(async move {
            let mut said = Vec::new();
            let _ = errors.read_to_end(&mut said).await;
            said
        });
        Ok((Self { program, child, complaints }, output))
    }

    /// Call it once its output has ended.
    pub async fn finish(mut self) -> Result<()> {
        let status = self.child.wait().await.map_err(|error| failed(self.program, error))?;
        if status.success() {
            return Ok(());
        }
        let mut said = self.complaints.await.unwrap_or_default();
        said.truncate(MAX_COMPLAINT_BYTES);
        Err(failed(self.program, format!("{status}. {}", String::from_utf8_lossy(&said).trim())))
    }
}

pub fn failed(program: &'static str, said: impl ToString) -> Error {
    DatabaseProblem::ClientFailed { program, said: said.to_string() }.into()
}
