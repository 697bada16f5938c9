#include "frontends/language/grounder.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>

#include "engine/io/files.hpp"
#include "frontends/language/process.hpp"

namespace ndprop {
namespace {

using Words = std::vector<std::string>;

// A program's path, or else words that may be quoted as for a shell. No shell sees them.
Words words_of(const std::string& text) {
  std::error_code ignored;
  if (std::filesystem::exists(text, ignored)) return {text};
  Words words(1);
  char quote = 0;
  for (const char c : text) {
    if (c == quote || (quote == 0 && (c == '"' || c == '\'')))
      quote = quote == 0 ? c : '\0';
    else if (c != ' ' || quote != 0)
      words.back() += c;
    else if (!words.back().empty())
      words.emplace_back();
  }
  if (words.size() > 1 && words.back().empty()) words.pop_back();
  return words;
}

std::filesystem::path find_on_path(const char* name) {
  const char* path = std::getenv("PATH");
  std::istringstream folders(path ? path : "");
  for (std::string folder; std::getline(folders, folder, ':');)
    if (auto file = std::filesystem::path(folder) / name; !folder.empty() && access(file.c_str(), X_OK) == 0)
      return file;
  return {};
}

// Zeros for what is no gringo or clingo, as ndprop itself is when it stands in for clingo; and for clingo 6,
// which has no --mode=gringo.
std::array<int, 3> version_of(const std::filesystem::path& program) {
  std::array<int, 3> version{};
  const std::optional<Finished> run = run_process({program, "--version"});
  std::istringstream words(run ? run->output : "");
  words.imbue(std::locale::classic());  // in which a point parts no thousands
  std::string name, word;
  char dot = 0;
  if (words >> name >> word && word == "version" && name != "ndprop")
    words >> version[0] >> dot >> version[1] >> dot >> version[2];
  constexpr int kLastUsable = 5;
  return version[0] <= kLastUsable ? version : std::array<int, 3>{};
}

// Asking starts two processes, so the answer is kept for the programs that follow.
bool is_newer(const std::filesystem::path& program, const std::filesystem::path& other) {
  static std::mutex mutex;
  static std::map<std::pair<std::string, std::string>, bool> known;
  const std::lock_guard lock(mutex);
  const std::pair<std::string, std::string> pair{program, other};
  if (!known.contains(pair))
    known[pair] = version_of(program) > (other.empty() ? std::array<int, 3>{} : version_of(other));
  return known[pair];
}

// The newer of gringo and clingo. Two in one folder are of one release, which spares asking them.
Words installed_grounder() {
  const std::filesystem::path gringo = find_on_path("gringo"), clingo = find_on_path("clingo");
  if (clingo.empty() || clingo.parent_path() == gringo.parent_path() || !is_newer(clingo, gringo))
    return {"gringo"};
  return {clingo, "--mode=gringo"};
}

// Python takes a tenth of a second to start, so its module comes second, and stays alive as a server. The
// module is not looked for in the working folder. While it grounds, SIGIO ends it if its input closes.
constexpr int kNoModule = 99;
constexpr std::string_view kPythonServer = R"(
import fcntl, os, sys, types
sys.path[:] = filter(None, sys.path)
no_module, end = int(sys.argv[1]), os.fsencode(sys.argv[2])
try:
    from clingo.application import clingo_main
except ImportError:
    sys.exit(no_module)
import clingo.script
clingo.script.enable_python()  # a #script gets here only if it is allowed
fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
while size := sys.stdin.buffer.readline():
    words = [os.fsdecode(word) for word in sys.stdin.buffer.read(int(size)).split(b"\0")[:-1]]
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)
    status = clingo_main(types.SimpleNamespace(program_name="gringo"), ["--mode=gringo", "--single-shot", *words])
    fcntl.fcntl(0, fcntl.F_SETFL, 0)
    for stream in sys.stdout, sys.stderr:
        stream.flush()
        os.write(stream.fileno(), end + bytes([status % 256]))
)";

std::optional<Finished> run_python_grounder(const std::string& python, const Words& arguments,
                                            const ReadOptions& options) {
  return ask_server({python, "-c", std::string(kPythonServer), concat(kNoModule), std::string(kEndOfReply)},
                    arguments, /*may_share=*/!options.allow_scripts, options.limits, options.stop);
}

// A grounder's run. Its status does not tell how it went: gringo exits with 0 after some errors, so its
// messages are read, here alone.
struct Grounding : Finished {
  enum class Outcome { grounded, bad_program, out_of_memory, known_bug, failed };

  explicit Grounding(Finished run) : Finished(std::move(run)) {
    const auto says = [&](const char* text) { return errors.find(text) != std::string::npos; };
    outcome = says("bad_alloc") || says("MemoryError") ? Outcome::out_of_memory
              : says("Term::")                         ? Outcome::known_bug
              : says(": error: ")                      ? Outcome::bad_program
              : status != 0 || says("*** ERROR")       ? Outcome::failed
                                                       : Outcome::grounded;
  }
  bool another_may_succeed() const {
    return cut == Cut::no && outcome != Outcome::grounded && outcome != Outcome::out_of_memory;
  }

  Outcome outcome;
};
using enum Grounding::Outcome;

// Unless one is chosen, what the installed grounder refuses goes to Python's, which may be newer.
Grounding run_grounder(const Words& arguments, const ReadOptions& options, const std::string& place) {
  const auto run = [&](Words command) {
    if (command.size() == 3 && command[1] == "-m" && command[2] == "clingo")
      return std::optional<Grounding>(run_python_grounder(command[0], arguments, options));
    command.insert(command.end(), arguments.begin(), arguments.end());
    return std::optional<Grounding>(run_process(command, options.limits, options.stop));
  };
  const char* variable = std::getenv("NDPROP_GRINGO");
  const std::string chosen = variable && *variable != 0 ? variable : options.grounder;
  const Words command = chosen.empty() ? installed_grounder() : words_of(chosen);
  std::optional<Grounding> first = run(command);
  if (chosen.empty() && (!first || first->another_may_succeed()))
    if (std::optional<Grounding> second = run({"python3", "-m", "clingo"});
        second && second->status != kNoModule)
      if (!first || second->outcome == grounded) return std::move(*second);
  if (!first || first->status == kNoModule)
    fail(place, ": this is more than ground normal rules, so it needs ", chosen.empty() ? command[0] : chosen,
         ", which was not found. Install it (apt install gringo, or pip install 'clingo<6'), or set "
         "NDPROP_GRINGO");
  return std::move(*first);
}

void refuse_if_cut(const Grounding& run, const Limits& limits, const std::string& name) {
  const char* hint = "; does a rule make new terms without end?";
  if (run.cut == Finished::Cut::time)
    fail(name, ": grounding took over ", limits.ground_seconds, " s (raise it with --max-ground-seconds)",
         hint);
  if (run.cut == Finished::Cut::size)
    fail(name, ": the ground program is over ", limits.file_bytes, " bytes (raise it with --max-file-bytes)",
         hint);
  if (run.outcome != out_of_memory) return;
  rlimit memory{};
  getrlimit(RLIMIT_AS, &memory);
  if (const rlim_t megabytes = memory.rlim_cur >> 20; std::cmp_less(megabytes, limits.ground_megabytes))
    throw Error(concat(name, ": grounding needs over the ", megabytes, " MB that ulimit -v allows", hint),
                Error::Kind::memory);
  fail(name, ": grounding needs over ", limits.ground_megabytes, " MB (raise it with --max-ground-megabytes)",
       hint);
}

}  // namespace

std::string ground(const PreparedSources& sources, const ReadOptions& options, const std::string& place,
                   GroundForm form) {
  return ground_within(INT64_MAX, sources, options, place, form).value_or("");
}

// gringo reads copies in a folder of their own; its messages get the users' names back.
std::optional<std::string> ground_within(std::int64_t bytes, const PreparedSources& sources,
                                         const ReadOptions& options, const std::string& place,
                                         GroundForm form) {
  const std::shared_ptr<void> guard = options.while_grounding ? options.while_grounding() : nullptr;
  const TemporaryFolder folder;
  Words arguments{form == GroundForm::aspif ? "--output=intermediate" : "--output=text"};
  for (const std::string& constant : options.constants) {
    if (constant.find('=') == std::string::npos || constant.find('#') < constant.find('"'))
      fail("a constant must be given as name=value, not '", constant, '\'');
    arguments.push_back("--const=" + constant);
  }
  for (const std::string& warning : options.warnings) arguments.push_back("--warn=" + warning);
  const auto path = [&](std::size_t index) { return folder / concat(index, ".lp"); };
  for (std::size_t i = 0; i < sources.files.size(); ++i) {
    const std::string text = sources.with_includes(
        sources.files[i].text, [&](std::size_t included) { return include_of(path(included)); });
    if (!(std::ofstream(path(i)) << text << '\n' << std::flush))
      fail(path(i), ": cannot write a copy for gringo; is the disk full?");
    if (i < sources.given) arguments.push_back(path(i));
  }

  ReadOptions limited = options;
  limited.limits.file_bytes = std::min(bytes, options.limits.file_bytes);
  Grounding run = run_grounder(arguments, limited, place);
  if (run.cut == Finished::Cut::size && bytes < options.limits.file_bytes) return std::nullopt;
  const std::string& name = sources.files[0].name;
  refuse_if_cut(run, options.limits, name);
  std::string& messages = run.errors;
  for (std::size_t i = 0; i < sources.files.size(); ++i)
    replace_all(messages, path(i), sources.files[i].name);
  while (messages.ends_with('\n')) messages.pop_back();
  if (run.outcome == known_bug)
    fail(name,
         ": the program runs into a bug of this gringo; install a newer one, as by pip install 'clingo<6'\n",
         messages);
  if (run.outcome == bad_program) throw Error(messages, Error::Kind::program);
  if (run.outcome == failed)
    fail(messages.empty() ? concat(name, ": gringo failed with status ", run.status) : messages);
  if (!messages.empty() && options.on_warning) options.on_warning(messages);
  return std::move(run.output);
}

}  // namespace ndprop
