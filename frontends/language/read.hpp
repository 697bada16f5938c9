#pragma once
// The one way in for programs: aspif and ground normal rules natively, all else through gringo.
#include <functional>
#include <memory>

#include "engine/program/program.hpp"
#include "engine/stop.hpp"
#include "frontends/language/source.hpp"

namespace ndprop {

struct ReadOptions : SourceOptions {
  std::vector<std::string> constants{};  // name=value
  bool last_is_transient = false;        // the last source is left out of whole_text
  std::string grounder{};               // a command, or else what is installed; NDPROP_GRINGO takes its place
  std::vector<std::string> warnings{};  // as gringo's --warn takes them
  // For a checkpoint of version 0.2 or before, which needs its ground program as it was: no long sum is taken
  // apart, and all examples' rules are grounded at once.
  bool is_for_older_run = false;
  bool is_problog = false;              // whatever the files are called
  std::vector<std::string> evidence{};  // ATOM or `not ATOM`
  Stop stop{};
  // Called before gringo starts. What it returns lives until gringo and its files are gone.
  std::function<std::shared_ptr<void>()> while_grounding{};
  std::function<void(const std::string&)> on_warning{};  // gringo's, and ours
};

struct ReadProgram {
  Program program;
  std::vector<DeclaredNetwork> networks{};
  std::string whole_text{};       // text that reads as the same program with no other file
  std::int64_t ground_bytes = 0;  // that the grounder wrote
};

// With what it was read from, to be grounded again; nothing if it was built or changed rule by rule.
struct LoadedProgram : ReadProgram {
  std::vector<Source> sources{};
};

// No files: standard input.
std::vector<Source> load_sources(const std::vector<std::string>& files, const Limits& limits = {});

// As gringo would get them.
PreparedSources prepare(std::vector<Source> sources, const ReadOptions& options);

ReadProgram read_program(std::vector<Source> sources, const ReadOptions& options = {});
// Gives up, with nothing, once the grounder has written so many bytes.
std::optional<ReadProgram> read_program_within(std::int64_t bytes, std::vector<Source> sources,
                                               const ReadOptions& options);

// Evidence for a program that is ground already, by the names that it shows.
void observe_by_name(Program& program, const std::vector<std::string>& evidence);
// Throws if it has any, saying that it cannot be used "for ...".
void expect_no_chances(const Program& program, const char* purpose);

// The ground rules, as gringo --text writes them.
std::string ground_to_text(std::vector<Source> sources, const ReadOptions& options);

inline Program parse_program(std::string_view text, const std::string& name = "<text>",
                             const ReadOptions& options = {}) {
  return read_program({{name, std::string(text)}}, options).program;
}

}  // namespace ndprop
