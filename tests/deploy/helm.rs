//! The chart, as Helm renders it.

use std::{io::Write, process::Command};

use serde::Deserialize;
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::{
    project,
    support::{Finished, Process},
    text,
};

/// `helm ARGUMENTS… CHART`, with `values/least.yaml` and then each of `layers`.
pub fn helm(arguments: &[&str], layers: &[&Value]) -> Finished {
    let mut helm = Command::new("helm");
    helm.args(arguments).arg(project("deploy/helm/graphtap"));
    helm.arg("--values").arg(project("tests/deploy/values/least.yaml"));
    let files: Vec<_> = layers.iter().map(|_| NamedTempFile::new().unwrap()).collect();
    for (mut file, layer) in files.iter().zip(layers) {
        file.write_all(layer.to_string().as_bytes()).unwrap();
        helm.arg("--values").arg(file.path());
    }
    Process::run(&mut helm)
}

/// Kubernetes objects.
pub struct Objects(pub Vec<Value>);

impl Objects {
    #[track_caller]
    pub fn render(release: &str, layers: &[&Value]) -> Self {
        let rendered = helm(&["template", release], layers);
        let documents = serde_norway::Deserializer::from_str(&rendered.expect(0, &[]).stdout);
        Self(documents.map(|document| Value::deserialize(document).unwrap()).collect())
    }

    /// What a release leaves in the cluster.
    pub fn ordinary(&self) -> Self {
        self.filter(|object| hook_weight(object).is_none())
    }

    /// The check's Job, and all that exists when it starts in a first install: the hooks of lower weight.
    pub fn hooks(&self) -> Self {
        let job = self.only("Job");
        self.filter(|object| {
            object == job || hook_weight(object).is_some_and(|it| Some(it) < hook_weight(job))
        })
    }

    #[track_caller]
    pub fn only(&self, kind: &str) -> &Value {
        let found: Vec<_> = self.0.iter().filter(|object| object["kind"] == kind).collect();
        assert_eq!(found.len(), 1, "objects of the kind {kind}");
        found[0]
    }

    #[track_caller]
    pub fn named(&self, kind: &str, name: &Value) -> &Value {
        let found =
            self.0.iter().find(|object| object["kind"] == kind && object["metadata"]["name"] == *name);
        found.unwrap_or_else(|| panic!("the {kind} {name} does not exist"))
    }

    /// The pod template of the Deployment or the Job.
    #[track_caller]
    pub fn pod(&self, kind: &str) -> &Value {
        &self.only(kind)["spec"]["template"]
    }

    fn filter(&self, keeps: impl Fn(&Value) -> bool) -> Self {
        Self(self.0.iter().filter(|object| keeps(object)).cloned().collect())
    }
}

/// `None` for an object that is not a hook.
fn hook_weight(object: &Value) -> Option<i32> {
    let annotations = &object["metadata"]["annotations"];
    assert_eq!(annotations.get("helm.sh/hook")?, "pre-install,pre-upgrade");
    Some(text(&annotations["helm.sh/hook-weight"]).parse().unwrap())
}
