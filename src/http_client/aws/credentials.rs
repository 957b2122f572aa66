//! Which of the usual sources AWS credentials come from.
//!
//! The crate's own chain passes over a source that fails or is half configured. It would then log in as another
//! principal, such as the node's, so this one stops there.

use std::{fs::File, path::PathBuf, sync::OnceLock};

use reqsign_aws_v4::{
    AssumeRoleWithWebIdentityCredentialProvider, Credential, DefaultCredentialProvider,
    ECSCredentialProvider, IMDSv2CredentialProvider, ProcessCredentialProvider,
};
use reqsign_core::{Context, Error, ProvideCredential, Result};

#[derive(Clone, Copy)]
enum Source {
    /// Keys in the environment, or a profile.
    Local,
    WebIdentity,
    Process,
    Container,
    Instance,
}

/// Keeps to the source that first served.
#[derive(Default)]
pub(super) struct Credentials(OnceLock<Source>);

impl Credentials {
    pub(super) async fn fetch(&self, context: &Context) -> Result<Credential> {
        if let Some(source) = self.0.get() {
            return source
                .fetch(context)
                .await?
                .ok_or_else(|| Error::unexpected("their source no longer has any"));
        }
        for source in
            [Source::Local, Source::WebIdentity, Source::Process, Source::Container, Source::Instance]
        {
            if let Source::Container = source {
                check_nothing_was_meant(context).map_err(Error::config_invalid)?;
            }
            if let Some(credential) = source.fetch(context).await? {
                self.0.get_or_init(|| source);
                return Ok(credential);
            }
        }
        Err(Error::config_invalid("none are configured"))
    }
}

impl Source {
    /// `None` if it is not configured.
    async fn fetch(self, context: &Context) -> Result<Option<Credential>> {
        match self {
            Self::Local => {
                let local =
                    DefaultCredentialProvider::builder().no_web_identity().no_process().no_ecs().no_imds();
                match local.build().provide_credential(context).await {
                    // A profile's role may rest on one of the other sources. The whole chain stops at that profile too.
                    Err(_) => DefaultCredentialProvider::new().provide_credential(context).await,
                    found => found,
                }
            }
            Self::WebIdentity => {
                AssumeRoleWithWebIdentityCredentialProvider::default().provide_credential(context).await
            }
            Self::Process => ProcessCredentialProvider::default().provide_credential(context).await,
            Self::Container => ECSCredentialProvider::default().provide_credential(context).await,
            Self::Instance => {
                let found = IMDSv2CredentialProvider::default().provide_credential(context).await;
                found.map_err(|error| {
                    Error::unexpected("none are configured, and EC2 gave none").with_source(error)
                })
            }
        }
    }
}

/// Fails if the user has tried to configure one of the sources that gave nothing.
fn check_nothing_was_meant(context: &Context) -> std::result::Result<(), String> {
    for [first, second] in
        [["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], ["AWS_ROLE_ARN", "AWS_WEB_IDENTITY_TOKEN_FILE"]]
    {
        if context.env_var(first).is_some() != context.env_var(second).is_some() {
            return Err(format!("{first} and {second} go together, and only one is set"));
        }
    }
    for (variable, usual) in
        [("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials"), ("AWS_CONFIG_FILE", ".aws/config")]
    {
        let named =
            context.env_var(variable).and_then(|path| context.expand_home_dir(&path)).map(PathBuf::from);
        let usual = || Some(context.home_dir()?.join(usual)).filter(|path| path.exists());
        if let Some(path) = named.or_else(usual) {
            File::open(&path).map_err(|error| format!("can't read {}: {error}", path.display()))?;
        }
    }
    let profile = context.env_var("AWS_PROFILE").filter(|name| name != "default");
    profile.map_or(Ok(()), |name| Err(format!("the profile {name}, which AWS_PROFILE names, has none")))
}
