#include "frontends/language/problog/translate.hpp"

#include <algorithm>
#include <array>
#include <deque>

#include "frontends/language/annotated.hpp"
#include "frontends/language/problog/clauses.hpp"
#include "kernels/error.hpp"

namespace ndprop::problog {
namespace {

// A predicate's signature, and for each argument b if its caller binds it, or else f.
using Mode = std::pair<std::string, std::string>;

Mode mode_of(const Call& call, const Variables& bound) {
  Mode mode{call.signature, ""};
  for (const std::string& argument : call.arguments)
    mode.second += std::ranges::includes(bound, variables_in(argument)) ? 'b' : 'f';
  return mode;
}

Mode unbound(Mode mode) {
  std::ranges::fill(mode.second, 'f');
  return mode;
}

struct Obstacle {
  std::string place, cause;
};

// A clause's way through its body.
struct Walk {
  struct Step {
    Mode mode;
    const Call* call;
    std::string before, place;  // the body up to it
  };
  Variables bound{};
  std::string body{};
  std::vector<Step> calls{};
  std::optional<Obstacle> obstacle{};

  void add(const std::string& literal) { body += (body.empty() ? "" : ", ") + literal; }
  bool has(const Variables& variables) const { return std::ranges::includes(bound, variables); }
  void need(bool is_met, const std::string& place, const std::string& what) {
    if (!is_met && !obstacle)
      obstacle = {place, what + " would have an unbound variable, which cannot be grounded"};
  }
  void call(const Call& own, const std::string& place) {
    calls.push_back({mode_of(own, bound), &own, body, place});
  }

  void through(const Clause& clause) {
    for (const Goal& goal : clause.body) {
      if (goal.kind == Goal::Kind::call || goal.kind == Goal::Kind::negation) {
        const std::string atom = goal.call.text();
        need(goal.kind == Goal::Kind::call || has(variables_in(atom)), goal.place, "this negation");
        call(goal.call, goal.place);
        bound.merge(variables_in(atom));
        add(goal.kind == Goal::Kind::call ? atom : "not " + atom);
        continue;
      }
      need(has(goal.needs) || (goal.kind == Goal::Kind::unification && has(goal.binds)), goal.place,
           goal.name);
      bound.insert(goal.needs.begin(), goal.needs.end());
      bound.insert(goal.binds.begin(), goal.binds.end());
      add(goal.text);
    }
  }
};

class Translator {
 public:
  Translator(FlatProgram program, std::size_t sources) : program_(std::move(program)), lines_(sources) {
    for (std::size_t file = 0; file < sources; ++file) helpers_.emplace_back(file);
    for (const Clause& clause : program_.clauses)
      for (const Call& head : clause.heads)
        if (clause.kind == Clause::Kind::rule) definitions_[head.signature].push_back({&clause, &head});
  }

  // By file and line.
  std::vector<std::map<std::size_t, std::string>> run(bool wants_every_atom) && {
    const auto is_query = [](const Clause& clause) { return clause.kind == Clause::Kind::query; };
    for (const Clause& clause : program_.clauses) {
      if (!clause.annotated.empty()) declare(clause);
      if (clause.kind != Clause::Kind::rule) ask(clause);
    }
    if (wants_every_atom || std::ranges::none_of(program_.clauses, is_query))
      for (const auto& [signature, definitions] : definitions_) want_all(definitions[0], wants_every_atom);
    for (; !wanted_.empty(); wanted_.pop_front()) write(wanted_.front());
    return std::move(lines_);
  }

 private:
  struct Definition {
    const Clause* clause;
    const Call* head;
  };

  std::string& line_of(const Clause& clause) { return lines_[clause.file][clause.line]; }
  const std::vector<Definition>& definitions(const std::string& signature) const {
    static const std::vector<Definition> kNone;
    const auto found = definitions_.find(signature);
    return found == definitions_.end() ? kNone : found->second;
  }

  // What its callers ask of a predicate: their bound arguments.
  std::string demand(const Mode& mode, const Call& call) {
    Call own{.predicate =
                 concat(kHelper, "wanted", demands_.try_emplace(mode, demands_.size()).first->second)};
    for (std::size_t i = 0; i < call.arguments.size(); ++i)
      if (mode.second[i] == 'b') own.arguments.push_back(call.arguments[i]);
    return own.text();
  }

  Walk walk(const Definition& definition, const Mode& mode) {
    Walk own;
    if (mode != unbound(mode)) {
      own.add(demand(mode, *definition.head));
      own.bound = variables_in(own.body);
    }
    own.through(*definition.clause);
    for (const Call& head : definition.clause->heads)
      own.need(own.has(variables_in(head.text())), definition.clause->place,
               head.signature.starts_with(kHelper) ? "this goal" : "an answer of " + head.signature);
    return own;
  }

  // Settles the mode and all that it leads to. A mode works unless one of its clauses has an obstacle, or
  // calls a mode that does not work.
  const std::optional<Obstacle>& obstacle_of(const Mode& first) {
    std::map<Mode, std::vector<Mode>> callers;
    std::vector<Mode> open, blocked;
    const auto reach = [&](const Mode& mode) {
      if (obstacles_.try_emplace(mode).second) open.push_back(mode);
    };
    for (reach(first); !open.empty();) {
      const Mode mode = std::move(open.back());
      open.pop_back();
      for (const Definition& definition : definitions(mode.first)) {
        const Walk own = walk(definition, mode);
        if (own.obstacle && !obstacles_[mode]) obstacles_[mode] = own.obstacle;
        for (const Walk::Step& step : own.calls) {
          reach(step.mode);
          callers[step.mode].push_back(mode);
        }
      }
    }
    for (const auto& [mode, own] : callers)
      if (obstacles_[mode]) blocked.push_back(mode);
    for (std::size_t next = 0; next < blocked.size(); ++next)
      for (const Mode& caller : callers[blocked[next]])
        if (!obstacles_[caller]) obstacles_[blocked.emplace_back(caller)] = obstacles_[blocked[next]];
    return obstacles_[first];
  }

  // One that builds terms may have no end from nothing, and so goes by demand wherever it can.
  void want(const Walk::Step& step, const Clause& caller) {
    const auto [entry, is_new] = builds_terms_.try_emplace(step.mode.first);
    const std::vector<Definition>& own = definitions(step.mode.first);
    if (is_new)
      entry->second =
          std::ranges::any_of(own, [](const Definition& one) { return one.clause->builds_terms; });
    if (own.empty() && !program_.unknown_fails)
      refuse_at(step.place, step.mode.first + " has no clause, and is no built-in that is supported");
    if (is_new)
      line_of(caller) += concat("#defined ", step.call->predicate, '/', step.call->arguments.size(), ". ");
    const Mode mode = !entry->second && !obstacle_of(unbound(step.mode)) ? unbound(step.mode) : step.mode;
    if (const std::optional<Obstacle>& obstacle = obstacle_of(mode))
      refuse_at(obstacle->place, obstacle->cause);
    if (mode != unbound(mode))
      line_of(caller) += HelperRules::possibly(demand(mode, *step.call), step.before);
    if (known_.insert(mode).second) wanted_.push_back(mode);
  }

  // A caller that names its own atoms is told of those that are missing.
  void want_all(const Definition& definition, bool may_skip) {
    const Mode mode = unbound(mode_of(*definition.head, {}));
    if (mode.first.starts_with(kHelper) || (may_skip && obstacle_of(mode))) return;
    want({mode, definition.head, "", definition.clause->place}, *definition.clause);
  }

  ProbabilisticRule rule_for(const Clause& clause, const std::string& body) const {
    Walk own;
    own.through(clause);
    for (const Call& head : clause.heads) own.bound.merge(variables_in(head.text()));
    return {clause.annotated, body, own.bound, clause.place};
  }

  void declare(const Clause& clause) {
    numbers_[&clause] = helpers_[clause.file].new_rule(rule_for(clause, ""), line_of(clause));
  }

  void write(const Mode& mode) {
    for (const Definition& definition : definitions(mode.first)) {
      const Clause& clause = *definition.clause;
      const Walk own = walk(definition, mode);
      if (!written_.emplace(&clause, own.body).second) continue;
      for (const Walk::Step& step : own.calls) want(step, clause);
      line_of(clause) +=
          clause.annotated.empty()
              ? concat(definition.head->text(), own.body.empty() ? "" : " :- ", own.body, ". ")
              : helpers_[clause.file].rules_of(numbers_.at(&clause), rule_for(clause, own.body));
    }
  }

  void ask(const Clause& clause) {
    Walk own;
    own.through(clause);
    const std::string atom = clause.heads[0].text();
    const bool is_query = clause.kind == Clause::Kind::query;
    own.need((is_query && !clause.is_negated) || own.has(variables_in(atom)), clause.place,
             is_query ? "this query" : "this evidence");
    if (own.obstacle) refuse_at(own.obstacle->place, own.obstacle->cause);
    own.call(clause.heads[0], clause.place);
    for (const Walk::Step& step : own.calls) want(step, clause);
    HelperRules& rules = helpers_[clause.file];
    const HelperRules::Occasion occasion{own.body, own.bound};
    if (!is_query)
      line_of(clause) += rules.evidence(clause.is_negated ? atom : "not " + atom, occasion);
    else if (clause.is_negated)
      line_of(clause) += rules.query(concat(constant_for("\\+"), '(', atom, ')'), "not " + atom, occasion);
    else
      line_of(clause) += rules.query(atom, atom, occasion);
  }

  FlatProgram program_;
  std::vector<std::map<std::size_t, std::string>> lines_;
  std::vector<HelperRules> helpers_;  // by file
  std::map<std::string, std::vector<Definition>> definitions_;
  std::map<std::string, bool> builds_terms_;
  std::map<const Clause*, int> numbers_;
  std::map<Mode, std::size_t> demands_;
  std::map<Mode, std::optional<Obstacle>> obstacles_;
  std::set<Mode> known_;
  std::deque<Mode> wanted_;
  std::set<std::pair<const Clause*, std::string>> written_;  // with their bodies
};

}  // namespace

bool is_problog(const Source& source) {
  if (!source.name.ends_with(".pl") && !source.name.ends_with(".PL")) return false;
  std::string text;
  std::istringstream lines(source.text);
  for (std::string line; std::getline(lines, line);) text += line.substr(0, line.find('%')) + '\n';
  const auto has = [&](const char* sign) { return find_outside_strings(text, sign) != kNowhere; };
  if (std::ranges::any_of(std::array{"::", "\\+", "\\=", "=<", " is ", ":- consult(", ":- use_module("}, has))
    return true;
  const std::vector<Source> plain{{source.name, text}};
  return (has("query(") || has("evidence(")) && !has("#") && !has("{") && is_never_read(plain, "query") &&
         is_never_read(plain, "evidence");
}

void translate(std::vector<Source>& sources, const std::vector<std::size_t>& files, bool wants_every_atom,
               const Limits& limits) {
  auto lines = Translator(flatten(sources, files, limits), sources.size()).run(wants_every_atom);
  lines[files[0]][1] += HelperRules::stratified_only();
  for (const std::size_t file : files) {
    std::string& text = sources[file].text = "";
    std::size_t last = 1;
    for (const auto& [line, statements] : lines[file])
      text.append(line - std::exchange(last, line), '\n') += statements;
  }
}

}  // namespace ndprop::problog
