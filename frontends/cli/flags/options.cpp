#include "frontends/cli/flags/options.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <cstdio>
#include <filesystem>

#include "frontends/cli/output/console.hpp"

namespace ndprop {
namespace {

// clingo's codes where it has one, else those of sysexits.h.
constexpr int kOutOfMemory = 33, kBadInput = 65, kNoDevice = 69, kInternal = 70, kCannotWrite = 74;

int complain(const std::string& message, int code) {
  note("error: " + message);
  return code;
}

}  // namespace

void Options::flag(const std::string& names, bool& value, const std::string& help) {
  app_.add_flag(names, value, help);
}

void Options::flag(const std::string& names, std::string& value, const std::string& help) {
  app_.add_flag(names, value, help);
}

void Options::integer(const std::string& names, int& value, int low, int high, const std::string& help) {
  const auto read = [&value, low, high, flag = names.substr(names.find(',') + 1)](const std::int64_t& given) {
    value = OptionRange{flag.c_str(), low, high}.checked(given);
  };
  CLI::Option* option = app_.add_option_function<std::int64_t>(names, read, help);
  if (value >= low && value <= high) option->default_str(concat(value));
}

void Options::real(const std::string& names, double& value, double low, double high,
                   const std::string& help) {
  const auto read = [&value, low, high, names](const double& given) {
    if (!(given >= low && given <= high)) fail(names, ": ", given, " is not from ", low, " to ", high);
    value = given;
  };
  CLI::Option* option = app_.add_option_function<double>(names, read, help);
  if (value >= low && value <= high) option->default_str(concat(value));
}

void Options::text(const std::string& names, std::string& value, const std::string& help, bool required) {
  app_.add_option(names, value, help)->required(required)->capture_default_str();
}

void Options::texts(const std::string& names, std::vector<std::string>& values, const std::string& help) {
  // Taken as typed: CLI11 would split a value that is in square brackets.
  const auto read = [&values](const CLI::results_t& given) {
    values = given;
    return true;
  };
  CLI::Option* option = app_.add_option(names, read, help)->type_name("TEXT")->take_all();
  if (names[0] != '-') option->expected(1, -1)->allow_extra_args();
}

void Options::choice(const std::string& names, std::string& value, const std::vector<std::string>& choices,
                     const std::string& help) {
  std::string all;
  for (const std::string& one : choices) all += (all.empty() ? "" : "|") + one;
  const auto check = [=](const std::string& given) {
    return std::ranges::count(choices, given) > 0 ? "" : concat('\'', given, "' is not one of ", all);
  };
  app_.add_option(names, value, help)->check(check)->type_name(all)->capture_default_str();
}

void Options::programs() {
  texts("-c,--const", reading_.constants, "Set a constant: name=value");
  flag("--allow-scripts", reading_.allow_scripts, "Let #script blocks run code");
  flag("--problog", reading_.is_problog, "Read the programs as ProbLog's, whatever their names");
}

void Options::limits() {
  Limits& limits = reading_.limits;
  const auto limit = [&](const char* name, std::int64_t& value, const char* help) {
    app_.add_option(name, value, help)
        ->check(CLI::Range(std::int64_t{1}, std::int64_t{1} << 48).description(""))
        ->capture_default_str()
        ->group("Limits");
  };
  limit("--max-atoms", limits.atoms, "Atoms in a program");
  limit("--max-rules", limits.rules, "Rules in a program");
  limit("--max-nesting", limits.nesting, "Depth of brackets");
  limit("--max-file-bytes", limits.file_bytes, "Size of a file, unpacked, or of gringo's output");
  limit("--max-pixels", limits.pixels, "Pixels in one image");
  limit("--max-tensor-size", limits.tensor_size, "Numbers in one stored tensor");
  limit("--max-ground-seconds", limits.ground_seconds, "Time for gringo");
  limit("--max-ground-megabytes", limits.ground_megabytes, "Memory for gringo");
}

Machine::Machine() { on_fallback = warn; }

void Machine::declare(Options& options) {
  options.choice("--device", kind, {"auto", "cpu", "cuda"}, "Where kernels run");
  options.integer(kThreads, threads, "CPU threads; 0 is as many as the process may keep running");
  options.integer("--seed", seed, 0, INT32_MAX, "Seed of all that is random");
  options.limits();
}

void DataFolder::declare(Options& options) {
  options.text("--data", given, "Folder with mnist/ and hasy/; default NDPROP_DATA, else ~/.cache/ndprop");
}

std::string DataFolder::path() const {
  if (!given.empty()) return given;
  for (const auto& [variable, rest] :
       {std::pair("NDPROP_DATA", ""), {"XDG_CACHE_HOME", "/ndprop"}, {"HOME", "/.cache/ndprop"}})
    if (const char* value = std::getenv(variable); value && *value) return concat(value, rest);
  return ".";
}

int run_main(int argc, char** argv, const std::string& summary,
             const std::vector<NamedCommand>& commands) try {
  std::signal(SIGXFSZ, SIG_IGN);  // so that a size limit is an error that we can clean up after
  // Only the command that is named gets a parser, and all the words after its name.
  const std::string called = argc > 0 ? std::filesystem::path(argv[0]).filename().string() : "";
  auto named = std::ranges::find_if(commands, [&](const NamedCommand& command) {
    return commands.size() == 1 || called == "ndprop-" + command.name ||
           (called == "clingo" && command.name == "solve");
  });
  const bool lone = named != commands.end();
  if (!lone) named = std::ranges::find(commands, argc > 1 ? argv[1] : "", &NamedCommand::name);
  const bool known = named != commands.end();
  CLI::App app(known && commands.size() > 1 ? named->summary : summary, commands.size() == 1 ? named->name
                                                                        : known ? "ndprop " + named->name
                                                                                : "ndprop");
  app.set_version_flag("--version", "ndprop " NDPROP_VERSION);
  if (known) {
    connect_to_console(named->command->caller);
    Options options(app, named->command->caller);
    named->command->declare(options);
  } else {
    for (const NamedCommand& command : commands) app.add_subcommand(command.name, command.summary);
    app.require_subcommand(1);
  }
  try {
    std::vector<std::string> words(argv + std::min(argc, known && !lone ? 2 : 1), argv + argc);
    for (auto word = words.begin(); known && word != words.end() && *word != "--"; ++word)
      *word = named->command->respell(*word);
    app.parse(std::vector(words.rbegin(), words.rend()));
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadInput;
  }
  if (known)
    for (const CLI::Option* option : app.get_options())
      if (option->count() > 0 && !option->get_lnames().empty())
        named->command->caller.given.insert("--" + option->get_lnames()[0]);
  const int code = known ? named->command->run() : complain("the command must come first", kBadInput);
  return std::fflush(stdout) == 0 && !std::ferror(stdout)
             ? code
             : complain("cannot write to standard output", kCannotWrite);
} catch (const Error& error) {
  using enum Error::Kind;
  note_error(error);
  return error.kind() == memory     ? kOutOfMemory
         : error.kind() == device   ? kNoDevice
         : error.kind() == internal ? kInternal
                                    : kBadInput;
} catch (const Stopped&) {
  note("interrupted");
  end_by_interrupt();
} catch (const std::bad_alloc&) {
  return complain("out of memory", kOutOfMemory);
} catch (const std::exception& error) {
  return complain(concat("internal error: ", error.what()), kInternal);
}

}  // namespace ndprop
