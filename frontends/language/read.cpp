#include "frontends/language/read.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "engine/io/files.hpp"
#include "engine/task/terms.hpp"
#include "frontends/language/annotated.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/ground_text.hpp"
#include "frontends/language/grounder.hpp"
#include "frontends/language/long_sums.hpp"
#include "frontends/language/problog/translate.hpp"
#include "frontends/language/take_chances.hpp"

namespace ndprop {
namespace {

// By its first line that is no comment.
void refuse_other_formats(const Source& source) {
  std::string_view rest = source.text, line;
  while (!rest.empty() && (line.empty() || line == "c" || line.starts_with("c "))) {
    const std::size_t end = std::min(rest.find('\n'), rest.size());
    line = trim(rest.substr(0, end));
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  if (line.starts_with("p cnf ") || line.starts_with("p wcnf "))
    fail(source.name, ": this is a DIMACS file, for SAT solvers; ndprop reads clingo's language and aspif");
  if (line.find(' ') != std::string_view::npos &&
      line.find_first_not_of("0123456789 ") == std::string_view::npos)
    fail(source.name, ": this looks like the smodels format; convert it to aspif with clasp --pre=aspif");
}

std::string join(const PreparedSources& sources, const ReadOptions& options) {
  std::string whole;
  for (std::size_t i = 0; i < sources.files.size(); ++i)
    if (!options.last_is_transient || i + 1 != sources.given)
      whole += sources.files[i].text + "\n#program base.\n";
  whole = sources.with_includes(std::move(whole), [](std::size_t /*index*/) { return std::string(); });
  whole += sources.dropped_shows;
  for (const std::string& constant : options.constants) whole += "#const " + constant + ". [override]\n";
  return whole;
}

void drop_repeated_files(std::vector<Source>& sources, const ReadOptions& options) {
  bool warns = true;
  for (const std::string& warning : options.warnings)
    if (warning == "all" || warning == "none" || warning.ends_with("file-included"))
      warns = !warning.starts_with("no");
  std::set<std::filesystem::path> seen;
  std::erase_if(sources, [&](const Source& source) {
    std::error_code error;
    const std::filesystem::path real = std::filesystem::canonical(source.name, error);
    if (error || seen.insert(real).second) return false;
    if (warns && options.on_warning)
      options.on_warning("warning: " + source.name + " is given twice, and read once");
    return true;
  });
}

// Sums are taken apart only if the ground program turns out large.
std::optional<ReadProgram> ground_program(const PreparedSources& sources, const ReadOptions& options,
                                          const std::string& place, const std::string& name,
                                          std::int64_t most_bytes) {
  constexpr std::int64_t kLargeBytes = 24'000'000;
  const auto within = [&](std::int64_t bytes, const PreparedSources& own) -> std::optional<ReadProgram> {
    const std::optional<std::string> text = ground_within(bytes, own, options, place, GroundForm::aspif);
    if (!text) return std::nullopt;
    return ReadProgram{.program = parse_aspif(*text, name, options.limits),
                       .ground_bytes = std::ssize(*text)};
  };
  if (const std::optional<PreparedSources> apart =
          !options.is_for_older_run && most_bytes > kLargeBytes ? with_sums_apart(sources) : std::nullopt) {
    if (std::optional<ReadProgram> small = within(kLargeBytes, sources)) return small;
    try {
      if (std::optional<ReadProgram> read = within(most_bytes, *apart); !read || join_sums(read->program))
        return read;
    } catch (const Error& error) {
      // The parts may be unsafe where the whole is not.
      if (error.kind() != Error::Kind::program) throw;
    }
  }
  return within(most_bytes, sources);
}

// The rewritten rules would give gringo's errors the wrong columns and the helpers' names.
std::optional<ReadProgram> ground_probabilistic(const PreparedSources& sources, const ReadOptions& options,
                                                const std::string& place, const std::string& name,
                                                std::int64_t most_bytes) try {
  return ground_program(sources, options, place, name, most_bytes);
} catch (const Error& error) {
  if (error.kind() != Error::Kind::program || sources.plain_texts.empty()) throw;
  PreparedSources plain = sources;
  for (std::size_t i = 0; i < plain.files.size(); ++i) plain.files[i].text = sources.plain_texts[i];
  constexpr std::int64_t kRoomForMessages = 1 << 20;
  ground_within(kRoomForMessages, plain, options, place, GroundForm::aspif);
  throw;
}

// Translates ProbLog's files, and adds the options' evidence in the language of the first.
void speak_to_gringo(std::vector<Source>& sources, const ReadOptions& options) {
  std::vector<std::size_t> files;
  const auto is_named_so = [](const Source& source) {
    return source.name.ends_with(".pl") || source.name.ends_with(".PL");
  };
  const bool has_problog = std::ranges::any_of(sources, problog::is_problog);
  for (std::size_t i = 0; i < sources.size(); ++i)
    if (!sources[i].is_generated && (options.is_problog || (has_problog && is_named_so(sources[i]))))
      files.push_back(i);
  if (!options.evidence.empty()) {
    if (!files.empty()) files.push_back(sources.size());
    std::string& text = sources.emplace_back(Source{"the evidence", ""}).text;
    for (const std::string& literal : options.evidence) {
      const std::string_view own = trim(literal);
      text += files.empty() ? evidence_statement(literal) + '\n' : concat("evidence(", own, ").\n");
    }
  }
  if (!files.empty()) problog::translate(sources, files, options.show_all, options.limits);
}

}  // namespace

void observe_by_name(Program& program, const std::vector<std::string>& evidence) {
  if (evidence.empty()) return;
  const Atom refuted = *(program.chances.refuted = program.add_atom());
  for (const std::string& literal : evidence) {
    const auto [name, is_true] = observed_literal(literal);
    const Atom holds = program.add_atom();
    const std::uint32_t rules = program.rule_count();
    for (std::size_t i = 0; i < program.output_count(); ++i)
      if (program.output(i).text == name) program.add_normal(holds, program.output(i).condition);
    if (program.rule_count() == rules) fail("the evidence ", name, " is no atom that the program shows");
    program.add_normal(refuted, std::vector{is_true ? negative(holds) : positive(holds)});
  }
}

std::vector<Source> load_sources(const std::vector<std::string>& files, const Limits& limits) {
  std::vector<Source> sources;
  for (const std::string& file : files.empty() ? std::vector<std::string>{"-"} : files)
    sources.push_back({file == "-" ? "<stdin>" : file, read_text(file, limits)});
  return sources;
}

ReadProgram read_program(std::vector<Source> sources, const ReadOptions& options) {
  return read_program_within(INT64_MAX, std::move(sources), options).value_or(ReadProgram{});
}

PreparedSources prepare(std::vector<Source> sources, const ReadOptions& options) {
  speak_to_gringo(sources, options);
  return {std::move(sources), options};
}

std::optional<ReadProgram> read_program_within(std::int64_t bytes, std::vector<Source> sources,
                                               const ReadOptions& options) {
  if (sources.size() > 1) drop_repeated_files(sources, options);
  if (const auto aspif = std::ranges::find_if(sources, looks_like_aspif, &Source::text);
      aspif != sources.end()) {
    if (sources.size() > 1)
      fail(aspif->name,
           ": an aspif file cannot be combined with other files; use --each to solve them one by one");
    if (!options.constants.empty() && options.on_warning)
      options.on_warning("warning: --const has no effect: " + aspif->name + " is ground already");
    Program program = parse_aspif(aspif->text, aspif->name, options.limits);
    observe_by_name(program, options.evidence);
    return ReadProgram{std::move(program), {}, std::move(aspif->text)};
  }
  speak_to_gringo(sources, options);
  std::string place = sources[0].name;
  if (options.constants.empty() && !options.last_is_transient) {
    if (std::optional<Program> program = parse_ground_text(sources, options.limits, place)) {
      for (std::size_t i = 1; i < sources.size(); ++i) sources[0].text += '\n' + sources[i].text;
      return ReadProgram{std::move(*program), {}, std::move(sources[0].text)};
    }
  }
  std::ranges::for_each(sources, refuse_other_formats);
  const PreparedSources prepared(std::move(sources), options);
  // The grounder's output has no lines of the user's, and does not say which file a rule came from.
  const bool several = prepared.files.size() > (options.last_is_transient ? 2 : 1);
  const std::string origin = prepared.files[0].name + (several ? " and the other files" : "");
  std::optional<ReadProgram> read =
      ground_probabilistic(prepared, options, place, origin + " (as grounded)", bytes);
  if (!read) return read;
  read->program.origin = origin;
  read->program.disjunction_lines.clear();
  const auto has_helpers = [](const Source& file) { return file.text.find(kHelper) != std::string::npos; };
  if (std::ranges::any_of(prepared.files, has_helpers)) take_chances(read->program, !options.show_all);
  read->networks = prepared.networks;
  read->whole_text = join(prepared, options);
  return read;
}

void expect_no_chances(const Program& program, const char* purpose) {
  if (!program.chances.empty())
    fail(program.origin, ": a program with probabilities or evidence cannot be used ", purpose);
}

std::string ground_to_text(std::vector<Source> sources, const ReadOptions& options) {
  drop_repeated_files(sources, options);
  for (const Source& source : sources) {
    if (looks_like_aspif(source.text))
      fail(source.name, ": this is aspif, which has no rules to write as text");
    refuse_other_formats(source);
  }
  const PreparedSources prepared = prepare(std::move(sources), options);
  for (const Source& file : prepared.files)
    if (file.text.find(kHelper) != std::string::npos)
      fail(file.name, ": ground rules as text cannot hold probabilities or evidence");
  return ground(prepared, options, prepared.files[0].name, GroundForm::text);
}

}  // namespace ndprop
