//! The headers that tell the registry who is asking.

use std::time::SystemTime;

use ureq::http::request::Builder;

use crate::{
    config::{self, Secret},
    http_client::{
        oauth::{ClientCredentials, basic},
        token::{TokenError, TokenSource},
    },
};

pub(super) struct Login {
    method: Method,
    /// Where a token is meant for, in Confluent Cloud.
    headers: Vec<(&'static str, String)>,
    password: Option<Secret>,
}

enum Method {
    Anonymous,
    Basic([Secret; 2]),
    Token(Secret),
    OAuth(Box<TokenSource>),
}

impl Login {
    pub(super) fn new(settings: &config::Registry) -> anyhow::Result<Self> {
        let or_empty = |secret: &Option<Secret>| secret.clone().unwrap_or_else(|| "".into());
        let method = if let Some(url) = &settings.token_url {
            Method::OAuth(Box::new(
                ClientCredentials {
                    url,
                    client_id: or_empty(&settings.client_id),
                    client_secret: or_empty(&settings.client_secret),
                    scope: settings.scope.as_deref(),
                    ca_file: settings.token_ca_file.as_deref(),
                    url_key: "registry.token_url",
                    client_keys: "registry.client_id, registry.client_secret, registry.scope",
                }
                .tokens()?,
            ))
        } else if let Some(token) = &settings.token {
            Method::Token(token.clone())
        } else if let Some(name) = &settings.username {
            Method::Basic([name.clone(), or_empty(&settings.password)])
        } else {
            Method::Anonymous
        };
        let headers = [
            ("target-sr-cluster", &settings.logical_cluster),
            ("Confluent-Identity-Pool-Id", &settings.identity_pool),
        ];
        let headers = headers.into_iter().filter_map(|(name, value)| Some((name, value.clone()?))).collect();
        Ok(Self { method, headers, password: settings.password.clone() })
    }

    /// What follows the scheme in the `Authorization` header.
    pub(super) fn credentials(&self) -> Result<Option<Secret>, TokenError> {
        Ok(match &self.method {
            Method::Anonymous => None,
            Method::Basic(login) => Some(basic(login)),
            Method::Token(token) => Some(token.current()),
            Method::OAuth(tokens) => Some(tokens.current(SystemTime::now())?.value),
        })
    }

    /// Others to try in place of those that were refused, if there are any.
    pub(super) fn replace(&self, refused: &Secret) -> Option<Secret> {
        let Method::OAuth(tokens) = &self.method else { return None };
        tokens.refused(refused);
        self.credentials().ok()?.filter(|fresh| fresh != refused)
    }

    pub(super) fn sign(&self, request: Builder, credentials: Option<&Secret>) -> Builder {
        let scheme = if matches!(self.method, Method::Basic(_)) { "Basic" } else { "Bearer" };
        let authorization =
            credentials.map(|secret| ("Authorization", format!("{scheme} {}", secret.expose())));
        self.headers
            .iter()
            .chain(&authorization)
            .fold(request, |request, (name, value)| request.header(*name, value))
    }

    /// A server may repeat what it was sent.
    pub(super) fn hide_in(&self, text: &str, credentials: Option<&Secret>) -> String {
        credentials
            .into_iter()
            .chain(&self.password)
            .fold(text.to_owned(), |text, secret| secret.hide_in(&text))
    }

    /// What to do if the registry refuses this login.
    pub(super) fn remedy(&self) -> &'static str {
        match self.method {
            Method::Anonymous => {
                "set registry.username and registry.password, registry.token, or registry.token_url"
            }
            Method::Basic(_) => "check registry.username and registry.password",
            Method::Token(_) => {
                "check registry.token, and any registry.logical_cluster and registry.identity_pool"
            }
            Method::OAuth(_) => {
                "check the client's rights, registry.scope, and any registry.logical_cluster and registry.identity_pool"
            }
        }
    }
}
