//! Runs a pod's container as a process, with the arguments, variables and files that a kubelet would give it.

use std::{collections::BTreeMap, fs};

use serde_json::Value;
use tempfile::TempDir;

use crate::{
    get,
    helm::Objects,
    items,
    support::{Process, graphtap, wait_until},
    text,
};

pub struct Pod {
    pub process: Process,
    container: Value,
    ip: String,
    /// Stands for the container's `/`.
    _root: TempDir,
}

impl Pod {
    /// Starts the pod of the Deployment or the Job. It can use only `objects`, and `secrets` by name and key.
    pub fn start(objects: &Objects, kind: &str, secrets: &Value, ip: &str) -> Self {
        let spec = &objects.pod(kind)["spec"];
        let (container, root) = (&spec["containers"][0], TempDir::new().unwrap());
        objects.named("ServiceAccount", &spec["serviceAccountName"]);

        let mounts = items(&container["volumeMounts"]);
        let under_root = |text: &str| {
            mounts.iter().map(|mount| crate::text(&mount["mountPath"])).fold(text.to_owned(), |text, path| {
                text.replace(path, &format!("{}{path}", root.path().display()))
            })
        };
        for mount in mounts {
            let volume = items(&spec["volumes"]).iter().find(|it| it["name"] == mount["name"]).unwrap();
            let files = match volume.get("secret") {
                Some(secret) => &secrets[text(&secret["secretName"])],
                None => &objects.named("ConfigMap", &volume["configMap"]["name"])["data"],
            };
            let folder = under_root(text(&mount["mountPath"]));
            fs::create_dir_all(&folder).unwrap();
            for (name, content) in files.as_object().unwrap() {
                fs::write(format!("{folder}/{name}"), under_root(text(content))).unwrap();
            }
        }

        // The image's entry point is the binary.
        assert!(container["command"].is_null());
        let mut command = graphtap(items(&container["args"]).iter().map(|it| under_root(text(it))));
        let process = Process::spawn(command.envs(variables(container, secrets, ip)));
        Self { process, container: container.clone(), ip: ip.to_owned(), _root: root }
    }

    /// The pod's address, with the port of this name.
    pub fn address(&self, port: &Value) -> String {
        let port = items(&self.container["ports"]).iter().find(|it| it["name"] == *port).unwrap();
        format!("{}:{}", self.ip, port["containerPort"])
    }

    /// Waits until all three probes pass.
    #[track_caller]
    pub fn await_probes(&mut self) {
        for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
            let request = &self.container[probe]["httpGet"];
            let url = format!("http://{}{}", self.address(&request["port"]), text(&request["path"]));
            wait_until(probe, || {
                assert!(self.process.is_running(), "the pod ended before its {probe} passed");
                get(&url, &[]).is_some_and(|(status, _)| status == 200)
            });
        }
    }
}

fn variables(container: &Value, secrets: &Value, ip: &str) -> BTreeMap<String, String> {
    let mut variables = BTreeMap::new();
    for source in items(&container["envFrom"]) {
        let secret = secrets[text(&source["secretRef"]["name"])].as_object().unwrap();
        variables.extend(secret.iter().map(|(name, value)| (name.clone(), text(value).to_owned())));
    }
    for variable in items(&container["env"]) {
        // `$(NAME)` stands for a variable that comes earlier in the list.
        let expand = |value: &str| {
            let known = variables.iter();
            known.fold(value.to_owned(), |value, (name, known)| value.replace(&format!("$({name})"), known))
        };
        let value = variable["value"].as_str().map(expand).unwrap_or_else(|| {
            assert_eq!(variable["valueFrom"]["fieldRef"]["fieldPath"], "status.podIP");
            ip.to_owned()
        });
        variables.insert(text(&variable["name"]).to_owned(), value);
    }
    variables
}
