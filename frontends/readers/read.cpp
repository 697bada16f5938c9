#include "frontends/readers/read.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "engine/io/files.hpp"
#include "frontends/readers/aspif.hpp"
#include "frontends/readers/ground_text.hpp"
#include "frontends/readers/process.hpp"

namespace ndprop {
namespace {

void replace_all(std::string& text, const std::string& old, const std::string& with) {
  for (std::size_t at = text.find(old); at != std::string::npos; at = text.find(old, at + with.size()))
    text.replace(at, old.size(), with);
}

std::string include_of(const std::string& path) {
  std::string escaped = path;
  replace_all(escaped, "\\", "\\\\");
  replace_all(escaped, "\"", "\\\"");
  return "#include \"" + escaped + "\".";
}

// A program's path, or else words that may be quoted as for a shell. No shell sees them.
std::vector<std::string> grounder_command(const ReadOptions& options) {
  const char* chosen = std::getenv("NDPROP_GRINGO");
  const std::string text = chosen && *chosen != 0 ? chosen : options.grounder;
  std::error_code ignored;
  if (std::filesystem::exists(text, ignored)) return {text};
  std::vector<std::string> words(1);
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

// gringo reads copies in a folder of their own; its messages get the users' names back.
std::string ground(const PreparedSources& sources, const ReadOptions& options, const std::string& place) {
  const std::shared_ptr<void> guard = options.while_grounding ? options.while_grounding() : nullptr;
  const TemporaryFolder folder;
  std::vector<std::string> command = grounder_command(options);
  command.emplace_back("--output=intermediate");
  for (const std::string& constant : options.constants) {
    if (constant.find('=') == std::string::npos || constant.find('#') < constant.find('"'))
      fail("a constant must be given as name=value, not '", constant, '\'');
    command.push_back("--const=" + constant);
  }
  const auto path = [&](std::size_t index) { return folder / concat(index, ".lp"); };
  for (std::size_t i = 0; i < sources.files.size(); ++i) {
    std::string text = sources.files[i].text;
    if (text.find("#include") != std::string::npos)
      for (std::size_t k = 0; k < sources.files.size(); ++k)
        replace_all(text, include_of(concat(k, ".lp")), include_of(path(k)));
    if (!(std::ofstream(path(i)) << text << '\n' << std::flush))
      fail(path(i), ": cannot write a copy for gringo; is the disk full?");
    if (i < sources.given) command.push_back(path(i));
  }

  std::optional<Finished> run = run_process(command, options.limits, options.stop);
  const std::string& name = sources.files[0].name;
  if (!run)
    fail(place, ": this is more than ground normal rules, so it needs ", command[0],
         ", which was not found. Install it (apt install gringo), or set NDPROP_GRINGO");
  const char* hint = "; does a rule make new terms without end?";
  if (run->cut == Finished::Cut::time)
    fail(name, ": grounding took over ", options.limits.ground_seconds,
         " s (raise it with --max-ground-seconds)", hint);
  if (run->cut == Finished::Cut::size)
    fail(name, ": the ground program is over ", options.limits.file_bytes,
         " bytes (raise it with --max-file-bytes)", hint);
  if (run->errors.find("bad_alloc") != std::string::npos)
    fail(name, ": grounding needs over ", options.limits.ground_megabytes,
         " MB (raise it with --max-ground-megabytes)", hint);
  std::string& messages = run->errors;
  for (std::size_t i = 0; i < sources.files.size(); ++i)
    replace_all(messages, path(i), sources.files[i].name);
  while (messages.ends_with('\n')) messages.pop_back();
  // gringo exits with 0 after some errors.
  if (run->status != 0 || messages.find(": error: ") != std::string::npos ||
      messages.find("*** ERROR") != std::string::npos)
    fail(messages.empty() ? concat(name, ": gringo failed with status ", run->status) : messages);
  if (!messages.empty() && options.on_warning) options.on_warning(messages);
  return std::move(run->output);
}

std::string join(const PreparedSources& sources, const ReadOptions& options) {
  std::string whole;
  for (std::size_t i = 0; i < sources.files.size(); ++i)
    if (!options.last_is_transient || i + 1 != sources.given)
      whole += sources.files[i].text + "\n#program base.\n";
  if (whole.find("#include") != std::string::npos)
    for (std::size_t k = 0; k < sources.files.size(); ++k)
      replace_all(whole, include_of(concat(k, ".lp")), "");
  whole += sources.dropped_shows;
  for (const std::string& constant : options.constants) whole += "#const " + constant + ". [override]\n";
  return whole;
}

}  // namespace

std::vector<Source> load_sources(const std::vector<std::string>& files, const Limits& limits) {
  std::vector<Source> sources;
  for (const std::string& file : files.empty() ? std::vector<std::string>{"-"} : files)
    sources.push_back({file == "-" ? "<stdin>" : file, read_text(file, limits)});
  return sources;
}

ReadProgram read_program(std::vector<Source> sources, const ReadOptions& options) {
  if (const auto aspif = std::ranges::find_if(sources, looks_like_aspif, &Source::text);
      aspif != sources.end()) {
    if (sources.size() > 1)
      fail(aspif->name,
           ": an aspif file cannot be combined with other files; use --each to solve them one by one");
    if (!options.constants.empty() && options.on_warning)
      options.on_warning("warning: --const has no effect: " + aspif->name + " is ground already");
    Program program = parse_aspif(aspif->text, aspif->name, options.limits);
    return {std::move(program), {}, std::move(aspif->text)};
  }
  std::string place = sources[0].name;
  if (options.constants.empty()) {
    if (std::optional<Program> program = parse_ground_text(sources, options.limits, place)) {
      for (std::size_t i = 1; i < sources.size(); ++i) sources[0].text += '\n' + sources[i].text;
      return {std::move(*program), {}, std::move(sources[0].text)};
    }
  }
  const PreparedSources prepared(std::move(sources), options);
  return {parse_aspif(ground(prepared, options, place), prepared.files[0].name + " (as grounded)",
                      options.limits),
          prepared.networks, join(prepared, options)};
}

}  // namespace ndprop
