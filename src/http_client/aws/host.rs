//! Lends the AWS signer this process's HTTP client, OpenSSL, files and environment. Every call blocks.

use std::{
    env, fmt, fs,
    io::{self, Read},
    pin::pin,
    process::{Command, Stdio},
    sync::mpsc,
    task::{self, Poll, Waker},
    thread,
    time::Duration,
};

use bytes::Bytes;
use openssl::{hash::MessageDigest, pkey::PKey, sha, sign::Signer};
use reqsign_core::{
    CommandExecute, CommandOutput, Context, Error, FileRead, HttpSend, Result, StaticEnv,
    crypto::CryptoProvider,
};
use ureq::http::{Request, Response};

use crate::{
    http_client::{Agent, Tls, token::TIMEOUT},
    limits::MAX_TOKEN_REPLY_BYTES,
};

/// For a profile's `credential_process`.
const PROCESS_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) fn context(region: &str) -> anyhow::Result<Context> {
    let defaults = [
        ("AWS_REGION", region),
        ("AWS_STS_REGIONAL_ENDPOINTS", "regional"),
        ("AWS_ROLE_SESSION_NAME", "graphtap"),
    ];
    let given =
        env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let envs = defaults.map(|(name, value)| (name.to_owned(), value.to_owned())).into_iter();
    let envs = envs.chain(given.filter(|(_, value)| !value.is_empty())).collect();
    let ca_file = env::var_os("AWS_CA_BUNDLE").filter(|path| !path.is_empty());
    let tls = Tls { ca_file: ca_file.as_ref().map(AsRef::as_ref), identity: None };
    let sts = ["AWS_ENDPOINT_URL_STS", "AWS_ENDPOINT_URL"]
        .into_iter()
        .find_map(|name| env::var(name).ok().filter(|it| !it.is_empty()));
    let http = Http { sts, proxied: Agent::new(TIMEOUT, tls)?, direct: Agent::new(TIMEOUT, tls)?.direct() };
    let context = Context::new().with_env(StaticEnv { home_dir: env::home_dir(), envs }).with_http_send(http);
    Ok(context.with_file_read(Host).with_command_execute(Host).with_crypto(Host))
}

/// Runs work that waits only for this module, and so needs no runtime.
pub(super) fn complete<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    match pin!(work).poll(&mut task::Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => Err(Error::unexpected("their source did not answer")),
    }
}

struct Http {
    /// The user's address for STS. The signer passes it over when it assumes a profile's role.
    sts: Option<String>,
    proxied: Agent,
    direct: Agent,
}

impl HttpSend for Http {
    async fn http_send(&self, mut request: Request<Bytes>) -> Result<Response<Bytes>> {
        let is_for_sts =
            request.uri().host().is_some_and(|host| host.starts_with("sts.") && host.contains(".amazonaws."));
        if let Some(sts) = self.sts.as_ref().filter(|_| is_for_sts) {
            let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
            *request.uri_mut() = format!("{}/{query}", sts.trim_end_matches('/')).parse()?;
        }
        // Plain HTTP goes only to this machine's own credentials, which no proxy may see.
        let agent = if request.uri().scheme_str() == Some("https") { &self.proxied } else { &self.direct };
        let host = request.uri().host().unwrap_or_default().to_owned();
        let reply = if request.method() == "GET" {
            agent.send(Ok(request.map(drop)), MAX_TOKEN_REPLY_BYTES)
        } else {
            agent.send(Ok(request.map(Vec::from)), MAX_TOKEN_REPLY_BYTES)
        };
        let failure = |error| Error::unexpected(format!("can't reach {host}: {error}")).set_retryable(true);
        Ok(reply.map_err(failure)?.map(Bytes::from))
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Http")
    }
}

#[derive(Debug)]
struct Host;

impl FileRead for Host {
    async fn file_read(&self, path: &str) -> Result<Vec<u8>> {
        fs::read(path).map_err(|error| Error::unexpected(format!("can't read {path}")).with_source(error))
    }
}

impl CommandExecute for Host {
    async fn command_execute<'a>(&'a self, program: &'a str, args: &'a [&'a str]) -> Result<CommandOutput> {
        run(Command::new(program).args(args))
            .map_err(|error| Error::unexpected(format!("running {program}: {error}")))
    }
}

/// Its errors go to graphtap's own standard error.
fn run(command: &mut Command) -> io::Result<CommandOutput> {
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
    let (output, (sender, receiver)) = (child.stdout.take(), mpsc::channel());
    thread::spawn(move || {
        let mut bytes = Vec::new();
        let read = output.map_or(Ok(0), |output| output.take(MAX_TOKEN_REPLY_BYTES).read_to_end(&mut bytes));
        sender.send(read.map(|_| bytes))
    });
    let stdout =
        receiver.recv_timeout(PROCESS_TIMEOUT).unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
    if stdout.is_err() {
        child.kill()?;
    }
    let status = child.wait()?.code().unwrap_or(-1);
    Ok(CommandOutput { status, stdout: stdout?, stderr: Vec::new() })
}

impl CryptoProvider for Host {
    fn sha1(&self, input: &[u8]) -> Result<[u8; 20]> {
        Ok(sha::sha1(input))
    }

    fn sha256(&self, input: &[u8]) -> Result<[u8; 32]> {
        Ok(sha::sha256(input))
    }

    fn hmac_sha1(&self, key: &[u8], input: &[u8]) -> Result<[u8; 20]> {
        hmac(MessageDigest::sha1(), key, input)
    }

    fn hmac_sha256(&self, key: &[u8], input: &[u8]) -> Result<[u8; 32]> {
        hmac(MessageDigest::sha256(), key, input)
    }
}

fn hmac<const N: usize>(digest: MessageDigest, key: &[u8], input: &[u8]) -> Result<[u8; N]> {
    let mut code = [0; N];
    let signed = PKey::hmac(key).and_then(|key| Signer::new(digest, &key)?.sign_oneshot(&mut code, input));
    signed.map(|_| code).map_err(|error| Error::unexpected("OpenSSL can't sign").with_source(error))
}
