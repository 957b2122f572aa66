//! Amazon MSK's IAM login, with made-up credentials. The broker and every source of credentials are on loopback.

use std::{
    collections::BTreeMap,
    fs,
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
    time::{Duration, SystemTime},
};

use base64::{Engine, prelude::*};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::broker::{Secured, secured};
use crate::support::{
    App, Finished, Instance, Process, graphtap, python, wait_until,
    web::{self, Listener, Request},
};

const REGION: &str = "eu-west-1";
/// With the characters that a URL must escape.
const SECRET: &str = "made/up+secret";
const SESSION: &str = "made/up+session token==";

/// A user with a home of their own, and a stand-in for STS, a container's agent and EC2's metadata.
struct User {
    home: TempDir,
    aws: String,
    _listener: Listener,
}

impl User {
    /// Temporary credentials last so many seconds.
    fn new(life: u64) -> Self {
        let count = AtomicU32::new(0);
        let (aws, listener) =
            web::site(None, move |request| Some(answer(request, life, count.fetch_add(1, Ordering::SeqCst))));
        Self { home: TempDir::new().unwrap(), aws, _listener: listener }
    }

    fn write(&self, name: &str, content: &str) -> String {
        let path = self.home.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    fn prepare<'c>(&self, command: &'c mut Command, environment: &[(&str, &str)]) -> &'c mut Command {
        let broker = secured();
        let kafka = format!(
            "kafka={{msk_iam = true, aws_region = '{REGION}', brokers = '{}', properties.ssl.ca.location = '{}'}}",
            broker.cluster.listener("IAM"),
            broker.file("ca.pem")
        );
        command.args(["--set", &kafka, "--set", "log.level=trace"]).env("HOME", self.home.path());
        command.envs(["AWS_ENDPOINT_URL", "AWS_EC2_METADATA_SERVICE_ENDPOINT"].map(|name| (name, &self.aws)));
        // Whatever is meant for AWS itself ends at the stand-in too.
        command.env("https_proxy", &self.aws);
        // Credentials that come in plain HTTP must pass a proxy by.
        command.env("http_proxy", self.aws.replace("http://", "socks5://"));
        command.env("AWS_EC2_METADATA_DISABLED", "false").envs(environment.iter().copied())
    }

    fn check(&self, environment: &[(&str, &str)]) -> Finished {
        let mut check = graphtap(["check", "--input", Secured::INPUT]);
        let done = Process::run(self.prepare(&mut check, environment));
        let (said, given) = (
            format!("{}{}", done.stdout, done.stderr),
            fs::read_to_string(secured().file("tokens")).unwrap(),
        );
        let secrets = [SECRET, "up+session", "up%2Bsession", "X-Amz-Signature", "pod-token", "web-token"];
        let tokens = given.lines().filter(|token| token.len() > 100);
        assert!(!secrets.into_iter().chain(tokens).any(|secret| said.contains(secret)), "{said}");
        done
    }
}

fn credentials(key: &str, life: u64) -> Value {
    let expiry = jiff::Timestamp::try_from(SystemTime::now() + Duration::from_secs(life)).unwrap();
    json!({"Version": 1, "Code": "Success", "AccessKeyId": key, "SecretAccessKey": SECRET, "Token": SESSION,
        "SessionToken": SESSION, "Expiration": expiry.to_string()})
}

fn answer(request: &Request, life: u64, count: u32) -> String {
    let asked = format!("{} {}", request.line, String::from_utf8_lossy(&request.body));
    let has_session = request.header("x-aws-ec2-metadata-token") == Some("session");
    let role = |action: &str, key| {
        let all = credentials(key, life);
        let fields = ["AccessKeyId", "SecretAccessKey", "SessionToken", "Expiration"]
            .map(|name| format!("<{name}>{}</{name}>", all[name].as_str().unwrap()));
        format!(
            "<{action}Response><{action}Result><Credentials>{}</Credentials></{action}Result></{action}Response>",
            fields.concat()
        )
    };
    let body = match request.line.as_str() {
        "PUT /latest/api/token" => "session".into(),
        "GET /latest/meta-data/iam/security-credentials/" if has_session => "node".into(),
        "GET /latest/meta-data/iam/security-credentials/node" if has_session => {
            credentials("ALLOWEDEC2", life).to_string()
        }
        "GET /pod" if request.header("authorization") == Some("pod-token") => {
            credentials(&format!("ALLOWEDPOD{count}"), life).to_string()
        }
        _ if asked.contains("WebIdentityToken=web-token") => role("AssumeRoleWithWebIdentity", "ALLOWEDWEB"),
        _ if request.header("authorization").is_some_and(|it| it.contains("Credential=ALLOWEDEC2/")) => {
            role("AssumeRole", "ALLOWEDASSUMEDROLE")
        }
        _ => {
            let error = "<ErrorResponse><Error><Code>AccessDenied</Code><Message>Not this role</Message></Error></ErrorResponse>";
            return web::reply(403, "", error);
        }
    };
    web::reply(200, "", &body)
}

/// The address, and the parameters of its query.
type SignedUrl = (String, BTreeMap<String, String>);

fn decode(token: &str) -> SignedUrl {
    let url = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(token).unwrap()).unwrap();
    let (address, query) = url.split_once('?').unwrap();
    let mut query: BTreeMap<_, _> = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    query.remove("User-Agent").expect("no User-Agent");
    (address.to_owned(), query)
}

/// Those that the broker has been given, of the keys that start so.
fn tokens(key: &str) -> Vec<SignedUrl> {
    let all = fs::read_to_string(secured().file("tokens")).unwrap();
    let whole = all.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
    whole.map(decode).filter(|(_, query)| query["X-Amz-Credential"].starts_with(key)).collect()
}

#[test]
fn the_token_is_the_one_that_the_signer_of_aws_makes() {
    let python = python("msk", &["aws-msk-iam-sasl-signer-python==1.0.2", "freezegun"]);
    for (key, session) in [("ALLOWEDLASTING", ""), ("ALLOWEDSESSION", SESSION)] {
        let keys =
            [("AWS_ACCESS_KEY_ID", key), ("AWS_SECRET_ACCESS_KEY", SECRET), ("AWS_SESSION_TOKEN", session)];
        let user = User::new(3600);
        user.check(&keys).expect(0, &["by sasl_ssl with IAM in eu-west-1", "Ready to run."]);
        let ours = tokens(key).remove(0);
        let mut signer = Command::new(&python);
        signer.args(["tests/kafka/security/sign_for_msk.py", REGION, &ours.1["X-Amz-Date"]]).env_clear();
        signer.env("HOME", user.home.path()).env("AWS_EC2_METADATA_DISABLED", "true").envs(keys);
        assert_eq!(ours, decode(Process::run(&mut signer).expect(0, &[]).stdout.trim()));
    }
}

#[test]
fn each_usual_source_of_credentials_serves() {
    let user = User::new(3600);
    let logs_in = |key, environment: &[_]| {
        user.check(environment).expect(0, &["Ready to run."]);
        assert!(!tokens(key).is_empty(), "{key}");
    };
    logs_in("ALLOWEDEC2/", &[]);
    let (role, token) = ("arn:aws:iam::123456789012:role/graphtap", user.write("token", "web-token"));
    logs_in("ALLOWEDWEB/", &[("AWS_ROLE_ARN", role), ("AWS_WEB_IDENTITY_TOKEN_FILE", &token)]);

    let printed = user.write("printed", &credentials("ALLOWEDPROCESS", 3600).to_string());
    let profiles = format!(
        "[profile process]\ncredential_process = cat {printed}\n\
         [profile role]\nrole_arn = {role}\ncredential_source = Ec2InstanceMetadata\n"
    );
    user.write(".aws/config", &profiles);
    user.write(
        ".aws/credentials",
        &format!("[default]\naws_access_key_id = ALLOWEDFILE\naws_secret_access_key = {SECRET}\n"),
    );
    logs_in("ALLOWEDFILE/", &[]);
    logs_in("ALLOWEDPROCESS/", &[("AWS_PROFILE", "process")]);
    logs_in("ALLOWEDASSUMEDROLE/", &[("AWS_PROFILE", "role")]);
}

#[test]
fn a_source_that_fails_is_named_and_the_machines_role_is_not_used_in_its_place() {
    let user = User::new(3600);
    let (role, token) = ("arn:aws:iam::123456789012:role/graphtap", user.write("token", "stale"));
    user.check(&[("AWS_ROLE_ARN", role), ("AWS_WEB_IDENTITY_TOKEN_FILE", &token)])
        .expect(78, &["AWS credentials", "Not this role"]);
    for variable in ["AWS_PROFILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"] {
        user.check(&[(variable, "mistyped")]).expect(78, &["mistyped"]);
    }
    for variable in ["AWS_ACCESS_KEY_ID", "AWS_ROLE_ARN"] {
        user.check(&[(variable, role)]).expect(78, &[variable, "only one is set"]);
    }
    user.check(&[("AWS_EC2_METADATA_DISABLED", "true")]).expect(78, &["none are configured", "remedy"]);
    user.check(&[("AWS_ACCESS_KEY_ID", "DENIED"), ("AWS_SECRET_ACCESS_KEY", SECRET)])
        .expect(78, &["kafka-cluster:Connect"]);
}

#[test]
fn the_service_outlives_a_pods_credentials() {
    let (user, app) = (User::new(6), App::new(&secured().cluster, 2));
    let (agent, token) = (format!("{}/pod", user.aws), user.write("token", "pod-token"));
    let pod =
        [("AWS_CONTAINER_CREDENTIALS_FULL_URI", &*agent), ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", &token)];
    let instance =
        Instance::spawn(user.prepare(&mut app.command("run", &[]), &pod).args(["--set", "log.level=info"]));
    app.while_edges_flow(|| {
        wait_until("the third credentials", || !tokens("ALLOWEDPOD2").is_empty());
        app.await_more(100);
    });
    app.assert_reference();
    instance.leave();
}
