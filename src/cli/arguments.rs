//! Parsing the command line. clap's own words are English, so in Chinese they are replaced here.

use std::error::Error as _;
use std::net::AddrParseError;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, Command, Parser};

use super::language::{self, text};
use crate::domain::{FieldProblem, Lang, localized};

localized! {
    enum BuiltIn {
        Template => "{{about}}\n\n用法：{{usage}}\n\n{{all-args}}", "{{about}}\n\nUsage: {{usage}}\n\n{{all-args}}";
        Commands => "命令", "Commands";
        Options => "选项", "Options";
        Arguments => "参数", "Arguments";
        HelpFlag => "显示帮助", "Print help";
        VersionFlag => "显示版本", "Print version";
        HelpCommand => "显示某个命令的帮助", "Print the help of a command";
        Default { value: Vec<String> } => "（默认：{value}）", " [default: {value}]";
        Choices { values: Vec<String> } => "（可选：{values}）", " [possible values: {values}]";
    }
}

localized! {
    enum UsageError {
        UnknownArgument { name: String } => "不认识 {name}。", "{name} is not known.";
        Missing { names: String } => "缺少 {names}。", "{names} is missing.";
        Or => " 或 ", " or ";
        NeedsValue { name: String } => "{name} 后面需要一个值。", "{name} needs a value.";
        BadValue { name: String, value: String } => "{name} 不能是“{value}”。", "{name} cannot be '{value}'.";
        Because { problem: FieldProblem } => "{problem}。", " It {problem}.";
        AddressForm => "请写成 127.0.0.1:8080 这样的地址和端口。", " Write it as 127.0.0.1:8080.";
        GivenTwice { name: String } => "{name} 只能出现一次。", "{name} can be given only once.";
        Other { why: String } => "命令行有误（{why}）。", "{why}.";
        Suggestion { name: String } => "是不是想写 {name}？", " Did you mean {name}?";
        SeeHelp => "\n加上 --help 可以查看用法。", "\nFor more information, try --help.";
    }
}

/// Exits after printing the help, or with 2 after printing an error.
pub fn parse<Cli: Parser>() -> Cli {
    if language::current() == Lang::English {
        return Cli::parse();
    }
    let mut command = Cli::command();
    // This adds `--help`, `--version` and `help`, so that they can be translated.
    command.build();
    let parsed =
        translate(command).try_get_matches().and_then(|matches| Cli::from_arg_matches(&matches));
    parsed.unwrap_or_else(|error| match error.kind() {
        ErrorKind::DisplayHelp
        | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
        | ErrorKind::DisplayVersion => error.exit(),
        _ => {
            eprintln!("daozhang: {}", String::from_iter(explain(&error).into_iter().map(text)));
            std::process::exit(2)
        }
    })
}

fn translate(command: Command) -> Command {
    let command = match command.get_name() {
        "help" => command.about(text(BuiltIn::HelpCommand)),
        _ => command,
    };
    command
        .help_template(text(BuiltIn::Template))
        .subcommand_help_heading(text(BuiltIn::Commands))
        .mut_args(translate_argument)
        .mut_subcommands(translate)
}

fn translate_argument(argument: Arg) -> Arg {
    let mut help = match argument.get_id().as_str() {
        "help" => text(BuiltIn::HelpFlag),
        "version" => text(BuiltIn::VersionFlag),
        _ => argument.get_help().map(ToString::to_string).unwrap_or_default(),
    };
    let heading =
        text(if argument.is_positional() { BuiltIn::Arguments } else { BuiltIn::Options });
    if !argument.get_action().takes_values() {
        return argument.help(help).help_heading(heading);
    }
    let values =
        Vec::from_iter(argument.get_possible_values().iter().map(|it| it.get_name().to_owned()));
    let value =
        Vec::from_iter(argument.get_default_values().iter().map(|it| it.display().to_string()));
    help.extend((!values.is_empty()).then(|| text(BuiltIn::Choices { values })));
    help.extend((!value.is_empty()).then(|| text(BuiltIn::Default { value })));
    argument.help(help).help_heading(heading).hide_default_value(true).hide_possible_values(true)
}

fn explain(error: &clap::Error) -> Vec<UsageError> {
    let part = |kind| error.get(kind).map(ContextValue::to_string).filter(|text| !text.is_empty());
    let name =
        part(ContextKind::InvalidArg).or(part(ContextKind::InvalidSubcommand)).unwrap_or_default();
    let what = match (error.kind(), part(ContextKind::InvalidValue)) {
        (ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand, _) => {
            UsageError::UnknownArgument { name }
        }
        (ErrorKind::MissingRequiredArgument, _) => {
            // clap writes a choice of two as `<--date <DATE>|--file <FILE>>`.
            let choice = name.strip_prefix("<-").and_then(|rest| rest.strip_suffix('>'));
            let either = |rest: &str| format!("-{rest}").replace('|', &text(UsageError::Or));
            UsageError::Missing { names: choice.map_or(name.clone(), either) }
        }
        (ErrorKind::MissingSubcommand, _) => UsageError::Missing { names: text(BuiltIn::Commands) },
        (ErrorKind::InvalidValue | ErrorKind::ValueValidation, None) => {
            UsageError::NeedsValue { name }
        }
        (_, Some(value)) => UsageError::BadValue { name, value },
        (ErrorKind::ArgumentConflict, _) => UsageError::GivenTwice { name },
        (kind, _) => UsageError::Other { why: kind.to_string() },
    };
    let problem = match error.get(ContextKind::ValidValue) {
        Some(ContextValue::Strings(choices)) if !choices.is_empty() => {
            Some(FieldProblem::not_one_of(choices))
        }
        _ => error.source().and_then(|why| why.downcast_ref()).cloned(),
    };
    let suggestion = part(ContextKind::SuggestedArg).or(part(ContextKind::SuggestedSubcommand));
    let parts = [
        Some(what),
        problem.map(|problem| UsageError::Because { problem }),
        error
            .source()
            .is_some_and(|why| why.is::<AddrParseError>())
            .then_some(UsageError::AddressForm),
        suggestion.map(|name| UsageError::Suggestion { name }),
        Some(UsageError::SeeHelp),
    ];
    parts.into_iter().flatten().collect()
}
