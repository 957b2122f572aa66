//! Tokens for Amazon MSK's IAM login. One is a request to connect, signed with AWS credentials, as base64 of its URL.

mod credentials;
mod host;

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::*};
use reqsign_aws_v4::{EMPTY_STRING_SHA256, PayloadHash, RequestSigner};
use reqsign_core::{Context, Error, SignRequest};
use ureq::http::Request;

use self::credentials::Credentials;
use super::token::{Token, TokenError, TokenSource};
use crate::printable::printable;

/// As in AWS's own signers.
const LIFE: Duration = Duration::from_secs(900);

/// Makes no request yet.
pub(crate) fn msk_tokens(region: &str) -> anyhow::Result<TokenSource> {
    let (context, credentials, region) = (host::context(region)?, Credentials::default(), region.to_owned());
    Ok(TokenSource::new(move || host::complete(token(&context, &credentials, &region)).map_err(explain)))
}

async fn token(context: &Context, credentials: &Credentials, region: &str) -> Result<Token, Error> {
    let (mut credential, now) = (credentials.fetch(context).await?, SystemTime::now());
    // The signer would refuse credentials that expire before the URL does, as they all do in their last minutes.
    let left =
        credential.expires_in.take().map_or(Ok(LIFE), |expiry| expiry.as_system_time().duration_since(now));
    let left = left.map_err(|_| Error::unexpected("they have expired, or this machine's clock is wrong"))?;
    let address = format!("https://kafka.{region}.amazonaws.com/?Action=kafka-cluster%3AConnect");
    let (mut request, ()) =
        Request::get(address).extension(PayloadHash::new(EMPTY_STRING_SHA256)?).body(())?.into_parts();
    RequestSigner::new("kafka-cluster", region)
        .sign_request(context, &mut request, Some(&credential), Some(LIFE))
        .await?;
    let url = format!("{}&User-Agent=graphtap%2F{}", request.uri, env!("CARGO_PKG_VERSION"));
    Ok(Token::new(&BASE64_URL_SAFE_NO_PAD.encode(url), now, left.clamp(Duration::from_secs(1), LIFE)))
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
