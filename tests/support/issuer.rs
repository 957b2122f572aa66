//! An OAuth token endpoint on loopback, for the client `me`. Its tokens are unsigned JWTs.

use std::{
    sync::{Arc, Mutex},
    time::SystemTime,
};

use base64::{Engine, prelude::*};
use openssl::ssl::SslAcceptor;
use serde_json::json;

use super::web::{self, Listener, Request};

pub const CLIENT_SECRET: &str = "secret-of-the-client";

#[derive(Default)]
struct State {
    tokens: Vec<String>,
    /// How many of the first tokens no longer count.
    revoked: usize,
    is_down: bool,
}

pub struct Issuer {
    pub url: String,
    state: Arc<Mutex<State>>,
    _listener: Listener,
}

impl Issuer {
    /// It grants only `scope`, for `life` seconds.
    pub fn start(scope: &str, life: u64) -> Self {
        Self::start_with(scope, life, None)
    }

    /// With an acceptor, it speaks HTTPS.
    pub fn start_with(scope: &str, life: u64, tls: Option<SslAcceptor>) -> Self {
        let (state, form) =
            (Arc::<Mutex<State>>::default(), format!("grant_type=client_credentials&scope={scope}"));
        let shared = state.clone();
        let (site, listener) =
            web::site(tls, move |request| Some(shared.lock().unwrap().answer(request, &form, life)));
        Self { url: format!("{site}/token"), state, _listener: listener }
    }

    /// Every token so far.
    pub fn issued(&self) -> Vec<String> {
        self.state.lock().unwrap().tokens.clone()
    }

    /// Withdraws every token so far.
    pub fn revoke(&self) {
        let mut state = self.state.lock().unwrap();
        state.revoked = state.tokens.len();
    }

    pub fn set_down(&self, is_down: bool) {
        self.state.lock().unwrap().is_down = is_down;
    }

    /// Tells whether a request bears a token that still counts.
    pub fn validator(&self) -> impl Fn(&Request) -> bool + Send + use<> {
        let state = self.state.clone();
        move |request| {
            let (state, borne) = (state.lock().unwrap(), request.header("authorization"));
            state.tokens[state.revoked..].iter().any(|token| borne == Some(&format!("Bearer {token}")))
        }
    }
}

impl State {
    fn answer(&mut self, request: &Request, form: &str, life: u64) -> String {
        let credentials = format!("Basic {}", BASE64_STANDARD.encode(format!("me:{CLIENT_SECRET}")));
        if self.is_down {
            return web::reply(503, "", "");
        }
        if request.header("authorization") != Some(&credentials) || request.body != form.as_bytes() {
            return web::reply(401, "", &json!({"error": "invalid_client"}).to_string());
        }
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let claims = json!({"sub": "admin", "iat": now - 1, "exp": now + life, "jti": self.tokens.len()});
        let parts =
            [json!({"alg": "none"}), claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
        self.tokens.push(parts.join(".") + ".");
        web::reply(200, "", &json!({"access_token": self.tokens.last(), "token_type": "Bearer"}).to_string())
    }
}
