//! The flags that a table of settings gives a command.

use clap::{Arg, ArgMatches, Command, Error, error::ErrorKind};

use crate::pipeline::settings::SettingTable;

/// What the flags of table `T` have set.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Flags<T>(pub T);

impl<T: SettingTable> clap::Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(T::SETTINGS.iter().map(|setting| {
            // Tried here first, so that an error names its flag.
            let set = setting.set;
            let check = move |text: &str| set(&mut T::default(), Some(text)).map(|()| text.to_owned());
            Arg::new(setting.flag)
                .long(setting.flag)
                .value_name(setting.value_name)
                .help(setting.help)
                .value_parser(check)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: SettingTable> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        for setting in T::SETTINGS {
            if let Some(text) = matches.get_one::<String>(setting.flag) {
                (setting.set)(&mut self.0, Some(text))
                    .map_err(|cause| Error::raw(ErrorKind::ValueValidation, cause))?;
            }
        }
        Ok(())
    }
}
