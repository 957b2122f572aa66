//! What the chart renders, and what it refuses.

use serde_json::{Value, json};

use crate::{
    helm::{Objects, helm},
    items, read_yaml, text,
};

fn values(name: &str) -> Value {
    read_yaml(&format!("tests/deploy/values/{name}.yaml"))
}

fn selects(selector: &Value, object: &Value) -> bool {
    selector.as_object().unwrap().iter().all(|(label, value)| object["metadata"]["labels"][label] == *value)
}

#[test]
fn each_set_of_values_passes_the_linter_and_gives_its_objects() {
    for (name, kinds) in [
        ("least", "ConfigMap Deployment PodDisruptionBudget Service ServiceAccount"),
        ("most", "ConfigMap Deployment PodDisruptionBudget Service ServiceAccount ServiceMonitor"),
        ("bare", "ConfigMap Deployment Service"),
    ] {
        helm(&["lint", "--strict"], &[&values(name)]).expect(0, &["0 chart(s) failed"]);
        let all = Objects::render("payments", &[&values(name)]);
        let ordinary = all.ordinary().0;
        let mut found: Vec<_> = ordinary.iter().map(|object| text(&object["kind"])).collect();
        found.sort_unstable();
        assert_eq!(found.join(" "), kinds);
        assert_eq!(all.0.len() - ordinary.len(), if name == "bare" { 0 } else { 3 }, "the hooks of {name}");
    }
}

#[test]
fn the_manuals_values_give_the_names_and_the_file_that_it_mentions() {
    let page = include_str!("../../docs/reference/deploy.md");
    let (values, _) = page.split_once("```yaml").unwrap().1.split_once("```").unwrap();
    let release = Objects::render("fraud", &[&serde_norway::from_str(values).unwrap()]);
    assert!(page.contains(&format!("logs job/{}\n", text(&release.only("Job")["metadata"]["name"]))));
    for kind in ["Deployment", "Job"] {
        let pod = &release.pod(kind)["spec"];
        assert!(page.contains(&format!("`{}`", text(&pod["serviceAccountName"]))));
        let folder = text(&pod["containers"][0]["volumeMounts"][1]["mountPath"]);
        assert!(values.contains(&format!("${{file:{folder}/password}}")));
    }
}

#[test]
fn selectors_find_this_releases_instances_and_never_the_check() {
    let [release, other] = ["payments", "follows"].map(|name| Objects::render(name, &[&values("most")]));
    for selector in [
        &release.only("Service")["spec"]["selector"],
        &release.only("Deployment")["spec"]["selector"]["matchLabels"],
        &release.only("PodDisruptionBudget")["spec"]["selector"]["matchLabels"],
    ] {
        assert!(selects(selector, release.pod("Deployment")), "{selector}");
        assert!(!selects(selector, release.pod("Job")), "{selector}");
        assert!(!selects(selector, other.pod("Deployment")), "{selector}");
    }
    let (monitor, service) = (&release.only("ServiceMonitor")["spec"], release.only("Service"));
    assert!(selects(&monitor["selector"]["matchLabels"], service));
    assert!(!selects(&monitor["selector"]["matchLabels"], other.only("Service")));
    assert_eq!(monitor["endpoints"][0]["port"], service["spec"]["ports"][0]["name"]);
}

#[test]
fn the_longest_release_name_gives_valid_names_that_the_rules_find() {
    for release in ["x".repeat(53), format!("{}graphtap", "x".repeat(45))] {
        for object in Objects::render(&release, &[]).0 {
            let name = text(&object["metadata"]["name"]);
            assert!(name.len() <= 63 && name.contains("graphtap"), "{name}");
        }
    }
}

#[test]
fn whole_numbers_stay_whole_and_strings_keep_their_quotes() {
    let release = Objects::render("payments", &[&values("most")]).ordinary();
    let files = &release.only("ConfigMap")["data"];
    for line in [
        "seed = 123456789012",
        r#"kafka.properties."session.timeout.ms" = 1000000"#,
        "alerts.group_density = 0.7",
        "input.directed = true",
        r#"input.topics = ["edges"]"#,
        r#"input.where = "status == \"settled\" && amount < 100""#,
    ] {
        assert!(text(&files["graphtap.toml"]).lines().any(|found| found == line), "no {line} in {files}");
    }
    assert_eq!(files["ca.pem"], "two\nlines\n");
}

#[test]
fn pods_roll_when_a_setting_or_a_file_changes_and_not_when_they_are_scaled() {
    let pod = |layer: Value| Objects::render("payments", &[&layer]).pod("Deployment").clone();
    let before = pod(json!({}));
    assert_ne!(pod(json!({"settings": {"output": {"every": "1s"}}})), before);
    assert_ne!(pod(json!({"files": {"ca.pem": "other"}})), before);
    assert_eq!(pod(json!({"replicas": 5})), before);
}

#[test]
fn the_check_has_the_identity_and_the_surroundings_of_an_instance() {
    let release = Objects::render("payments", &[&values("most")]);
    let (instance, check) = (&release.pod("Deployment")["spec"], &release.pod("Job")["spec"]);
    for (objects, pod) in [(release.ordinary(), instance), (release.hooks(), check)] {
        let account = objects.named("ServiceAccount", &pod["serviceAccountName"]);
        let role = &account["metadata"]["annotations"]["eks.amazonaws.com/role-arn"];
        assert_eq!(role, "arn:aws:iam::000000000000:role/graphtap");
    }
    for field in ["image", "env", "envFrom", "volumeMounts", "resources"] {
        assert!(!instance["containers"][0][field].is_null(), "{field}");
        assert_eq!(check["containers"][0][field], instance["containers"][0][field], "{field}");
    }
    assert_eq!(release.pod("Job")["metadata"]["annotations"]["sidecar.istio.io/inject"], "false");

    let given = Objects::render("payments", &[&json!({"serviceAccount": {"create": false, "name": "own"}})]);
    for kind in ["Deployment", "Job"] {
        assert_eq!(given.pod(kind)["spec"]["serviceAccountName"], "own");
    }
}

#[test]
fn both_pods_meet_the_restricted_standard_and_mount_secrets_whole() {
    let release = Objects::render("payments", &[&values("most")]);
    for kind in ["Deployment", "Job"] {
        let pod = &release.pod(kind)["spec"];
        assert_eq!(pod["securityContext"]["runAsNonRoot"], true);
        assert_eq!(pod["securityContext"]["seccompProfile"]["type"], "RuntimeDefault");
        let container = &pod["containers"][0];
        assert_eq!(container["securityContext"]["allowPrivilegeEscalation"], false);
        assert_eq!(container["securityContext"]["capabilities"]["drop"], json!(["ALL"]));
        let mounts = items(&container["volumeMounts"]);
        assert!(mounts.iter().any(|mount| mount["mountPath"] == "/secrets/registry.login"));
        assert!(mounts.iter().all(|mount| mount["subPath"].is_null()));
    }
}

#[test]
fn values_that_would_do_harm_are_refused() {
    for (layer, reason) in [
        (json!({"image": {"repository": ""}}), "set image.repository"),
        (json!({"settings": {"kafka": {"brokers": ""}}}), "set settings.kafka.brokers"),
        (json!({"settings": {"input": {"topics": []}}}), "set settings.input.topics"),
        (json!({"settings": {"http": {"listen": "0.0.0.0:80"}}}), "the chart sets http.listen"),
        (json!({"settings": {"seed": u64::MAX - 1}}), "put it in quotes"),
        (json!({"settings": {"kafka": {"properties": {"sasl.password": "x"}}}}), "stored in a ConfigMap"),
        (json!({"settings": {"kafka": {"properties": {"sasl.jaas.config": "x"}}}}), "stored in a ConfigMap"),
        (json!({"settings": {"registry": {"url": ["https://me:x@registry"]}}}), "stored in a ConfigMap"),
        (json!({"settings": {"registry": {"client_secret": "x"}}}), "stored in a ConfigMap"),
        (json!({"serviceAccount": {"create": false}}), "set serviceAccount.name"),
        (json!({"terminationGracePeriodSeconds": 25}), "terminationGracePeriodSeconds"),
        (json!({"files": {"graphtap.toml": ""}}), "schema"),
        (json!({"replicaCount": 3}), "replicaCount"),
    ] {
        helm(&["template", "payments"], &[&layer]).expect(1, &[reason]);
    }
}
