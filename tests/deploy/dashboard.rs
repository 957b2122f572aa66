//! The dashboard's queries, with their variables filled in as Grafana does it.

use std::fs;

use serde_json::Value;

use crate::{items, project, prometheus::Prometheus, text};

pub struct Dashboard(Value);

/// A value for each variable.
#[derive(Clone, Debug)]
pub struct Choice(Vec<(String, String)>);

impl Dashboard {
    pub fn load() -> Self {
        let json = fs::read_to_string(project("deploy/grafana/graphtap.json")).unwrap();
        Self(serde_json::from_str(&json).unwrap())
    }

    /// Each panel's title and queries.
    pub fn panels(&self) -> Vec<(&str, Vec<&str>)> {
        let (rows, panels): (Vec<_>, _) = items(&self.0["panels"]).iter().partition(|it| it["type"] == "row");
        assert!(rows.iter().all(|row| items(&row["panels"]).is_empty()), "a collapsed row hides its panels");
        let mut found = Vec::new();
        for panel in panels {
            assert_eq!(panel["datasource"]["uid"], "${datasource}", "{}", panel["title"]);
            let queries = items(&panel["targets"]).iter().map(|target| text(&target["expr"]));
            found.push((text(&panel["title"]), queries.collect()));
        }
        found
    }

    /// Every combination that the menus offer, by running each variable's query. "All" is chosen where it is there.
    pub fn choices(&self, prometheus: &Prometheus) -> Vec<Choice> {
        let mut choices = vec![Choice(vec![("__rate_interval".into(), "1m".into())])];
        for variable in items(&self.0["templating"]["list"]).iter().filter(|it| it["type"] != "datasource") {
            let arguments = text(&variable["query"]).strip_prefix("label_values(").unwrap();
            let (selector, label) = arguments.strip_suffix(')').unwrap().rsplit_once(", ").unwrap();
            let extend = |choice: &Choice| {
                let selector = choice.fill_in(selector);
                let found = prometheus.api(&format!("label/{label}/values"), &[("match[]", &selector)]);
                assert!(!items(&found).is_empty(), "no {label} in {selector}");
                let offered = variable.get("allValue").map_or(items(&found), std::slice::from_ref);
                let with = |value| (text(&variable["name"]).to_owned(), text(value).to_owned());
                offered
                    .iter()
                    .map(|value| Choice([&choice.0[..], &[with(value)]].concat()))
                    .collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(extend).collect();
        }
        choices
    }
}

impl Choice {
    #[track_caller]
    pub fn fill_in(&self, query: &str) -> String {
        let all = self.0.iter();
        let filled =
            all.fold(query.to_owned(), |query, (name, value)| query.replace(&format!("${name}"), value));
        assert!(!filled.contains('$'), "an unknown variable in {filled}");
        filled
    }

    pub fn get(&self, variable: &str) -> &str {
        &self.0.iter().find(|(name, _)| name == variable).unwrap().1
    }
}
