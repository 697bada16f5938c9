#include "frontends/workflows/training/program_folder.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "engine/random.hpp"

namespace ndprop {
namespace {

std::vector<std::string> programs_under(const std::string& folder, bool required) {
  std::error_code error;
  std::vector<std::string> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, error))
    if (const auto ending = entry.path().extension();
        entry.is_regular_file() && (ending == ".lp" || ending == ".asp" || ending == ".aspif"))
      files.push_back(entry.path().string());
  if (files.empty() && required)
    fail(folder, ": ", error ? error.message() : "there is no .lp, .asp or .aspif file in it");
  std::ranges::sort(files);
  return files;
}

// By where they really are, so that neither a link nor another spelling of a path lets one through.
std::vector<std::string> without(std::vector<std::string> files, const std::vector<std::string>& others) {
  std::set<std::filesystem::path> real;
  for (const std::string& file : others) real.insert(std::filesystem::canonical(file));
  std::erase_if(files, [&](const std::string& file) {
    return !real.empty() && real.contains(std::filesystem::canonical(file));
  });
  return files;
}

struct ProgramFiles {
  std::vector<std::string> training, validation;  // sorted; the second may be empty
};

ProgramFiles find_programs(const std::string& folder, std::string validation, const ReaderLog& log) {
  if (validation.empty() && std::filesystem::is_directory(folder + "/validation"))
    validation = folder + "/validation";
  const bool is_split = std::filesystem::is_directory(folder + "/train");
  ProgramFiles files{programs_under(is_split ? folder + "/train" : folder, /*required=*/true), {}};
  if (validation.empty()) return files;
  files.validation = programs_under(validation, /*required=*/true);
  std::vector<std::string> kept = without(files.training, files.validation);
  if (!is_split) kept = without(std::move(kept), programs_under(folder + "/test", /*required=*/false));
  if (kept.empty()) {
    log.warn(concat(folder,
                    ": it has no programs but those for validation, so these are trained on too, and the "
                    "validation figures say little"));
    return files;
  }
  if (kept.size() < files.training.size())
    log.note(concat(folder, ": ", files.training.size() - kept.size(),
                    " validation and test programs in it are kept out of training"));
  files.training = std::move(kept);
  return files;
}

std::vector<Program> read_each(const std::vector<std::string>& files, const Caller& caller) {
  std::vector<Program> programs;
  for (const std::string& file : files) {
    programs.push_back(read_program(load_sources({file}, caller.limits()), caller.reading).program);
    expect_no_chances(programs.back(), "to train a policy");
  }
  return programs;
}

}  // namespace

ProgramSplit read_program_folder(const std::string& folder, const std::string& validation,
                                 const Caller& caller) {
  const auto phase = caller.begin("reading the programs");
  const ProgramFiles files = find_programs(folder, validation, caller.log);
  ProgramSplit split{read_each(files.training, caller), read_each(files.validation, caller)};
  if (!split.validation.empty()) return split;
  std::vector<Program>& all = split.training;
  if (all.size() < 2) fail(folder, ": at least two programs are needed, one of them for validation");
  Random(0).shuffle(all);
  const auto first = all.end() - (std::ssize(all) + 9) / 10;
  split.validation.assign(std::make_move_iterator(first), std::make_move_iterator(all.end()));
  all.erase(first, all.end());
  return split;
}

}  // namespace ndprop
