//! A broker with a listener for each kind of protection, and its authorizer on.

use std::{fs, path::Path, process::Command, sync::LazyLock};

use crate::support::{Cluster, Finished, Kafka, Layout, Outgoing, Process};

pub const PASSWORD: &str = "correct-horse-battery";

pub struct Secured {
    /// The harness is anonymous, and so a super user.
    pub cluster: Cluster,
    folder: String,
}

pub fn secured() -> &'static Secured {
    static BROKER: LazyLock<Secured> = LazyLock::new(Secured::start);
    &BROKER
}

impl Secured {
    pub const INPUT: &str = "edges";

    pub fn file(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    /// A command for a listener, with these Kafka properties.
    pub fn graphtap(&self, command: &str, app: &str, listener: &str, properties: &[&str]) -> Command {
        let mut command = Kafka::at(self.cluster.listener(listener)).graphtap(command, app);
        for property in properties {
            command.arg("--set").arg(format!("kafka.properties.{property}"));
        }
        command
    }

    pub fn check(&self, listener: &str, properties: &[&str]) -> Finished {
        Process::run(self.graphtap("check", listener, listener, properties).args(["--input", Self::INPUT]))
    }

    /// `admin` may do anything, and `graphtap` only what a test allows.
    pub fn as_user(&self, command: &str, app: &str, user: &str, mechanism: &str) -> Command {
        let (user, mechanism) = (format!("sasl.username={user}"), format!("sasl.mechanism={mechanism}"));
        let ca = format!("ssl.ca.location={}", self.file("ca.pem"));
        let mut command =
            self.graphtap(command, app, "SASL", &["security.protocol=sasl_ssl", &ca, &user, &mechanism]);
        command
            .env("GRAPHTAP_KAFKA__PROPERTIES__SASL_PASSWORD", format!("${{file:{}}}", self.file("password")));
        command
    }

    /// Waits until an app has counted the input, which is one triangle.
    pub fn await_triangle(&self, app: &str) {
        let mut estimates = self.cluster.follow(&format!("{app}.estimates"));
        estimates.until("a triangle", |records| {
            records.iter().any(|record| record.json()["triangles"]["value"] == 1)
        });
    }

    fn start() -> Self {
        let folder = format!("{}/certificates", env!("CARGO_TARGET_TMPDIR"));
        make_certificates(Path::new(&folder));
        fs::write(format!("{folder}/password"), format!("{PASSWORD}\n")).unwrap();
        fs::write(format!("{folder}/tokens"), "").unwrap();
        let module = |name: &str, options: &str| {
            format!("org.apache.kafka.common.security.{name} required {options};")
        };
        let scram = module("scram.ScramLoginModule", "");
        let users = [("256", "admin"), ("512", "admin"), ("512", "graphtap")]
            .map(|(bits, user)| format!("--add-scram=SCRAM-SHA-{bits}=[name={user},password={PASSWORD}]"));
        let layout = Layout {
            listeners: &[
                ("TLS", "SSL"),
                ("MUTUAL", "SSL"),
                ("SASL", "SASL_SSL"),
                ("OAUTH", "SASL_PLAINTEXT"),
                ("IAM", "SASL_SSL"),
            ],
            properties: &[
                ("ssl.keystore.type", "PEM"),
                ("ssl.keystore.location", &format!("{folder}/broker.store")),
                ("ssl.truststore.type", "PEM"),
                ("ssl.truststore.location", &format!("{folder}/ca.pem")),
                ("listener.name.mutual.ssl.client.auth", "required"),
                ("listener.name.sasl.sasl.enabled.mechanisms", "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512"),
                (
                    "listener.name.sasl.plain.sasl.jaas.config",
                    &module("plain.PlainLoginModule", &format!("user_admin=\"{PASSWORD}\"")),
                ),
                ("listener.name.sasl.scram-sha-256.sasl.jaas.config", &scram),
                ("listener.name.sasl.scram-sha-512.sasl.jaas.config", &scram),
                // Kafka's stock validator takes unsigned tokens, but not expired ones.
                ("listener.name.oauth.sasl.enabled.mechanisms", "OAUTHBEARER"),
                (
                    "listener.name.oauth.oauthbearer.sasl.jaas.config",
                    &module("oauthbearer.OAuthBearerLoginModule", ""),
                ),
                ("listener.name.oauth.oauthbearer.connections.max.reauth.ms", "3600000"),
                ("listener.name.iam.sasl.enabled.mechanisms", "OAUTHBEARER"),
                (
                    "listener.name.iam.oauthbearer.sasl.jaas.config",
                    &module(
                        "oauthbearer.OAuthBearerLoginModule",
                        &format!("unsecuredLoginStringClaim_sub=\"broker\" tokens=\"{folder}/tokens\""),
                    ),
                ),
                ("listener.name.iam.oauthbearer.sasl.server.callback.handler.class", "MskLogin"),
                ("listener.name.iam.oauthbearer.connections.max.reauth.ms", "2000"),
                // So that a password that has changed is soon needed.
                ("listener.name.sasl.scram-sha-256.connections.max.reauth.ms", "2000"),
                ("authorizer.class.name", "org.apache.kafka.metadata.authorizer.StandardAuthorizer"),
                ("super.users", "User:ANONYMOUS;User:admin;User:CN=client;User:CN=renewed"),
            ],
            format: &users.each_ref().map(String::as_str),
            plugin: Some("MskLogin.java"),
        };
        let cluster = Cluster::start_with(1, &layout);
        cluster.create_topic(Self::INPUT, 1, &[]);
        cluster.produce(Self::INPUT, ["1 2", "2 3", "3 1"].map(|edge| Outgoing::new("g", edge)));
        Self { cluster, folder }
    }
}

/// A CA, the broker and two clients that it has signed, and a stranger that it has not.
fn make_certificates(folder: &Path) {
    fs::create_dir_all(folder).unwrap();
    let signed =
        "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    for (name, options) in
        [("ca", ""), ("stranger", ""), ("broker", signed), ("client", signed), ("renewed", signed)]
    {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
             -keyout {name}.key -out {name}.pem {options}"
        );
        let made = Command::new("openssl").args(arguments.split_whitespace()).current_dir(folder).output();
        let made = made.expect("the security tests need OpenSSL 3's command, which `tests/run` installs");
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    }
    let store = ["broker.key", "broker.pem"].map(|part| fs::read(folder.join(part)).unwrap()).concat();
    fs::write(folder.join("broker.store"), store).unwrap();
}
