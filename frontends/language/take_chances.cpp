#include "frontends/language/take_chances.hpp"

#include <array>
#include <cmath>

#include "engine/program/graph.hpp"
#include "engine/program/normalize.hpp"
#include "engine/random.hpp"
#include "engine/task/terms.hpp"
#include "frontends/language/probabilistic.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr double kRounding = 1e-9;  // of a sum of probabilities

[[noreturn]] void refuse_helper(std::string_view atom) {
  fail("names that start with ", kHelper, " are ndprop's own: ", atom);
}

std::vector<std::string> arguments_of(std::string_view atom, std::size_t fewest) {
  const std::size_t open = atom.find('(');
  std::vector<std::string> terms;
  if (open != std::string_view::npos)
    terms = split_outside_brackets(atom.substr(open + 1, atom.size() - open - 2), ",");
  if (terms.size() < fewest) refuse_helper(atom);
  return terms;
}

std::string without_quotes(const std::string& term) {
  if (!term.starts_with('"')) return term;
  std::string text;
  for (std::size_t at = 1; at + 1 < term.size(); ++at) text += term[term[at] == '\\' ? ++at : at];
  return text;
}

int number_in(const std::string& term) { return static_cast<int>(to_integer(term).value_or(-1)); }

class Taker {
 public:
  explicit Taker(Program& program) : program_(program) {}

  void run(bool answers_queries) {
    const Program before = program_;
    program_.clear_outputs();
    std::vector<Output> plain;
    for (std::size_t i = 0; i < before.output_count(); ++i) {
      const Output output = before.output(i);
      if (output.text.starts_with(kHelper) && !is_constant(output.text))
        take(output);
      else if (!output.text.starts_with(concat("__ndprop_shown(", kHelper)) ||
               is_constant(output.text.substr(output.text.find('(') + 1)))
        plain.push_back(output);
    }
    if (must_be_stratified_ && !is_stratified(normalize(before)))
      throw Error(concat(program_.origin,
                         ": error: ProbLog allows no cycle through negation; for its stable models, ",
                         "write the program in clingo's language"),
                  Error::Kind::program);
    for (auto& [number, rule] : rules_) add_learnt(rule);
    for (const auto& [key, instance] : instances_) add_instance(key, instance);
    // The names of a facts file's atoms are needed whatever is asked.
    const auto is_hidden = [](const Output& output) { return !output.text.starts_with("__ndprop_fact("); };
    if (asks_ && answers_queries) {
      std::erase_if(plain, is_hidden);
      plain.insert(plain.end(), answers_.begin(), answers_.end());
    }
    for (const auto& [text, condition] : plain) program_.show(with_constants_shown(text), condition);
    if (!asks_ || !answers_queries) return;
    for (const Output& answer : answers_) queries_.erase(answer.text);
    for (const std::string_view query : queries_) program_.add_named_atom(with_constants_shown(query));
  }

 private:
  struct Head {
    std::string expression, label, place;
    int file = 0, ordinal = -1, learnt = Chance::kFixed;
  };
  using Rule = std::map<int, Head>;
  using RuleNumber = std::pair<int, int>;  // its file, and its number there
  struct Instance {
    RuleNumber rule;
    std::string values, heads;
    std::map<int, Atom> atoms;  // by head
  };

  static bool is_constant(std::string_view atom) { return atom.starts_with(constant_for("")); }

  Atom atom_for(std::span<const Literal> condition) {
    if (condition.size() == 1 && !is_negative(condition[0])) return atom_of(condition[0]);
    const Atom atom = program_.add_atom();
    program_.add_normal(atom, condition);
    return atom;
  }

  void take(const Output& output) {
    const std::string_view kind = predicate_of(output.text).substr(kHelper.size());
    const std::size_t open = output.text.find('(');
    const std::string_view inside =
        open == std::string_view::npos ? "" : output.text.substr(open + 1, output.text.size() - open - 2);
    if (kind == "head") {
      const std::vector<std::string> terms = arguments_of(output.text, 7);
      rules_[{number_in(terms[0]), number_in(terms[1])}][number_in(terms[2])] = {
          without_quotes(terms[3]), without_quotes(terms[5]), without_quotes(terms[6]), number_in(terms[0]),
          number_in(terms[4])};
    } else if (constexpr std::string_view kChance = "chance"; kind.starts_with(kChance)) {
      const std::vector<std::string> terms = arguments_of(output.text, 4),
                                     numbers = split_outside_brackets(kind.substr(kChance.size()), "_");
      if (numbers.size() != 2) refuse_helper(output.text);
      Instance& instance = instances_[concat(kind, terms[1], terms[3])];
      instance = {
          {number_in(numbers[0]), number_in(numbers[1])}, terms[2], terms[3], std::move(instance.atoms)};
      instance.atoms[number_in(terms[0])] = atom_for(output.condition);
    } else if (kind == "refuted") {
      program_.chances.refuted = atom_for(output.condition);
    } else if (kind == "against") {
      program_.chances.refuted_for[with_constants_shown(inside)] = atom_for(output.condition);
    } else if (kind == "answer") {
      answers_.push_back({inside, output.condition});
    } else if (kind == "query") {
      queries_.insert(inside);
    }
    asks_ = asks_ || kind == "asks";
    must_be_stratified_ = must_be_stratified_ || kind == "stratified";
  }

  static double checked(std::optional<double> probability, const Head& head) {
    if (!probability || *probability < 0 || *probability > 1 + kRounding)
      refuse_at(head.place,
                concat("the probability of ", head.label, " is ",
                       probability ? concat(*probability, ", which is not from 0 to 1") : "no number"));
    return std::min(*probability, 1.0);
  }
  static void check_sum(double sum, const Head& head) {
    if (sum > 1 + kRounding)
      refuse_at(head.place, concat("the probabilities add up to ", sum, ", which is over 1"));
  }

  // Those without a value start unevenly, since learning could not tell two hidden causes apart otherwise.
  void add_learnt(Rule& rule) {
    std::vector<LearntProbability>& all = program_.chances.learnt;
    const std::size_t first = all.size();
    double room = 1, left = 1, without_value = 0;
    for (auto& [index, head] : rule) {
      if (head.expression.find('$') != std::string::npos) return;
      const std::string written =
          head.ordinal < 0 ? head.expression : head.expression.substr(2, head.expression.size() - 3);
      const double value = written == "_" ? 0 : checked(evaluate(written), head);
      check_sum(1 - (left -= value), head);
      if (head.ordinal < 0) room -= value;
      if (head.ordinal < 0) continue;
      without_value += written == "_" ? 1 : 0;
      head.learnt = static_cast<int>(all.size());
      all.push_back({.head = head.label,
                     .place = head.place,
                     .file = head.file,
                     .ordinal = head.ordinal,
                     .rule = first == 0 ? 0 : all[first - 1].rule + 1,
                     .value = value,
                     .has_value = written != "_"});
    }
    for (LearntProbability& own : std::span(all).subspan(first)) {
      own.room = std::max(room, 0.0);
      if (!own.has_value)
        own.value = std::max(left, 0.0) * (random_.real(-0.5, 0.5) / without_value + 1) / (without_value + 1);
    }
  }

  void add_instance(const std::string& key, const Instance& instance) {
    const auto rule = rules_.find(instance.rule);
    if (rule == rules_.end() || rule->second.size() != instance.atoms.size()) refuse_helper(key);
    std::vector<double> values;
    for (const std::string& term : arguments_of(instance.values, 1))
      values.push_back(evaluate(with_constants_shown(without_quotes(term))).value_or(NAN));
    values.erase(values.begin());
    const std::vector<std::string> heads = arguments_of(instance.heads, rule->second.size() + 1);
    Chance chance{key, {}};
    double sum = 0;
    bool is_learnt = false;
    auto atom = instance.atoms.begin();
    for (const auto& [index, head] : rule->second) {
      const double probability = head.learnt >= 0 ? program_.chances.learnt[head.learnt].value
                                                  : checked(evaluate(head.expression, values), head);
      check_sum(sum += probability, head);
      is_learnt = is_learnt || head.learnt >= 0;
      program_.externals.erase(atom->second);
      chance.outcomes.push_back({atom++->second, probability, head.learnt,
                                 with_constants_shown(heads[chance.outcomes.size() + 1])});
    }
    if (const bool is_lone = chance.outcomes.size() == 1; is_lone || is_learnt || sum < 1 - kRounding)
      chance.outcomes.push_back({program_.add_atom(), std::max(0.0, 1 - sum), Chance::kRest,
                                 concat("not ", chance.outcomes[0].head, is_lone ? "" : " or the others")});
    program_.chances.instances.push_back(std::move(chance));
  }

  Program& program_;
  std::map<RuleNumber, Rule> rules_;
  std::map<std::string, Instance> instances_;
  std::vector<Output> answers_;
  std::set<std::string_view> queries_;
  bool asks_ = false, must_be_stratified_ = false;
  Random random_{0};
};

}  // namespace

void take_chances(Program& program, bool answers_queries) { Taker(program).run(answers_queries); }

}  // namespace ndprop
