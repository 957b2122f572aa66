//! Tokens for Amazon MSK's IAM login. One is a request to connect, signed with AWS credentials, as base64 of its URL.

mod host;

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::*};
use reqsign_aws_v4::{
    AssumeRoleWithWebIdentityCredentialProvider, Credential, DefaultCredentialProvider,
    ECSCredentialProvider, IMDSv2CredentialProvider, ProcessCredentialProvider, RequestSigner,
};
use reqsign_core::{Context, Error, ProvideCredential, SignRequest};
use ureq::http::Request;

use super::token::{Token, TokenError, TokenSource};
use crate::printable::printable;

/// As in AWS's own signers.
const LIFE: Duration = Duration::from_secs(900);

/// Makes no request yet.
pub(crate) fn msk_tokens(region: &str) -> anyhow::Result<TokenSource> {
    let (context, region) = (host::context(region)?, region.to_owned());
    Ok(TokenSource::new(move || host::complete(token(&context, &region)).map_err(explain)))
}

async fn token(context: &Context, region: &str) -> Result<Token, Error> {
    let (credential, now) = (credential(context).await?, SystemTime::now());
    let left = credential.expires_in.map_or(Ok(LIFE), |expiry| expiry.as_system_time().duration_since(now));
    let left = left.map_err(|_| Error::unexpected("they have expired, or this machine's clock is wrong"))?;
    let address = format!("https://kafka.{region}.amazonaws.com/?Action=kafka-cluster%3AConnect");
    let (mut request, ()) = Request::get(address).body(())?.into_parts();
    RequestSigner::new("kafka-cluster", region)
        .sign_request(context, &mut request, Some(&credential), Some(LIFE))
        .await?;
    let url = format!("{}&User-Agent=graphtap%2F{}", request.uri, env!("CARGO_PKG_VERSION"));
    Ok(Token::new(&BASE64_URL_SAFE_NO_PAD.encode(url), now, left.clamp(Duration::from_secs(1), LIFE)))
}

/// From the first source that is configured. The crate's own chain passes over one that fails, and would so log
/// in as another principal, such as the node's.
async fn credential(context: &Context) -> Result<Credential, Error> {
    let local =
        DefaultCredentialProvider::builder().no_web_identity().no_process().no_ecs().no_imds().build();
    let mut found = match local.provide_credential(context).await {
        // A profile's role may rest on one of the other sources. The whole chain stops at that profile too.
        Err(_) => DefaultCredentialProvider::new().provide_credential(context).await?,
        Ok(found) => found,
    };
    if found.is_none() {
        found = AssumeRoleWithWebIdentityCredentialProvider::default().provide_credential(context).await?;
    }
    if found.is_none() {
        found = ProcessCredentialProvider::default().provide_credential(context).await?;
    }
    if found.is_none() {
        found = ECSCredentialProvider::default().provide_credential(context).await?;
    }
    if let Some(profile) = context.env_var("AWS_PROFILE").filter(|name| found.is_none() && name != "default")
    {
        return Err(Error::config_invalid(format!(
            "the profile {profile}, which AWS_PROFILE names, has none"
        )));
    }
    if found.is_none() {
        let of_instance = IMDSv2CredentialProvider::default().provide_credential(context).await;
        found = of_instance.map_err(|error| {
            Error::unexpected("none are configured, and EC2 gave none").with_source(error)
        })?;
    }
    found.ok_or_else(|| Error::config_invalid("none are configured"))
}

fn explain(error: Error) -> TokenError {
    let is_lasting = !error.is_retryable() && error.kind() != reqsign_core::ErrorKind::Unexpected;
    let message = format!(
        "can't get AWS credentials for kafka.msk_iam: {}\nremedy: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or \
         AWS_PROFILE, or give the pod, task or instance a role",
        printable(&format!("{:#}", anyhow::Error::new(error)))
    );
    TokenError { message, is_lasting }
}
