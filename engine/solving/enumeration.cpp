#include "engine/solving/enumeration.hpp"

#include <algorithm>
#include <unordered_map>

#include "engine/solving/portfolio.hpp"

namespace ndprop {
namespace {

struct ShownAtom {
  std::string_view text;
  Atom atom;  // true exactly where the text is shown
  bool is_fact;
};

// One for each distinct text of `source`. Those that need a new atom get it in `program`, a copy.
std::vector<ShownAtom> define_shown_atoms(const Program& source, Program& program) {
  std::unordered_map<std::string_view, std::size_t> times_shown;
  for (std::size_t i = 0; i < source.output_count(); ++i) ++times_shown[source.output(i).text];
  std::unordered_map<std::string_view, Atom> added;
  std::vector<ShownAtom> shown;
  for (std::size_t i = 0; i < source.output_count(); ++i) {
    const auto [text, condition] = source.output(i);
    if (times_shown[text] == 1 && condition.size() == 1 && !is_negative(condition[0])) {
      shown.push_back({text, atom_of(condition[0]), false});
      continue;
    }
    const auto [entry, is_new] = added.try_emplace(text, program.atoms);
    if (is_new) shown.push_back({text, program.add_atom(), condition.empty()});
    program.add_normal(entry->second, condition);
  }
  return shown;
}

// Brave consequences grow with each model, and cautious ones shrink. So each next model is asked to change
// them.
class ConsequenceFinder {
 public:
  ConsequenceFinder(Consequences kind, const std::vector<ShownAtom>& shown,
                    const std::vector<Atom>& candidates, Atom atoms)
      : is_brave_(kind == Consequences::brave), shown_(shown), candidates_(candidates), is_in_(atoms) {
    for (const Atom atom : candidates) {
      is_in_[atom] = !is_brave_;
      changes_.push_back(is_brave_ ? positive(atom) : negative(atom));
    }
  }

  // Takes in the search's model. Nothing is open once no model can change the result.
  const Estimate& update(Search& search) {
    std::erase_if(changes_, [&](Literal change) {
      if (holds(search.model(), change)) is_in_[atom_of(change)] = is_brave_;
      return holds(search.model(), change) || search.is_settled(atom_of(change));
    });
    const std::size_t members = std::ranges::count_if(candidates_, [&](Atom atom) { return is_in_[atom]; });
    estimate_ = {
        .shown = {}, .certain = members - (is_brave_ ? 0 : changes_.size()), .open = changes_.size()};
    for (const ShownAtom& item : shown_)
      if (item.is_fact || is_in_[item.atom]) estimate_.shown.push_back(item.text);
    search.demand(changes_);
    return estimate_;
  }

 private:
  bool is_brave_;
  const std::vector<ShownAtom>& shown_;
  const std::vector<Atom>& candidates_;
  std::vector<bool> is_in_;       // by atom
  std::vector<Literal> changes_;  // a model with one of these would change the result
  Estimate estimate_;
};

class Enumerator {
 public:
  Enumerator(const Solving& solving, const Enumeration& enumeration, SearchHelp help,
             const SolutionSink& sink)
      : solving_(solving),
        enumeration_(enumeration),
        beliefs_(std::move(help.beliefs)),
        partner_(help.partner),
        sink_(sink) {
    if (enumeration.consequences != Consequences::none || enumeration.projection != Projection::none)
      choose_watched_atoms();
    if (!beliefs_.empty()) beliefs_.resize(program().atoms, 0.5F);
  }

  Enumerated run(std::size_t most) {
    if (program().minimize.empty() || enumeration_.optimising == Optimising::within_bound)
      return search(Goal::any, enumeration_.bound, most, false);
    if (enumeration_.optimising == Optimising::improve && enumeration_.consequences == Consequences::none)
      return search(Goal::cheaper, enumeration_.bound, most, false);
    // What the first search learns rules out the optimum itself, so the second starts afresh.
    const Enumerated first = search(Goal::cheaper, enumeration_.bound, 0, false);
    return !first.exhausted || costs_.empty() ? first : search(Goal::any, std::vector(costs_), most, true);
  }

 private:
  const Program& program() const { return extended_ ? *extended_ : solving_.program; }

  // As in clingo, #project also says which atoms consequences are about, even if nothing is projected.
  void choose_watched_atoms() {
    const Program& source = solving_.program;
    shown_ = define_shown_atoms(source, extended_.emplace(source));
    if (enumeration_.projection == Projection::declared ||
        (source.projection && enumeration_.projection != Projection::shown)) {
      watched_ = source.projection.value_or(std::vector<Atom>());
      std::ranges::sort(watched_);
      watched_.erase(std::unique(watched_.begin(), watched_.end()), watched_.end());
      return;
    }
    for (const ShownAtom& item : shown_)
      if (enumeration_.consequences != Consequences::none || !item.text.starts_with('_'))
        watched_.push_back(item.atom);
  }

  Enumerated search(Goal goal, const std::vector<Weight>& bound, std::size_t most, bool is_optimal) {
    Search search(program(), goal);
    if (!bound.empty()) search.limit_costs(bound);
    if (!beliefs_.empty()) search.order_by(beliefs_);
    if (solving_.trace) trace_decisions(solving_, search);
    std::optional<ConsequenceFinder> finder;
    if (goal == Goal::any && enumeration_.consequences != Consequences::none)
      finder.emplace(enumeration_.consequences, shown_, watched_, program().atoms);
    else if (goal == Goal::any && enumeration_.projection != Projection::none)
      search.project(watched_);

    Found found = Found::model;
    bool was_last = false;
    for (std::size_t count = 0; !was_last && (most == 0 || count < most); ++count) {
      if (const PolicyUse* partner = std::exchange(partner_, nullptr))
        found = search_with_policy(search, *partner, solving_, policy_counts_.emplace());
      else
        found = search.next(solving_.stop);
      if (found != Found::model) break;
      costs_ = program().costs(search.model());
      const Estimate* estimate = finder ? &finder->update(search) : nullptr;
      was_last = search.is_last() || (estimate && estimate->open == 0);
      if (!sink_({search.model(), costs_, is_optimal, estimate})) break;
    }
    const Solver& solver = search.solver();
    counts_ = {.choices = counts_.choices + solver.decisions,
               .conflicts = counts_.conflicts + solver.conflicts,
               .restarts = counts_.restarts + solver.restarts,
               .variables = solver.variables() - 1};
    return {.exhausted = was_last || found == Found::nothing,
            .stopped = found == Found::stopped,
            .counts = counts_,
            .policy = policy_counts_};
  }

  const Solving& solving_;
  const Enumeration& enumeration_;
  std::vector<float> beliefs_;
  const PolicyUse* partner_;  // until it has had its turns
  const SolutionSink& sink_;
  std::optional<Program> extended_;
  std::vector<ShownAtom> shown_;
  std::vector<Atom> watched_;  // by the projection or the consequences
  std::vector<Weight> costs_;  // of the last model
  SearchCounts counts_;
  std::optional<PolicyCounts> policy_counts_;
};

}  // namespace

Enumerated enumerate_answers(const Solving& solving, const Enumeration& enumeration, std::size_t most,
                             SearchHelp help, const SolutionSink& sink) {
  return Enumerator(solving, enumeration, std::move(help), sink).run(most);
}

}  // namespace ndprop
