#include "frontends/language/example_rules.hpp"

#include <numeric>

#include "datasets/examples/columns.hpp"
#include "engine/task/terms.hpp"
#include "frontends/language/group_warnings.hpp"

namespace ndprop {
namespace {

void check_statement(std::string_view statement) {
  if (find_outside_strings(statement, "::") != std::string_view::npos)
    fail("probabilities belong in the program, not in an example");
  if (statement.starts_with("#minimi") || statement.starts_with("#maximi"))
    fail("write the costs as weak constraints, such as :~ in(1). [-5,1]");
  for (const char* directive : {"#const", "#show", "#external", "#include", "#program", "#script",
                                "#heuristic", "#project", "#defined"})
    if (statement.starts_with(directive)) fail(directive, " belongs in the program, not in an example");
  if (!statement.ends_with('.') && !statement.ends_with(']'))
    fail("the rule '", statement, "' lacks its full stop");
}

std::string guarded(std::string_view statement, const std::string& guard) {
  const std::size_t neck = statement.starts_with(":~") ? 0 : find_outside_strings(statement, ":-");
  if (neck == std::string_view::npos)
    return concat(statement.substr(0, statement.size() - 1), " :- ", guard, ". ");
  const std::string_view body = trim(statement.substr(neck + 2));
  return concat(statement.substr(0, neck + 2), ' ', guard, body.starts_with('.') ? "" : "; ", body, ' ');
}

template <class Visit>
void each_statement(std::string_view text, const Visit& visit) {
  for (std::string_view rest = trim(text); !rest.empty();) {
    const std::size_t end = statement_end(rest, 0);
    visit(rest.substr(0, end));
    rest = trim(rest.substr(end));
  }
}

// On one line, so that gringo's line numbers are the table's.
std::string checked(const ExampleText& example) try {
  const std::string text = without_comments(example.text);
  each_statement(text, check_statement);
  return text;
} catch (const Error& error) {
  fail(example.place, error.what());
}

}  // namespace

std::string switch_name(std::size_t text) { return fill(kRulesPattern, std::to_string(text)); }

// One call of `ground`.
class ExampleGrounder::Round {
 public:
  Round(ExampleGrounder& all, const std::vector<ExampleText>& examples, const ReadOptions& options)
      : all_(all), examples_(examples), given_(options), options_(options) {
    options_.on_warning = [this](const std::string& messages) { heard_ = messages; };
    for (const ExampleText& example : examples) texts_.push_back(checked(example));
  }

  ExampleGroup at_once() {
    std::vector<std::size_t> members = numbers();
    return {*read(members, texts_, given_, /*is_whole=*/true), members};
  }

  std::vector<std::size_t> numbers() const {
    std::vector<std::size_t> all(texts_.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  std::vector<std::size_t> in_groups(const std::function<void(ExampleGroup)>& visit) {
    std::vector<std::size_t> stand_ins = numbers(), left = stand_ins;
    if (!all_.keeps_names_) left = without_names(stand_ins, visit);
    while (!left.empty()) visit(take_group(left, texts_));
    if (const std::string text = warnings_.text(all_.name_); !text.empty() && given_.on_warning)
      given_.on_warning(text);
    return stand_ins;
  }

 private:
  // Returns the texts that are still to do, as their names turned out to matter.
  std::vector<std::size_t> without_names(std::vector<std::size_t>& stand_ins,
                                         const std::function<void(ExampleGroup)>& visit) {
    std::vector<std::string> anonymous;
    std::map<std::string, std::size_t> firsts;
    std::vector<std::size_t> distinct, left;
    for (std::size_t i = 0; i < texts_.size(); ++i) {
      stand_ins[i] =
          firsts.try_emplace(anonymous.emplace_back((*all_.anonymiser_)(texts_[i])), i).first->second;
      if (stand_ins[i] == i) distinct.push_back(i);
    }
    std::vector<bool> is_done(texts_.size());
    while (!distinct.empty()) {
      const std::optional<ExampleGroup> group = nameless_group(distinct, anonymous);
      if (!group) break;
      for (const std::size_t i : group->texts) is_done[i] = true;
      visit(*group);
    }
    for (std::size_t i = 0; i < texts_.size(); ++i)
      if (!is_done[stand_ins[i]]) left.push_back(stand_ins[i] = i);
    return left;
  }

  // Nothing if a name shows in an atom that is asked for, or if there are messages, which must quote the
  // texts as they are.
  std::optional<ExampleGroup> nameless_group(std::vector<std::size_t>& left,
                                             const std::vector<std::string>& texts) {
    if (texts == texts_) return take_group(left, texts);
    const GroupWarnings before = warnings_;
    try {
      ExampleGroup group = take_group(left, texts);
      const Program& program = group.read.program;
      for (std::size_t i = 0; i < program.output_count() && !all_.keeps_names_; ++i)
        if (const std::string_view atom = program.output(i).text; Anonymiser::has_stand_in(atom))
          for (const std::string& pattern : all_.patterns_)
            all_.keeps_names_ = all_.keeps_names_ || predicate_of(pattern) == predicate_of(atom);
      if (!all_.keeps_names_ && (heard_.find(all_.name_ + ':') == std::string::npos)) return group;
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::program) throw;
    }
    warnings_ = before;
    return std::nullopt;
  }

  // From the front of `left`. A group that would take more for each text than the last is given up early.
  ExampleGroup take_group(std::vector<std::size_t>& left, const std::vector<std::string>& texts) {
    constexpr std::size_t kGrowth = 4, kLargest = 256;
    constexpr std::int64_t kBytesOfRun = 40'000;  // that the grounder writes in the time that a run adds
    constexpr std::int64_t kRoomToVary = 4;
    for (;;) {
      const bool grows =
          all_.bytes_for_each_ > 0 && all_.wait_ <= 0 && all_.size_ < std::min(kLargest, left.size());
      const std::size_t wanted = all_.size_ * (grows ? kGrowth : 1);
      const auto count = static_cast<std::int64_t>(std::min(wanted, left.size()));
      std::vector<std::size_t> members(left.begin(), left.begin() + count);
      const std::int64_t most =
          all_.bytes_for_each_ * static_cast<std::int64_t>(wanted) * (grows ? 1 : kRoomToVary);
      heard_.clear();
      std::optional<ReadProgram> own = read(members, texts, options_, false, count == 1 ? INT64_MAX : most);
      if (!own) {
        if (!grows) all_.size_ /= kGrowth;
        all_.wait_ = all_.patience_ *= kGrowth;
        continue;
      }
      if (std::cmp_equal(count, wanted)) {
        all_.size_ = wanted;
        all_.bytes_for_each_ = (own->ground_bytes + kBytesOfRun) / count;
        --all_.wait_;
      }
      left.erase(left.begin(), left.begin() + count);
      warnings_.add(heard_);
      return {std::move(*own), std::move(members)};
    }
  }

  std::optional<ReadProgram> read(const std::vector<std::size_t>& members,
                                  const std::vector<std::string>& texts, ReadOptions options, bool is_whole,
                                  std::int64_t most_bytes = INT64_MAX) const {
    Source own{all_.name_, "", /*is_generated=*/true};
    std::string switches;
    std::size_t line = 1;
    for (const std::size_t i : members) {
      own.text.append(std::max(examples_[i].line, line) - line, '\n');
      line = std::max(examples_[i].line, line);
      if (members.size() == 1 && !is_whole) {
        own.text += texts[i];
        continue;
      }
      each_statement(texts[i],
                     [&](std::string_view statement) { own.text += guarded(statement, switch_name(i)); });
      switches += concat("#external ", switch_name(i), ". ");
    }
    if (is_whole) switches = concat("#external ", fill(kRulesPattern, concat("0..", members.size())), '.');
    own.text += concat('\n', switches, '\n', all_.more_);
    std::vector<Source> sources = all_.program_;
    sources.push_back(std::move(own));
    options.last_is_transient = true;
    return read_program_within(most_bytes, std::move(sources), options);
  }

  ExampleGrounder& all_;
  const std::vector<ExampleText>& examples_;
  const ReadOptions& given_;
  ReadOptions options_;
  std::vector<std::string> texts_;
  std::string heard_;  // in the last run
  GroupWarnings warnings_;
};

ExampleGrounder::ExampleGrounder(std::vector<Source> program, std::string name, std::string more,
                                 std::vector<std::string> patterns)
    : program_(std::move(program)),
      name_(std::move(name)),
      more_(std::move(more)),
      patterns_(std::move(patterns)),
      keeps_names_(patterns_.empty()) {}

std::vector<std::size_t> ExampleGrounder::ground(const std::vector<ExampleText>& texts,
                                                 const ReadOptions& options,
                                                 const std::function<void(ExampleGroup)>& visit,
                                                 bool at_once) {
  Round round(*this, texts, options);
  if (at_once) {
    visit(round.at_once());
    return round.numbers();
  }
  if (!anonymiser_ && !keeps_names_) {
    std::vector<std::string> others = patterns_;
    others.insert(others.end(), options.constants.begin(), options.constants.end());
    others.push_back(more_);
    anonymiser_.emplace(prepare(program_, options), others);
  }
  return round.in_groups(visit);
}

}  // namespace ndprop
