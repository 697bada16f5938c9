#include "engine/exact/linear_loop.hpp"

#include <algorithm>
#include <tuple>

namespace ndprop {
namespace {

// Does nothing, so that an elimination can be tried out for its length.
class Rehearsal final : public Algebra {
 public:
  explicit Rehearsal(Algebra& real) : real_(real) {}
  Edge either_or_both(Edge /*base*/, Edge /*a*/, Edge /*b*/) override { return kAlways; }
  int level(Edge /*edge*/) const override { return 0; }
  void spend(std::int64_t steps) override { real_.spend(steps); }

 private:
  Algebra& real_;
};

class Elimination {
 public:
  Elimination(Algebra& algebra, std::vector<LinearEquation>& equations, double factors_in_all = 0)
      : factors_in_all_(factors_in_all),
        algebra_(algebra),
        equations_(equations),
        users_(equations.size()),
        ranks_(equations.size()) {
    // The last unknowns need no substitution, so if just one or two are wanted they wait until then.
    wanted_wait_ = std::ranges::count_if(equations, &LinearEquation::is_wanted) <= 2;
    for (int i = 0; i < std::ssize(equations); ++i) {
      equations[i].factors.erase(i);
      for (const auto& [j, factor] : equations[i].factors) users_[j].insert(i);
    }
    for (int i = 0; i < std::ssize(equations); ++i) enqueue(i);
  }

  // Returns the order. Each equation is left with only the unknowns that come after it.
  std::vector<int> run() {
    std::vector<int> order;
    while (!queue_.empty()) {
      order.push_back(std::get<2>(*queue_.begin()));
      queue_.erase(queue_.begin());
      eliminate(order.back());
    }
    return order;
  }

  double factors_made() const { return factors_made_; }

 private:
  using Rank =
      std::tuple<bool, std::size_t, int>;  // whether it waits, the factors that it would make, the unknown

  void enqueue(int i) {
    ranks_[i] = {wanted_wait_ && equations_[i].is_wanted, users_[i].size() * equations_[i].factors.size(), i};
    queue_.insert(ranks_[i]);
  }
  void rank_again(int i) {
    queue_.erase(ranks_[i]);
    enqueue(i);
  }

  void eliminate(int k) {
    constexpr std::int64_t kStepsForFactor = 8;  // so that the budget bounds their memory too
    const LinearEquation& known = equations_[k];
    for (const int i : users_[k]) {
      LinearEquation& user = equations_[i];
      const Algebra::Edge through = user.factors.extract(k).mapped();
      user.base = algebra_.either_or_both(user.base, through, known.base);
      for (const auto& [j, factor] : known.factors) {
        if (j == i) continue;
        ++factors_made_;
        if (factors_in_all_ > 0)
          algebra_.foresee(factors_made_ / factors_in_all_);
        else
          algebra_.spend(kStepsForFactor);
        Algebra::Edge& sum = user.factors.try_emplace(j, Algebra::kNever).first->second;
        sum = algebra_.either_or_both(sum, through, factor);
        users_[j].insert(i);
      }
    }
    for (const auto& [j, factor] : known.factors) {
      users_[j].erase(k);
      rank_again(j);
    }
    for (const int i : users_[k]) rank_again(i);
  }

  double factors_in_all_, factors_made_ = 0;  // the first is 0 in a rehearsal
  Algebra& algebra_;
  std::vector<LinearEquation>& equations_;
  std::vector<std::set<int>> users_;  // by unknown: the remaining equations that have it
  std::vector<Rank> ranks_;
  std::set<Rank> queue_;
  bool wanted_wait_;
};

double factors_to_make(Algebra& real, std::vector<LinearEquation> equations) {
  Rehearsal algebra(real);
  Elimination elimination(algebra, equations);
  elimination.run();
  return elimination.factors_made();
}

}  // namespace

std::vector<Algebra::Edge> solve_linear_loop(Algebra& algebra, std::vector<LinearEquation> equations) {
  const std::vector<int> order = Elimination(algebra, equations, factors_to_make(algebra, equations)).run();
  for (const int k : order)
    if (equations[k].is_wanted)
      for (const auto& [j, factor] : equations[k].factors) equations[j].is_wanted = true;
  std::vector<Algebra::Edge> solution(equations.size(), Algebra::kNever);
  for (auto k = order.rbegin(); k != order.rend(); ++k) {
    if (!equations[*k].is_wanted) continue;
    solution[*k] = equations[*k].base;
    for (const auto& [j, factor] : equations[*k].factors)
      solution[*k] = algebra.either_or_both(solution[*k], factor, solution[j]);
  }
  return solution;
}

}  // namespace ndprop
